"""Which days of the week a market opens on, learned from the dates of its history."""

import numpy as np
from numpy.typing import NDArray

from app.prices.dates.counts import weekdays
from app.prices.history import MONDAY_TO_FRIDAY, Dates, TradingWeek

# Holidays take days out of a week and never add one, so a new day is believed sooner than a lost one: working
# Saturdays come singly, whereas Bogota closes on three Mondays in a row.
_WEEKS_TO_GAIN, _WEEKS_TO_LOSE = 3, 8
_FEWEST_DAYS = 4  # Rows on fewer days of the week are a sample of a market's days.
_RECENT_ROWS = 36  # Three years of month ends fall on every day of the week.


def learn_week(dates: Dates, seven_days: bool) -> TradingWeek:
    """A week is in force from the first of several in a row that have rows on exactly its days."""
    days = dates.astype(np.int64)
    weekday = weekdays(days)
    mondays = days - weekday
    starts = _run_starts(mondays)
    patterns = np.add.reduceat(64 >> weekday, starts)
    runs = _run_starts(patterns)
    runs = runs[np.diff(runs, append=len(patterns)) >= _WEEKS_TO_GAIN]
    weeks, current = [], 0
    for run, pattern in zip(runs.tolist(), patterns[runs].tolist(), strict=True):
        if pattern == current or pattern.bit_count() < _FEWEST_DAYS:
            continue
        ahead = patterns[run : run + _WEEKS_TO_LOSE]
        gains_a_day = pattern & ~current and pattern.bit_count() > _FEWEST_DAYS
        if gains_a_day or (len(ahead) == _WEEKS_TO_LOSE and not (ahead & ~pattern).any()):
            weeks.append((np.datetime64(int(mondays[starts[run]]), "D").item(), f"{pattern:07b}"))
            current = pattern
    if not weeks:
        return TradingWeek("1111111" if seven_days else _from_sparse(weekday[-_RECENT_ROWS:]))
    return TradingWeek(weeks[0][1], tuple(weeks[1:]))


def _run_starts(values: NDArray[np.integer]) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(values, prepend=values[:1] - 1))


def _from_sparse(weekday: NDArray[np.int64]) -> str:
    """For a monthly or thinly traded history. Only five days in a row show a week.

    Anything else may be labels: vendors date the weekly bars of any market on Sunday, and monthly ones on the first.
    """
    seen = "".join("1" if day in weekday else "0" for day in range(7))
    return seen if seen.count("1") == 5 and "00" in seen * 2 else MONDAY_TO_FRIDAY
