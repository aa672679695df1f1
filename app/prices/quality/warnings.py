"""The warnings about a history's prices, each with its dates and its cure."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from app.errors import ApiWarning
from app.prices.dates.counts import weekdays
from app.prices.history import Dates, History
from app.prices.quality.jumps import LevelShift, Spike, find_jumps
from app.prices.quality.spacing import Spacing
from models.series import Floats

MOST_OF_A_KIND = 5
_BY_CHANCE = 0.01  # Repeats are a fault if chance would give them to fewer histories than this share.
_FILLED_WEEKS = 8
_DAY_NAMES = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
_PATCH = "PATCH /v1/underlyings/{symbol}, adding to the stored list,"
_REPLACE = "If that is a fault, mend the prices and upload them with mode=replace."
_Fault = TypeVar("_Fault")


def price_warnings(history: History, spans: Floats, runs: NDArray[np.intp], confirmed: Dates) -> list[ApiWarning]:
    """Suspected splits, spikes and stale prices, except where one of their dates is confirmed."""
    marked = np.zeros(len(history), bool) if history.dates is None else np.isin(history.dates, confirmed)
    spikes, shifts = find_jumps(history.prices, spans)
    spikes = [spike for spike in spikes if not marked[spike.first : spike.last + 1].any()]
    shifts = [shift for shift in shifts if not marked[shift.row]]
    stale = [(first, last) for first, last in _unlikely(history.prices, runs) if not marked[first : last + 1].any()]
    return [
        *_worst(shifts, lambda shift: abs(math.log(shift.ratio)), lambda shift: _split(history, shift)),
        *_worst(spikes, lambda spike: abs(math.log(spike.factor)), lambda spike: _spike(history, spike)),
        *_worst(stale, lambda run: run[1] - run[0], lambda run: _stale(history, *run)),
    ]


def gap_warnings(dates: Dates, spacing: Spacing, confirmed: Dates) -> list[ApiWarning]:
    """One warning for each stretch of consecutive gaps. A day or two missing from a seven-day market draws none."""
    wide = spacing.gaps & (spacing.spans > 4) if spacing.weekends else spacing.gaps
    edged = np.concatenate([[False], wide, [False]])
    stretches = np.flatnonzero(edged[1:] != edged[:-1]).reshape(-1, 2)
    stretches = stretches[~np.isin(dates[stretches], confirmed).any(axis=1)]

    def describe(stretch: list[int]) -> ApiWarning:
        first, last = stretch
        start, end = str(dates[first]), str(dates[last])
        steps = spacing.spans[first:last].sum()
        found = (
            f"There are no prices between {start} and {end}. The move across the gap counts as {steps:.0f} steps."
            if last == first + 1
            else f"From {start} to {end} there are {last - first} moves for about {steps:.0f} steps. Each counts "
            "for the time it covers."
        )
        # Confirming its end would also silence a split on the day that trading resumed.
        cure = f'Upload the missing prices or, if there was no trading, {_PATCH} {{"confirmed_dates": ["{start}"]}}.'
        return ApiWarning("gap", f"{found} {cure}", (start, end))

    return _worst(stretches.tolist(), lambda stretch: spacing.spans[stretch[0] : stretch[1]].sum(), describe)


def frequency_warnings(given: float, measured: float, rows: int) -> list[ApiWarning]:
    """365 for 252 passes, since some desks count so. A few dates measure too little to contradict the user."""
    if rows < 30 or 1 / 1.6 < given / measured < 1.6:
        return []
    message = (
        f"steps_per_year is set to {given:g}, and the dates show {measured:.0f}, so volatility comes out "
        f"{math.sqrt(given / measured):.2g} times its size. Set steps_per_year to null, and it is measured."
    )
    return [ApiWarning("frequency_mismatch", message)]


def filled_day_warnings(history: History, confirmed: Dates) -> list[ApiWarning]:
    """For days of the week that only repeat the close before them, as some vendors fill a market's weekend."""
    same = history.prices[1:] == history.prices[:-1]
    if history.dates is None or np.count_nonzero(same) < _FILLED_WEEKS:
        return []
    dates = history.dates[1:]
    weekday = weekdays(dates.astype(np.int64))
    stretches = {day: found for day in range(7) if (found := _filled_stretches(same, weekday == day))}
    if not stretches or np.isin(dates[same & np.isin(weekday, list(stretches))], confirmed).any():
        return []
    ends = dates[np.concatenate(list(stretches.values()))]
    first, last = str(ends.min()), str(ends.max())
    message = (
        f"From {first} to {last}, {' and '.join(_DAY_NAMES[day] for day in stretches)} repeat the price before them. "
        "They count as trading days, which misprices short maturities. Upload the trading days alone with "
        f'mode=replace, or {_PATCH} {{"confirmed_dates": ["{first}"]}} to keep them.'
    )
    return [ApiWarning("stale_prices", message, (first, last))]


