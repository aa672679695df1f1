"""Dates that are counts: spreadsheet serials, and epochs in seconds to nanoseconds."""

import re

import numpy as np
from numpy.typing import NDArray

from app.prices.table import Cell
from models.series import Floats

DAY = 86_400
_SERIAL_OF_1970 = 25_569
_DAYS_TO_1904 = 1_462
_COUNT = re.compile(r"(?:/Date\()?(-?\d{1,19}(?:[.,]\d+)?)(?:[-+]\d{4})?(?:\)/)?")
_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_LATEST = 5e9  # seconds: the year 2128


def weekdays(days: NDArray[np.int64]) -> NDArray[np.int64]:
    """The day of the week, Monday being 0, of days counted from 1970."""
    return (days + 3) % 7


def as_count(cell: Cell) -> float:
    if not isinstance(cell, str):
        return cell
    match = _COUNT.fullmatch(cell.strip())
    return float(match[1].replace(",", ".")) if match else np.nan


def is_serial(count: float) -> bool:
    return 3_000 <= count < 80_000


def is_epoch(count: float) -> bool:
    return 1e8 <= abs(count) < _LATEST * 1e9


def from_serials(counts: Floats, from_1904: bool) -> Floats:
    return np.round((counts + _DAYS_TO_1904 * from_1904 - _SERIAL_OF_1970) * DAY, 3)


def from_epochs(counts: Floats, utc_offset: float) -> tuple[Floats, str, bool]:
    """Local seconds since 1970, the unit's name, and whether the local day had to be assumed."""
    powers = np.searchsorted([_LATEST, _LATEST * 1e3, _LATEST * 1e6], np.abs(counts))
    if (np.abs(counts) / 1000.0**powers < 1e8).any():
        # Around 1970 a value's size does not tell its unit.
        powers[:] = powers.max()
    seconds: Floats = np.round(counts / 1000.0**powers, 3).astype(float) + utc_offset
    name = "epoch " + " and ".join(_UNITS[power] for power in np.unique(powers))
    late, sundays, fridays = _late_bars(seconds)
    # East of Greenwich a day's bar starts on the previous UTC day.
    if starts_the_evening_before(seconds):
        return np.where(late, np.ceil(seconds / DAY) * DAY, seconds), name, False
    return seconds, name, bool(late.all() and not utc_offset and (sundays > 0 or fridays == 0))


def starts_the_evening_before(seconds: Floats) -> bool:
    """Whether daily bars look stamped with their opening, which shows as Sundays and no Fridays."""
    _, sundays, fridays = _late_bars(seconds)
    return sundays > 10 * fridays


def _late_bars(seconds: Floats) -> tuple[NDArray[np.bool_], int, int]:
    """The daily bars stamped at a round, late time, then their Sundays, then their Fridays and Saturdays."""
    late = (seconds % DAY >= 11 * 3600) & (seconds % 900 == 0)
    if late.any() and len(seconds) > 1:
        late &= np.median(np.diff(np.unique(seconds), prepend=seconds.min() - DAY)) >= 0.8 * DAY
    days = weekdays((seconds[late] // DAY).astype(np.int64))
    return late, int(np.count_nonzero(days == 6)), int(np.count_nonzero((days == 4) | (days == 5)))
