"""The version and the market that an underlying had when some past day was its latest."""

from datetime import date, datetime, time, timedelta

from sqlalchemy import ColumnElement, Connection, Table, func, select

from app.market.settings import market_id
from app.store.schema import activations, markets, revisions, versions
from app.store.underlyings import Underlying


def in_force(connection: Connection, underlying: Underlying, day: date) -> tuple[int | None, str | None]:
    """As they were at the end of that day or, if its close came later, until a later close came.

    Each is None if it is not known, as when the first upload already went past that day.
    """
    own, last_date = {"underlying_id": underlying.id}, revisions.c.summary[("last", "date")].as_string()

    uploads = select(func.min(revisions.c.created_at)).filter_by(**own)

    def first_upload(condition: ColumnElement[bool]) -> float | None:
        first: float | None = connection.scalar(uploads.where(condition))
        return first

    reached, passed = first_upload(last_date >= day.isoformat()), first_upload(last_date > day.isoformat())
    midnight = datetime.combine(min(day, date(9000, 1, 1)) + timedelta(1), time()).timestamp()
    moments = [each for each in (passed, midnight if (reached or 0) < midnight else None) if each is not None]

    def latest(table: Table, column: str) -> int | None:
        earlier = select(table.c[column]).filter_by(**own).where(table.c.created_at < min(moments))
        found: int | None = connection.scalar(earlier.order_by(table.c.number.desc()).limit(1))
        return found

    if not moments or (revision := latest(revisions, "number")) is None:
        return None, None
    days = connection.scalar(select(revisions.c.trading_days).filter_by(**own, number=revision))
    version = connection.scalar(select(versions.c.number).filter_by(**own, number=latest(activations, "version") or 0))
    return version, market_id(latest(markets, "number") or 0, days)