def _filled_stretches(same: NDArray[np.bool_], on_day: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first and last move of each stretch in which one weekday never moves, though the days around it do."""
    moves = np.flatnonzero(on_day)
    runs = np.flatnonzero(np.diff(same[moves], prepend=False, append=False)).reshape(-1, 2)
    found = []
    for start, stop in runs[runs[:, 1] - runs[:, 0] >= _FILLED_WEEKS].tolist():
        first, last = moves[start], moves[stop - 1]
        others = same[first:last][~on_day[first:last]]
        # A short stretch measures the chance of a repeat poorly, and the whole history misses a suspension.
        chance = max(others.mean(), same[~on_day].mean()) if len(others) else 1.0
        if len(same) * chance ** (stop - start) < _BY_CHANCE:
            found.append((first, last))
    return found


def _worst(
    faults: Sequence[_Fault], size: Callable[[_Fault], float], describe: Callable[[_Fault], ApiWarning]
) -> list[ApiWarning]:
    """The largest few faults of one kind, in the order of their rows. The last says how many are left out."""
    largest = sorted(range(len(faults)), key=lambda index: -size(faults[index]))[:MOST_OF_A_KIND]
    notices = [describe(faults[index]) for index in sorted(largest)]
    if more := len(faults) - len(notices):
        last = notices.pop()
        notices.append(replace(last, message=f"{last.message} {more} more will show as these are dealt with."))
    return notices


def _unlikely(prices: Floats, runs: NDArray[np.intp]) -> list[list[int]]:
    """The runs that chance does not explain: a penny stock on a coarse tick often closes unchanged for a week."""
    if not len(runs):
        return []
    lengths = runs[:, 1] - runs[:, 0]
    unchanged = np.count_nonzero(prices[1:] == prices[:-1]) - lengths.sum()
    chance = unchanged / max(len(prices) - 1 - lengths.sum(), 1)
    unlikely: list[list[int]] = runs[len(prices) * chance**lengths < _BY_CHANCE].tolist()
    return unlikely


def _when(history: History, row: int) -> str:
    return f"row {row + 1}" if history.dates is None else str(history.dates[row])


def _notice(code: str, history: History, rows: Sequence[int], found: str, cure: str) -> ApiWarning:
    if history.dates is None:
        return ApiWarning(code, f"{found} {_REPLACE}")
    return ApiWarning(code, f"{found} {cure}", tuple(_when(history, row) for row in rows))


def _split(history: History, shift: LevelShift) -> ApiWarning:
    day, before, after = _when(history, shift.row), history.prices[shift.row - 1], history.prices[shift.row]
    kind = "split or bonus issue" if shift.ratio > 1 else "reverse split or change of unit"
    found = (
        f"The price goes from {before:.6g} to {after:.6g} on {day}, which looks like a {kind} that the prices are "
        "not adjusted for. It counts as a real move, and raises the volatility."
    )
    ratio = float(f"{shift.ratio:.6g}")
    cure = (
        f'Upload adjusted prices, or {_PATCH} {{"splits": [{{"date": "{day}", "ratio": {ratio:g}}}]}} (check '
        f'the ratio: new shares for one old), or {{"confirmed_dates": ["{day}"]}} if the move is real.'
    )
    return replace(_notice("suspected_split", history, [shift.row], found, cure), extra={"ratio": ratio})


def _spike(history: History, spike: Spike) -> ApiWarning:
    rows = range(spike.first, spike.last + 1)
    days = ", ".join(f'"{_when(history, row)}"' for row in rows)
    found = (
        f"The price on {_when(history, spike.first)}, {history.prices[spike.first]:.6g}, is {spike.factor:.3g} times "
        "the prices around it, like a bad tick or a slip between pence and pounds. It counts as a real move, and "
        "raises the volatility."
    )
    cure = (
        f'Upload the right price with mode=overwrite, or {_PATCH} {{"excluded_dates": [{days}]}}, or '
        f'{{"confirmed_dates": [{days}]}} if it is real.'
    )
    return _notice("spike", history, rows, found, cure)


def _stale(history: History, first: int, last: int) -> ApiWarning:
    start, end = _when(history, first + 1), _when(history, last)
    found = (
        f"The price stays at {history.prices[first]:.6g} for {last - first} rows, from {start} to {end}. They count "
        "as a suspension: they do not lower the volatility, and the next move spans all of them."
    )
    cure = (
        f'Upload the right prices with mode=overwrite or, if it was one, {_PATCH} {{"confirmed_dates": ["{start}"]}}.'
    )
    return _notice("stale_prices", history, [first + 1, last], found, cure)
