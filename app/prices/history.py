"""The values that pass between reading a file, storing it and learning from it."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
from numpy.typing import NDArray

from app.errors import Json, Notice
from models.series import Floats

Dates = NDArray[np.datetime64]


@dataclass(frozen=True)
class History:
    """Prices as uploaded, oldest first, one a date.

    `prices` are adjusted and give the returns. `closes` are the traded prices, in whose units spots and strikes
    are. `dates` has the unit `D`, and is None for a history without dates.
    """

    dates: Dates | None
    prices: Floats
    closes: Floats

    def __len__(self) -> int:
        return len(self.prices)

    def __getitem__(self, rows: slice | NDArray[np.bool_]) -> "History":
        return History(None if self.dates is None else self.dates[rows], self.prices[rows], self.closes[rows])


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
    """A file, read. `steps_per_year` is set only if the file itself states it."""

    history: History
    read_as: Json
    warnings: list[Notice] = field(default_factory=list)
    steps_per_year: float | None = None


@dataclass(frozen=True)
class Split:
    """From `date` on, one old share is `ratio` new ones."""

    date: date
    ratio: float


@dataclass(frozen=True)
class HistorySettings:
    """The settings that bear on how prices become moves. Each revision keeps its own."""

    steps_per_year: float | None = None
    calendar: str | None = None
    holidays: tuple[date, ...] = ()
    splits: tuple[Split, ...] = ()
    excluded_dates: tuple[date, ...] = ()
    confirmed_dates: tuple[date, ...] = ()


@dataclass(frozen=True)
class Cleaned:
    """A history with its settings applied: excluded dates dropped and prices adjusted for declared splits.

    `spans` is as in `models.series.Series`. `weekends` tells whether the underlying trades on all seven days.
    `warnings` are the faults that are not dealt with yet.
    """

    history: History
    spans: Floats
    steps_per_year: float
    weekends: bool
    warnings: list[Notice]
