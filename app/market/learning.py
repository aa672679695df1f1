"""The part of a market that alters what is learned, and so belongs to a revision."""

from dataclasses import replace

from app.errors import RefusalError
from app.market.payouts import unadjusted
from app.market.settings import MarketSettings
from app.market.tables import StoredTables
from app.prices.history import Cleaned, History, HistorySettings
from app.prices.scheduled import event_moves


def learned_settings(
    settings: HistorySettings, cleaned: Cleaned, market: MarketSettings, before: History | None
) -> HistorySettings:
    if market.price_limit is not None and cleaned.steps_per_year < 200:
        raise RefusalError(
            "bad_market",
            f"price_limit={market.price_limit:g} bounds one day's move, and the history has only "
            f"{cleaned.steps_per_year:.0f} steps a year. Upload daily prices, or set price_limit to null.",
        )
    return only_past(replace(settings, price_limit=market.price_limit), cleaned, market, before)


def only_past(
    settings: HistorySettings, cleaned: Cleaned, tables: StoredTables, before: History | None = None
) -> HistorySettings:
    """With the tables' events that lie in the history, and their dividends that it is not adjusted for."""
    dates = [each.date for each in tables.events or ()]
    events = tuple(day for day, move in zip(dates, event_moves(cleaned, dates), strict=True) if move >= 0)
    dividends = unadjusted(cleaned, tables.dividends or (), settings.past_dividends, before)
    return replace(settings, past_events=events, past_dividends=tuple(sorted(dividends, key=lambda each: each.date)))
