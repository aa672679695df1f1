"""How much trading time lies between two rows, and how many steps make a year."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.prices.dates.counts import weekdays
from app.prices.history import Dates
from models.series import Floats

DAYS_PER_YEAR = 365.25
LONGEST_HOLIDAY = 14  # calendar days from close to close; Taipei's New Year takes 13
SUSPENSION_REPEATS = 5
_PERIODS = np.array([7, 14, DAYS_PER_YEAR / 12, DAYS_PER_YEAR / 4, DAYS_PER_YEAR / 2, DAYS_PER_YEAR])


@dataclass(frozen=True)
class Spacing:
    """`spans` and `gaps` have one entry a move. A gap is a move across more than an ordinary holiday."""

    spans: Floats
    gaps: NDArray[np.bool_]
    steps_per_year: float
    weekends: bool


def measure_spacing(dates: Dates) -> Spacing:
    days = dates.astype(np.int64)
    apart = np.diff(days)
    period = _period(apart)
    weekends = period == 1 and _trades_on_weekends(days)
    if weekends:
        spans, gaps, usual = apart.astype(float), apart > 1, 365.0
    elif period == 1:
        gaps = apart > LONGEST_HOLIDAY
        # Holidays do not come week after week: such a stretch holds weekly prices.
        gaps[1:] |= (apart[1:] >= 6) & (apart[:-1] >= 6)
        spans, usual = np.ones(len(apart)), 252.0
        spans[gaps] = np.busday_count(dates[:-1][gaps], dates[1:][gaps])
    else:
        gaps = apart > max(period + 10, 1.6 * period) if period < 20 else apart > 2.05 * period - 5
        spans = np.where(gaps, np.round(apart / period), np.where(apart < 0.4 * period, apart / period, 1.0))
        usual = float(round(DAYS_PER_YEAR / period))
    covered = int(apart[~gaps].sum())
    if covered >= max(80, 12 * period):
        usual = round(float(spans[~gaps].sum()) * DAYS_PER_YEAR / covered, 2)
    return Spacing(spans, gaps, usual, weekends)


def _period(apart: NDArray[np.int64]) -> float:
    """The calendar days in one step: 1 for daily prices, whatever the weekends."""
    if len(apart) < 3 or 2 * np.count_nonzero(apart <= 4) >= len(apart):
        return 1.0
    return float(_PERIODS[np.argmin(np.abs(np.log(_PERIODS / np.median(apart))))])


def _trades_on_weekends(days: NDArray[np.int64]) -> bool:
    # Every day of the week must trade: Riyadh opens on Sundays, and Tokyo once did on Saturdays.
    return bool(np.bincount(weekdays(days), minlength=7).min() > len(days) / 14)


def repeated_runs(prices: Floats) -> NDArray[np.intp]:
    """The first and last row of each stretch in which one price is repeated long enough to be a suspension."""
    same = np.concatenate([[False], prices[1:] == prices[:-1], [False]])
    runs = np.flatnonzero(same[1:] != same[:-1]).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= SUSPENSION_REPEATS]


def defer_suspended(spans: Floats, runs: NDArray[np.intp]) -> Floats:
    """Hand the time of each run of repeats to the move that ends it."""
    deferred = spans.copy()
    for first, last in runs.tolist():
        deferred[first:last] = 0
        if last < len(spans):
            deferred[last] += spans[first:last].sum()
    return deferred
