"""Which days an underlying trades on: its calendar's or its week's, less the user's holidays."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.calendars.estimates import closure_scores, usual_closures
from app.calendars.sessions import Sessions, days_through, sessions
from app.prices.history import Dates
from models.methods import FARTHEST_METHOD

# From 1 January. A clock may start on the year's last day, a running contract's schedule counts from up to a year
# before the valuation date, and an expiry needs room to roll.
_YEARS = FARTHEST_METHOD.max_years + 3


class OpenDays(NamedTuple):
    """`ordinals` are the open days. `estimated_years` have holidays that are not known, but estimated."""

    ordinals: tuple[int, ...]
    estimated_years: tuple[int, ...]


@lru_cache(maxsize=256)
def open_days(calendar: str | None, weekmask: str, holidays: tuple[date, ...], first_year: int) -> OpenDays:
    """`weekmask` serves where there is no calendar."""
    listed = np.array(holidays, dtype="datetime64[D]")
    found, estimated_years = [], []
    for year in range(first_year, first_year + _YEARS):
        if calendar is None:
            days = days_through(date(year, 1, 1), date(year, 12, 31))
            found.append(days[np.is_busday(days, weekmask=weekmask, holidays=listed)])
        else:
            days, is_estimated = exchange_year(sessions(calendar), year, listed)
            found.append(days)
            estimated_years += [year] * is_estimated
    ordinals = np.concatenate(found).astype(int) + date(1970, 1, 1).toordinal()
    return OpenDays(tuple(ordinals.tolist()), tuple(estimated_years))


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
