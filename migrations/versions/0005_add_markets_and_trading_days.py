"""Keep every change of an underlying's market settings, and the trading days of each revision."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    markets = op.create_table(
        "markets",
        sa.Column("underlying_id", sa.Text(), sa.ForeignKey("underlyings.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer(), primary_key=True),
        sa.Column("format", sa.Integer(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
    )
    op.create_table(
        "trading_days",
        sa.Column("id", sa.Text(), primary_key=True),
        sa.Column("checksum", sa.Text(), nullable=False),
        sa.Column("arrays", sa.LargeBinary(), nullable=False),
    )
    op.add_column("revisions", sa.Column("trading_days", sa.Text()))
    op.add_column("underlyings", sa.Column("market", sa.Integer(), nullable=False, server_default="0"))
    stored = op.get_bind().execute(sa.text("SELECT id, rate, dividend_yield, created_at FROM underlyings")).all()
    rows = [
        {"underlying_id": row.id, "number": 1, "format": 1, "created_at": row.created_at}
        | {"settings": {"rate": row.rate, "dividend_yield": row.dividend_yield}}
        for row in stored
    ]
    op.bulk_insert(markets, rows)
    op.execute("UPDATE underlyings SET market = 1")
    op.drop_column("underlyings", "rate")
    op.drop_column("underlyings", "dividend_yield")
