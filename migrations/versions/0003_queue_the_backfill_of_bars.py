"""Queue a job for each underlying, to read the opens, highs and lows of the files that are kept with its revisions."""

import time
import uuid

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    # A caller of their own takes turns with the users, whose jobs therefore do not wait for all of these.
    same = {"kind": "bars", "fingerprint": "bars", "caller": "upgrade", "urgent": False, "created_at": time.time()}
    same |= {"status": "queued", "stage": "queued", "progress": 0.0, "ticket": 0, "attempts": 0}
    jobs = sa.table("jobs", *map(sa.column, ("id", "underlying_id", "symbol", *same)), sa.column("request", sa.JSON))
    underlyings = op.get_bind().execute(sa.text("SELECT id, symbol FROM underlyings ORDER BY key")).all()
    op.bulk_insert(
        jobs,
        [
            {"id": uuid.uuid4().hex, "underlying_id": underlying_id, "symbol": symbol, "request": {}, **same}
            for underlying_id, symbol in underlyings
        ],
    )
