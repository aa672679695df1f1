"""What an underlying's stored history says of a trade: its close at the start, and the days that its tenor ends on."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import count

from sqlalchemy import Connection

from app.blotter.notes import fault
from app.calendars import maturities
from app.calendars.clock import Clock
from app.errors import RefusalError
from app.market.settings import MarketSettings
from app.quoting.cache import ModelCache
from app.quoting.fixings import after_splits
from app.store import underlyings
from app.store.revisions import Revision
from models.payoffs.base import TermsError

_ANY_LENGTH = maturities.Reach(100)
_LONGEST_ROLL = timedelta(5)
_MOST_OBSERVATIONS = 2000


@dataclass(frozen=True)
class Close:
    """Adjusted for later splits, as a trade's terms are."""

    price: float
    date: date | None


@dataclass(frozen=True)
class StoredHistory:
    symbol: str
    revision: Revision
    market: MarketSettings
    _closes: dict[date, Close | None] = field(default_factory=dict)

    @property
    def last(self) -> Close:
        history = self.revision.cleaned.history
        return Close(float(history.closes[-1]), None if history.dates is None else history.dates[-1].item())

    @property
    def span(self) -> str:
        history = self.revision.cleaned.history
        return "has no dates" if history.dates is None else f"runs from {history.iso_date(0)} to {history.iso_date(-1)}"

    def close_on(self, day: date) -> Close | None:
        """On that day or the last before it. None if the history does not cover it."""
        if day not in self._closes:
            self._closes[day] = self._close_on(day)
        return self._closes[day]

    def _close_on(self, day: date) -> Close | None:
        history, settings = self.revision.cleaned.history, self.revision.settings
        row = history.between(None, day).stop - 1
        if history.dates is None or row < 0 or day > history.dates[-1].item():
            return None
        try:
            closes, _ = after_splits(history[row:], settings, self.market)
        except TermsError as error:
            raise fault(f"The {error}") from None
        return Close(float(closes[0]), history.dates[row].item())

    def expiry(self, start: date, tenor: str) -> date:
        """Rolled to a trading day, as a quote's tenor is."""
        cleaned = self.revision.cleaned
        clock = Clock(start, cleaned.steps_per_year, cleaned.week, self.revision.days)
        return maturities.resolve(tenor, cleaned.steps_per_year, clock, _ANY_LENGTH).date or start


def observation_dates(start: date, expiry: date, every: str) -> list[str]:
    """Not rolled, since a date without a close is observed at the next. The last may be an expiry that rolled back."""
    length, unit, dates = int(every[:-1]), every[-1], list[str]()
    for number in count(length, length):
        if unit in "dw":
            day = start + timedelta(number * (7 if unit == "w" else 1))
        else:
            day = maturities.add_months(start, min(number * (12 if unit == "y" else 1), 12_000))
        if day <= expiry or (unit in "my" and day <= expiry + _LONGEST_ROLL):
            dates.append(str(min(day, expiry)))
        if day >= expiry or len(dates) > _MOST_OBSERVATIONS:
            break
    return dates


def stored_histories(
    connection: Connection, cache: ModelCache, symbols: Iterable[str]
) -> dict[str, StoredHistory | RefusalError]:
    found: dict[str, StoredHistory | RefusalError] = {}
    for symbol in symbols:
        try:
            underlying = underlyings.get(connection, symbol)
            revision = cache.revision(connection, underlying, underlying.revision)
            market = cache.market(connection, underlying, underlying.market)
            found[symbol] = StoredHistory(underlying.symbol, revision, market)
        except RefusalError as refusal:
            found[symbol] = refusal
    return found
