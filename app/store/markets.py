"""Each underlying's market settings. A change adds a row, so that an old quote's stay as they were."""

from sqlalchemy import Connection, insert, select

from app.errors import RefusalError
from app.market.settings import NO_SETTINGS, MarketSettings
from app.store import underlyings
from app.store.database import now
from app.store.schema import markets
from app.store.underlyings import Underlying

FORMAT = 1


def load(connection: Connection, underlying: Underlying, number: int | None = None) -> MarketSettings:
    """The current ones unless a `number` is given. Number 0 is from before anything was set."""
    number = underlying.market if number is None else number
    if not number:
        return NO_SETTINGS
    query = select(markets.c.settings).filter_by(underlying_id=underlying.id, number=number)
    if (stored := connection.scalar(query)) is None:
        raise unknown_market(underlying)
    return MarketSettings.model_validate(stored)


def change(connection: Connection, underlying: Underlying, old: MarketSettings, new: MarketSettings) -> Underlying:
    settings = new.model_dump(mode="json")
    if settings == old.model_dump(mode="json"):
        return underlying
    settings = {name: value for name, value in settings.items() if value is not None}
    number, row = underlying.market + 1, {"format": FORMAT, "settings": settings, "created_at": now(connection)}
    connection.execute(insert(markets).values(underlying_id=underlying.id, number=number, **row))
    return underlyings.change(connection, underlying, market=number)


def unknown_market(underlying: Underlying) -> RefusalError:
    detail = f"{underlying.symbol} has no such market. Send back the `market` of one of its quotes, or leave it out."
    return RefusalError("unknown_market", detail, 404)
