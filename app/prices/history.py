"""The values that pass between reading a file, storing it and learning from it."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray

from app.errors import ApiWarning, Json
from models.series import Floats

Dates = NDArray[np.datetime64]
MONDAY_TO_FRIDAY = "1111100"


@dataclass(frozen=True)
class History:
    """Prices as uploaded, oldest first, one a date.

    `prices` are adjusted and give the returns. `closes` are the traded prices, in whose units spots and strikes
    are. `dates` has the unit `D`, and is None for a history without dates. `bars` is as in `app.prices.bars`, and is
    None for a history without any.
    """

    dates: Dates | None
    prices: Floats
    closes: Floats
    bars: Floats | None = None

    def __len__(self) -> int:
        return len(self.prices)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "History":
        dates, bars = None if self.dates is None else self.dates[rows], None if self.bars is None else self.bars[rows]
        return History(dates, self.prices[rows], self.closes[rows], bars)

    @property
    def is_daily(self) -> bool:
        """Whether it has dates, and most of its latest closes are a day apart."""
        return self.dates is not None and len(self) > 1 and bool(np.median(np.diff(self.dates[-250:]).astype(int)) <= 1)

    def has_bar(self) -> NDArray[np.bool_]:
        """The rows that have an open, a high or a low."""
        return np.zeros(len(self), bool) if self.bars is None else np.asarray(~np.isnan(self.bars).all(axis=1))

    def iso_date(self, row: int) -> str | None:
        return None if self.dates is None else str(self.dates[row])

    def iso_dates(self) -> list[str | None]:
        return [None] * len(self) if self.dates is None else self.dates.astype(str).tolist()

    def between(self, first: date | str | None, last: date | str | None) -> slice:
        """The rows from one date through another. None leaves that end open."""
        if self.dates is None:
            return slice(0, len(self))
        start = 0 if first is None else int(self.dates.searchsorted(np.datetime64(first)))
        return slice(start, len(self) if last is None else int(self.dates.searchsorted(np.datetime64(last), "right")))


@dataclass(frozen=True)
class ReadOptions:
    """The user's answers to what a file leaves ambiguous."""

    column: str | None = None
    ticker: str | None = None
    date_format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    last_price: float | None = None


@dataclass(frozen=True)
class Reading:
    """A file, read. `steps_per_year` is set only if the file itself states it.

    `has_factor` tells that the prices are adjusted by a factor, and so only for events after the file's first row.
    """

    history: History
    read_as: Json
    warnings: list[ApiWarning] = field(default_factory=list)
    steps_per_year: float | None = None
    has_factor: bool = False

    @property
    def sampled_bars(self) -> bool:
        """Whether the highs and lows are only the extremes of intraday prices."""
        return bool(self.read_as.get("high_column") == self.read_as["column"])


@dataclass(frozen=True)
class Split:
    """From `date` on, one old share is `ratio` new ones."""

    date: date
    ratio: float


@dataclass(frozen=True)
class Payout:
    """A cash dividend that the prices are not adjusted for: its ex-date, and the log fall that it accounts for.

    `move` is the log return seen on that date. If a vendor later adjusts for the dividend, the return is no longer so.
    """

    date: date
    fall: float
    move: float


@dataclass(frozen=True)
class HistorySettings:
    """The settings that bear on how prices become moves. Each revision keeps its own."""

    steps_per_year: float | None = None
    calendar: str | None = None
    holidays: tuple[date, ...] = ()
    splits: tuple[Split, ...] = ()
    excluded_dates: tuple[date, ...] = ()
    confirmed_dates: tuple[date, ...] = ()
    # These follow from the market's settings.
    past_events: tuple[date, ...] = ()
    past_dividends: tuple[Payout, ...] = ()
    price_limit: float | None = None


@dataclass(frozen=True)
class TradingWeek:
    """The days of the week that a market opens on, as NumPy's week masks, Monday first.

    `changes` holds each later week with the date that it began on, oldest first.
    """

    first: str = MONDAY_TO_FRIDAY
    changes: tuple[tuple[date, str], ...] = ()

    def on(self, day: date) -> str:
        return next((mask for since, mask in reversed(self.changes) if since <= day), self.first)


@dataclass(frozen=True)
class Cleaned:
    """A history with its settings applied: excluded dates dropped and prices adjusted for declared splits.

    `spans` is as in `models.series.Series`. `week` holds the days of the week that the underlying trades on.
    `warnings` are the faults that are not dealt with yet. The history's bars are the usable ones, and `bar_faults`
    says for each row what was wrong with the others. The last three fields are as in a `Series`.
    """

    history: History
    spans: Floats
    steps_per_year: float
    week: TradingWeek
    warnings: list[ApiWarning]
    bar_faults: NDArray[np.uint8] | None = None
    events: NDArray[np.bool_] | None = None
    payouts: Floats | None = None
    price_limit: float | None = None
