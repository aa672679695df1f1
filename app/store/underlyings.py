"""Underlyings: their symbols, and which revision, version and market are current."""

import sqlite3
import unicodedata
import uuid
from contextlib import suppress
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, bindparam, delete, select, update
from sqlalchemy.dialects import sqlite

from app.errors import Json, RefusalError, shown
from app.market.settings import NO_SETTINGS, market_id
from app.store.database import insert_if_absent, iso_time, now
from app.store.pages import PageRequest, page
from app.store.schema import markets, revisions, underlyings

MAX_SYMBOL_LENGTH = 64


class Underlying(NamedTuple):
    id: str
    key: str
    symbol: str
    revision: int
    newest_version: int
    pinned_version: int | None
    prunings: int
    created_at: float
    market: int

    @property
    def active_version(self) -> int | None:
        return self.pinned_version or self.newest_version or None


_BY_KEY = select(underlyings).where(underlyings.c.key == bindparam("key"))
_BY_KEY_IN_SQLITE = str(_BY_KEY.compile(dialect=sqlite.dialect()))
_DESCRIBED = (
    select(
        underlyings,
        *revisions.c["settings", "summary", "warnings", "trading_days"],
        markets.c.settings.label("market_settings"),
    )
    .join(revisions, (revisions.c.underlying_id == underlyings.c.id) & (revisions.c.number == underlyings.c.revision))
    .outerjoin(markets, (markets.c.underlying_id == underlyings.c.id) & (markets.c.number == underlyings.c.market))
)
_NO_MARKET: Json = NO_SETTINGS.model_dump() | {"dividends": [], "events": []}


def symbol_key(symbol: str) -> str:
    """What a symbol is matched by: the same in any letter case."""
    readable = symbol.isprintable() and symbol == symbol.strip() and "\ufffd" not in symbol
    if not readable or not 0 < len(symbol) <= MAX_SYMBOL_LENGTH or "/" in symbol or symbol in (".", ".."):
        raise RefusalError(
            "bad_symbol",
            f"The symbol {shown(symbol, 80)} is not allowed. Use 1 to {MAX_SYMBOL_LENGTH} printable characters in "
            "UTF-8, with no slash and no space at either end.",
        )
    return unicodedata.normalize("NFC", symbol.casefold())


def find(connection: Connection, symbol: str, *, lock: bool = False) -> Underlying | None:
    """`lock` holds the row until the transaction ends. Whatever changes an underlying or its jobs takes it first."""
    key, driver = symbol_key(symbol), connection.connection.driver_connection
    if isinstance(driver, sqlite3.Connection):
        # Every quote asks this, and SQLAlchemy takes longer than SQLite does. A failure recurs below, and is explained.
        with suppress(sqlite3.Error):
            rows = driver.execute(_BY_KEY_IN_SQLITE, [key]).fetchall()
            return Underlying(*rows[0]) if rows else None
    row = connection.execute(_BY_KEY.with_for_update() if lock else _BY_KEY, {"key": key}).first()
    return Underlying(*row) if row else None


def get(connection: Connection, symbol: str, *, lock: bool = False) -> Underlying:
    underlying = find(connection, symbol, lock=lock)
    if underlying is None:
        raise _unknown(symbol)
    return underlying


def lock_by_id(connection: Connection, underlying_id: str) -> Underlying | None:
    row = connection.execute(select(underlyings).where(underlyings.c.id == underlying_id).with_for_update()).first()
    return Underlying(*row) if row else None


def lock_or_create(connection: Connection, symbol: str) -> Underlying:
    """A new underlying has revision 0 until the same transaction stores its first history."""
    while (underlying := find(connection, symbol, lock=True)) is None:
        names = {"id": uuid.uuid4().hex, "key": symbol_key(symbol), "symbol": symbol}
        counters = {"revision": 0, "newest_version": 0, "prunings": 0}
        connection.execute(
            insert_if_absent(connection, underlyings).values(**names, **counters, created_at=now(connection))
        )
    return underlying


def change(connection: Connection, underlying: Underlying, **values: Any) -> Underlying:
    if values:
        connection.execute(update(underlyings).where(underlyings.c.id == underlying.id).values(**values))
    return underlying._replace(**values)


def remove(connection: Connection, underlying: Underlying) -> None:
    connection.execute(delete(underlyings).where(underlyings.c.id == underlying.id))


def describe(connection: Connection, symbol: str) -> Json:
    row = connection.execute(_DESCRIBED.where(underlyings.c.key == symbol_key(symbol))).first()
    if row is None:
        raise _unknown(symbol)
    return _described(row)


def listing(connection: Connection, request: PageRequest) -> Json:
    return page(connection, _DESCRIBED, underlyings.c.key, request, _described)


def history_summary(revision: int, stored: Json) -> Json:
    """The revisions of release 0.1 have no bars, and do not count them."""
    return {"revision": revision, **stored} | {name: stored.get(name, 0) for name in ("bars", "opens", "faulty_bars")}


def _described(row: Row[*tuple[Any, ...]]) -> Json:
    underlying = Underlying(*row[: len(Underlying._fields)])
    return {
        "symbol": underlying.symbol,
        **{name: value for name, value in row.settings.items() if not name.startswith("past_")},
        **_NO_MARKET,
        **(row.market_settings or {}),
        "market": market_id(underlying.market, row.trading_days),
        "history": history_summary(underlying.revision, row.summary),
        "active_version": underlying.active_version,
        "pinned": underlying.pinned_version is not None,
        "created_at": iso_time(underlying.created_at),
        "warnings": row.warnings,
    }


def _unknown(symbol: str) -> RefusalError:
    detail = f"There is no underlying {shown(symbol, 80)}. Upload its history first, or see GET /v1/underlyings."
    return RefusalError("unknown_underlying", detail, 404)
