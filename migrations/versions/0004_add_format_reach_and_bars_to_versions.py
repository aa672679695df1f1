"""Add to each version its model's format, how many years it quotes, and whether it uses bars."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    # Release 0.1 gave both methods format 1 and two years, and read only closes, so no weights need be opened.
    op.add_column("versions", sa.Column("format", sa.Integer(), nullable=False, server_default="1"))
    op.add_column("versions", sa.Column("max_years", sa.Integer(), nullable=False, server_default="2"))
    op.add_column("versions", sa.Column("bars", sa.Boolean(), nullable=False, server_default=sa.false()))
