"""Keep the valuations that run as jobs, and their parts."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.create_table(
        "valuations",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("format", sa.Integer(), nullable=False),
        sa.Column("caller", sa.Text(), nullable=False),
        sa.Column("outline", sa.LargeBinary(), nullable=False),
        sa.Column("cancelled", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    op.create_table(
        "valuation_parts",
        sa.Column("valuation_id", sa.Text(), sa.ForeignKey("valuations.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("request", sa.LargeBinary(), nullable=False),
        sa.Column("answer", sa.LargeBinary()),
    )
    op.add_column("jobs", sa.Column("part_of", sa.Text()))
    op.create_index("jobs_by_whole", "jobs", ["part_of"])
