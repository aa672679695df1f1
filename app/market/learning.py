"""The part of a market that alters what is learned, and so belongs to a revision."""

from dataclasses import replace

from app.errors import RefusalError
from app.market.settings import MarketSettings
from app.market.tables import StoredTables
from app.prices.history import Cleaned, HistorySettings, Payout
from app.prices.scheduled import event_moves, unadjusted_falls


def learned_settings(settings: HistorySettings, cleaned: Cleaned, market: MarketSettings) -> HistorySettings:
    if market.price_limit is not None and cleaned.steps_per_year < 200:
        raise RefusalError(
            "bad_market",
            f"price_limit={market.price_limit:g} bounds one day's move, and the history has only "
            f"{cleaned.steps_per_year:.0f} steps a year. Upload daily prices, or set price_limit to null.",
        )
    return only_past(replace(settings, price_limit=market.price_limit), cleaned, market)


def only_past(settings: HistorySettings, cleaned: Cleaned, tables: StoredTables) -> HistorySettings:
    """With no past events or dividends but those of these tables."""
    return with_past(replace(settings, past_events=(), past_dividends=()), cleaned, tables)


def with_past(settings: HistorySettings, cleaned: Cleaned, tables: StoredTables) -> HistorySettings:
    """With the tables' events that lie in the history, and their dividends that it is not adjusted for."""
    dates = [each.date for each in tables.events or ()]
    events = [day for day, move in zip(dates, event_moves(cleaned, dates), strict=True) if move >= 0]
    falls = unadjusted_falls(cleaned, [Payout(each.date, each.amount) for each in tables.dividends or ()])
    dividends = {each.date: each for each in (*settings.past_dividends, *falls)}
    return replace(
        settings,
        past_events=tuple(sorted({*settings.past_events, *events})),
        past_dividends=tuple(dividends[day] for day in sorted(dividends)),
    )
