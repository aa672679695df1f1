"""Add to each job who asked for it, and how many networks it trains."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("jobs", sa.Column("caller", sa.Text(), nullable=False, server_default="no key"))
    op.add_column("jobs", sa.Column("networks", sa.Integer(), nullable=False, server_default="0"))
    jobs = sa.table("jobs", *map(sa.column, ("id", "status", "networks", "urgent", "ticket", "enqueued_at")))
    unfinished = sa.select(jobs.c.id, sa.column("request", sa.JSON)).where(jobs.c.status.in_(["queued", "running"]))
    for job_id, request in op.get_bind().execute(unfinished).all():
        if wanted := request.get("lessons") or request.get("networks"):
            # Every such job was urgent, whatever its size. Whoever still waits for a small one makes it so again.
            again = {"ticket": jobs.c.ticket + 1, "enqueued_at": None}
            op.execute(jobs.update().filter_by(id=job_id).values(networks=len(wanted), urgent=False, **again))
