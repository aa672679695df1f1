"""The reports of backtests. They count from 1 for each underlying, and never change."""

from typing import Any

from sqlalchemy import Connection, Row, func, insert, select

from app.errors import Json, RefusalError
from app.store.database import iso_time, now
from app.store.pages import PageRequest, page
from app.store.schema import backtests
from app.store.underlyings import Underlying

BACKTEST = "backtest"
FORMAT = 2
"""Reports of format 1 have no `two_way` in their scores, and no `sharpe` or `trading_cost` in their settings."""

_FACTS = select(*backtests.c["number", "revision", "settings", "created_at"])


def add(connection: Connection, underlying: Underlying, revision: int, settings: Json, report: Json) -> int:
    """The caller holds the underlying's lock."""
    number = _newest(connection, underlying) + 1
    facts = {"underlying_id": underlying.id, "number": number, "revision": revision, "settings": settings}
    connection.execute(
        insert(backtests).values(**facts, created_at=now(connection), report={"format": FORMAT, **report})
    )
    return number


def describe(connection: Connection, underlying: Underlying, number: int) -> Json:
    query = _FACTS.add_columns(backtests.c.report).filter_by(underlying_id=underlying.id, number=number)
    row = connection.execute(query).first()
    if row is None:
        newest = _newest(connection, underlying)
        cure = f"The newest is {newest}." if newest else "Start one with a POST to its /backtests route."
        raise RefusalError("unknown_backtest", f"{underlying.symbol} has no backtest {number}. {cure}", 404)
    return {**_described(row, underlying), **row.report}


def listing(connection: Connection, underlying: Underlying, request: PageRequest) -> Json:
    parts = [backtests.c.report[name].label(name) for name in ("verdict", "period")]
    return page(
        connection,
        _FACTS.add_columns(*parts).where(backtests.c.underlying_id == underlying.id),
        backtests.c.number,
        request,
        lambda row: {**_described(row, underlying), "verdict": row.verdict, "period": row.period},
    )


def _newest(connection: Connection, underlying: Underlying) -> int:
    own = backtests.c.underlying_id == underlying.id
    return connection.scalar(select(func.max(backtests.c.number)).where(own)) or 0


def _described(row: Row[*tuple[Any, ...]], underlying: Underlying) -> Json:
    return {
        "id": row.number,
        "symbol": underlying.symbol,
        "revision": row.revision,
        "created_at": iso_time(row.created_at),
        "settings": row.settings,
    }
