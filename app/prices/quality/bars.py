"""Finds the opens, highs and lows that cannot be true.

A row is judged on itself and the rows before it, so that a quote for a past date never changes as rows arrive. The
price of this is that the first few rows of a false stretch pass.
"""

from dataclasses import replace
from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from app.errors import ApiWarning
from app.prices.bars import NOISE, ROUNDING, or_none
from app.prices.history import Cleaned, History
from models.series import Floats

Flags = NDArray[np.bool_]

_WINDOW = 20
_LIMIT_MOVE = 0.045
"""A day locked at a price limit has moved by 5% or more, less the rounding of a cheap share."""
_FLAT_DAYS = 3
"""So many days of the window without a range, and not at a limit, are no longer days of one trade."""
_COPIED_RUN, _COPIED_DAYS = 5, 14
"""A cheap share whose tick is its daily move closes at its open on up to half the days of a window."""
_USUAL_MOVES, _OWN_MOVES = 25, 3
"""How far a high or low may lie beyond both closes, in the window's mean moves and the day's own."""
_NEAREST, _FURTHEST = 0.05, np.log(2)
"""The bounds on that distance, for a price that has hardly moved and for one that is wild or new."""
_MOST_DATES = 20


class BarFault(IntFlag):
    IMPOSSIBLE = 1
    MISPRINT = 2
    FLAT = 4
    FALSE_OPEN = 8


_WORDING = {
    BarFault.IMPOSSIBLE: (
        "impossible_bars",
        "the high is below the low, or the close or the open lies outside them",
        "Correct those rows, and upload them again.",
    ),
    BarFault.MISPRINT: (
        "misprinted_bars",
        "the open, high or low is too far from the closes to be believed",
        "If it is a misprint, correct it and upload that row again.",
    ),
    BarFault.FLAT: (
        "flat_bars",
        "the high equals the low day after day, as when a vendor has only closes",
        "Upload those dates from a source with real highs and lows.",
    ),
    BarFault.FALSE_OPEN: (
        "false_opens",
        "the open repeats the close day after day, as when a vendor has no opens",
        "Upload those dates from a source with real opens.",
    ),
}


def with_usable_bars(history: History) -> tuple[History, NDArray[np.uint8] | None]:
    """The history with NaN for all that is unusable, and each row's `BarFault`s."""
    if history.bars is None:
        return history, None
    logs = np.log(history.bars)
    opens, highs, lows = logs.T
    moves = np.diff(np.log(history.prices), prepend=np.nan)
    moved = ~(np.abs(moves) <= NOISE)

    impossible = (highs < lows - NOISE) | (highs < -ROUNDING) | (lows > ROUNDING)
    logs[impossible] = np.nan
    outside = (opens > highs + ROUNDING) | (opens < lows - ROUNDING)
    opens[outside] = np.nan
    misprinted = _misprinted(logs, np.nan_to_num(moves), moved)
    logs[misprinted] = np.nan

    flat = highs - lows <= NOISE
    # No range at an unchanged close is how a day without trading is filled in. It is no bar, and no fault either.
    idle = flat & ~moved
    ranged = np.isfinite(highs - lows) & ~idle
    unexplained = flat & ~(np.abs(moves) > _LIMIT_MOVE)
    filler = flat & moved & (_often(unexplained, ranged, _FLAT_DAYS, _WINDOW) | _often(flat, ranged, _WINDOW, _WINDOW))
    logs[idle | filler] = np.nan

    # Where the close has not moved, an open that equals it may just be the close before.
    copied, telling = (np.abs(opens) <= NOISE) & ~flat, np.isfinite(opens) & moved & ~flat
    false = copied & (
        _often(copied, telling, _COPIED_RUN, _COPIED_RUN) | _often(copied, telling, _COPIED_DAYS, _WINDOW)
    )
    opens[false] = np.nan

    logs[:, 1], logs[:, 2] = np.maximum(highs, np.fmax(opens, 0)), np.minimum(lows, np.fmin(opens, 0))
    found = np.column_stack([impossible | outside, misprinted.any(axis=1), filler, false])
    return replace(history, bars=or_none(np.exp(logs))), (found @ list(BarFault)).astype(np.uint8)


def bar_warnings(cleaned: Cleaned, sent: History) -> list[ApiWarning]:
    """About the bars of one upload, so that a nightly file is not told of old faults again and again."""
    history, faults = cleaned.history, cleaned.bar_faults
    if faults is None or sent.bars is None:
        return []
    if history.dates is not None and sent.dates is not None:
        faults = faults * np.isin(history.dates, sent.dates[sent.has_bar()])
    warnings = []
    for fault, (code, cause, cure) in _WORDING.items():
        rows = np.flatnonzero(faults & fault.value).tolist()
        # A history's first row may close at its open by chance, and has none before it to show that.
        if not rows or (fault is BarFault.FALSE_OPEN and rows == [0]):
            continue
        first, last = (history.iso_date(row) or f"row {row + 1}" for row in (rows[0], rows[-1]))
        where = first if len(rows) == 1 else f"{len(rows)} rows from {first} to {last}"
        message = f"On {where} {cause}. Those values are not used, and the closes are. {cure}"
        dates = tuple(filter(None, map(history.iso_date, rows[:_MOST_DATES])))
        warnings.append(ApiWarning(code, message, dates))
    return warnings


def _misprinted(logs: Floats, moves: Floats, moved: Flags) -> Flags:
    """The yardstick comes from the closes alone, so that one misprint does not excuse the next."""
    total, count = _recent(np.abs(moves), moved, _WINDOW)
    allowed = np.clip(_USUAL_MOVES * total / count + _OWN_MOVES * np.abs(moves), _NEAREST, _FURTHEST)
    allowed[count < _WINDOW / 2] = _FURTHEST
    above, below = np.maximum(-moves, 0) + allowed, np.minimum(-moves, 0) - allowed
    return np.asarray((logs > above[:, None]) | (logs < below[:, None]))


def _often(flags: Flags, counted: Flags, least: int, window: int) -> Flags:
    """Whether `least` of the last `window` counted rows are flagged, or all of them where there are not so many yet."""
    total, count = _recent(flags.astype(float), counted, window)
    return total >= np.minimum(least, count)


def _recent(values: Floats, counted: Flags, window: int) -> tuple[Floats, NDArray[np.intp]]:
    """For each row, the sum and the number of the last `window` counted values, up to and including its own."""
    sums, end = np.append(0, np.cumsum(values[counted])), np.cumsum(counted)
    start = np.maximum(end - window, 0)
    return sums[end] - sums[start], end - start
