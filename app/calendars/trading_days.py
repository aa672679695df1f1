"""Which days an underlying trades on: its calendar's or its week's, less the user's holidays."""

from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from app.calendars.estimates import closure_scores, usual_closures
from app.calendars.sessions import Sessions, days_through, sessions
from app.prices.history import Dates, TradingWeek
from models.methods import FARTHEST_METHOD
from models.series import Floats

# From 1 January. A clock may start on the year's last day, a running contract's schedule counts from up to a year
# before the valuation date, and an expiry needs room to roll.
_YEARS = FARTHEST_METHOD.max_years + 3


@dataclass(frozen=True)
class TradingDays:
    """An exchange's days as they were known at some time, and the user's holidays. `id` names their content."""

    id: str = ""
    calendar: str | None = field(default=None, compare=False)
    known: Sessions | None = field(default=None, compare=False)
    holidays: tuple[date, ...] = field(default=(), compare=False)

    @classmethod
    def of(cls, calendar: str | None = None, holidays: tuple[date, ...] = ()) -> "TradingDays":
        """By the package that is installed now."""
        if calendar is None and not holidays:
            return cls()
        known = sessions(calendar) if calendar else None
        facts = [
            each.tolist() if isinstance(each, np.ndarray) else each for each in (vars(known).values() if known else ())
        ]
        return cls(sha256(repr((calendar, holidays, facts)).encode()).hexdigest()[:12], calendar, known, holidays)

    def is_closed(self, day: date, week: TradingWeek) -> bool:
        """For certain: a holiday that is only estimated does not count."""
        if self.known is None:
            return day in self.holidays or week.on(day)[day.weekday()] == "0"
        return day in self.holidays or not self.known.is_open(np.array([day], "datetime64[D]"))[0]


class OpenDays(NamedTuple):
    """`ordinals` are the open days. `estimated_years` have holidays that are not known, but estimated."""

    ordinals: tuple[int, ...]
    gaps: Floats
    """The days from the open day before each."""
    estimated_years: tuple[int, ...]


@lru_cache(maxsize=256)
def open_days(trading: TradingDays, weekmask: str, first_year: int) -> OpenDays:
    """`weekmask` serves where there is no calendar."""
    listed = np.array(trading.holidays, dtype="datetime64[D]")
    found, estimated_years = [], []
    for year in range(first_year, first_year + _YEARS):
        if trading.known is None:
            days = days_through(date(year, 1, 1), date(year, 12, 31))
            found.append(days[np.is_busday(days, weekmask=weekmask, holidays=listed)])
        else:
            days, is_estimated = exchange_year(trading.known, year, listed)
            found.append(days)
            estimated_years += [year] * is_estimated
    ordinals = np.concatenate(found).astype(int) + date(1970, 1, 1).toordinal()
    gaps = np.diff(ordinals, prepend=date(first_year, 1, 1).toordinal() - 1).astype(float)
    return OpenDays(tuple(ordinals.tolist()), gaps, tuple(estimated_years))


def exchange_year(known: Sessions, year: int, listed: Dates) -> tuple[Dates, bool]:
    """The year's open days, and whether they are an estimate. Beyond the calendar, it has its usual number."""
    days = days_through(date(year, 1, 1), date(year, 12, 31))
    on_calendar = known.is_open(days)
    is_open = on_calendar & ~np.isin(days, listed)
    in_doubt = ~known.covers(days) & on_calendar
    if not in_doubt.any():
        return days[is_open], False
    own = np.flatnonzero(on_calendar & ~is_open)
    closed = int(np.count_nonzero(np.is_busday(days, weekmask=known.weekmask) & ~is_open))
    missing = max(usual_closures(known, year) - closed, 0)
    scores = np.where(in_doubt & is_open, closure_scores(known, year), -1)
    guesses = np.argsort(-scores, kind="stable")[:missing]
    # A user who lists most of a year's holidays has its schedule, which may be shorter than usual or stop early.
    has_schedule = len(own) > missing
    if has_schedule:
        guesses = guesses[(guesses > own[-1]) & (scores[guesses] > 0.5)]
    is_open[guesses[in_doubt[guesses]]] = False
    return days[is_open], len(guesses) > 0 or not has_schedule
