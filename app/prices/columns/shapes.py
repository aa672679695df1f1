"""What a column's numbers say that it holds, whatever its header."""

import numpy as np

from app.errors import RefusalError
from app.prices.columns.layout import Column
from app.prices.dates.parsing import read_dates
from app.prices.numerals import LARGEST, SMALLEST, is_number, parse_number, proven_mark
from app.prices.table import Cells, as_text
from models.series import Floats


def logs(column: Column, *, spread: bool = False) -> Floats:
    """The logarithms of the first cells, and those `spread` over the rest. NaN where there is no positive number."""
    mark = proven_mark(column.head) or "."
    values = np.array([parse_number(cell, mark) for cell in (column.sample if spread else column.head)], dtype=float)
    return np.log(np.where((values > SMALLEST) & (values < LARGEST), values, np.nan))


def typical(values: Floats) -> float:
    """The median size, or NaN if there are too few to tell."""
    known = np.abs(values[np.isfinite(values)])
    return float(np.median(known)) if len(known) >= 8 else np.nan


def is_rough(log_values: Floats) -> bool:
    """A volume changes by a third on a usual day and undoes it the next. No price does."""
    moves = np.diff(log_values[np.isfinite(log_values)])
    return typical(moves) > 0.12 and float(moves[1:] @ moves[:-1] / (moves @ moves)) < -0.25


def has_prices(column: Column) -> bool:
    return any(is_number(cell) and as_text(cell).strip("0.,") for cell in column.sample)


def could_be_prices(column: Column) -> bool:
    """Positive numbers that move, and not like a volume."""
    values = logs(column)
    if any(parse_number(cell, ".") < 0 for cell in column.head) or (len(set(column.sample)) == 1 < len(column.sample)):
        return False
    return not is_rough(values)


def moves_in_steps(column: Column) -> bool:
    """An adjustment factor stays as it is on a usual day, but for its rounding."""
    return not typical(np.diff(logs(column))) > 2e-4


def keeps_step(one: Column, other: Column) -> bool:
    """Whether two columns make the same move on a usual day, if there are days enough to tell."""
    return not typical(np.diff(logs(one) - logs(other))) > 0.1 * typical(np.diff(logs(other)))


def follows(column: Column, close: Column | None) -> bool:
    """Whether a column mostly rises and falls with the close. Without a close, whether it moves on most days."""
    moves = np.diff(logs(column))
    led = np.diff(logs(close)) if close else np.where(moves == 0, 1, moves)
    telling = np.abs(led * np.isfinite(moves)) > 0
    return bool((moves * led > 0).sum() >= (0.7 if close else 0.5) * telling.sum())


def is_one_underlying(one: Column, other: Column) -> bool:
    """Whether two columns stay within a day's move of each other, or in proportion, as a market value does."""
    apart, day = logs(one) - logs(other), typical(np.diff(logs(other)))
    if np.isnan(typical(np.diff(apart))):
        return bool((np.abs(apart) < 0.03).all())
    return typical(apart) < 1.5 * day or keeps_step(one, other)


def is_offset_of(column: Column, price: Column) -> bool:
    """Whether a column is the price plus a sum that seldom changes, as a fund's value with its payouts added is."""
    one, other = np.diff(np.exp(logs(column))), np.diff(np.exp(logs(price)))
    return typical(one - other) < 0.1 * typical(other)


def is_adjustment_of(column: Column, close: Column) -> bool:
    """Whether a column is the close times a factor that changes, but seldom."""
    changes = np.diff(logs(column, spread=True) - logs(close, spread=True))
    drift = typical(np.diff(logs(column) - logs(close)))
    # Rounding alone changes the ratio by a few times its usual drift.
    return keeps_step(column, close) and bool((np.abs(changes) > 0.002 + 20 * drift).any())


def find_bar(four: list[Column], dates: Column, named: bool) -> list[Column] | None:
    """Four columns as open, high, low and close, if their numbers make them a bar."""
    values = np.array([logs(column) for column in four])
    values[:, ~np.isfinite(values).all(axis=0)] = np.nan
    bars = values[:, np.isfinite(values[0])]
    if not bars.size or np.median(np.ptp(bars, axis=0)) > 0.3:
        return None
    highs, lows = (bars == bars.max(axis=0)).mean(axis=1), (bars == bars.min(axis=0)).mean(axis=1)
    high, low = (1, 2) if min(highs[1], lows[2]) >= 0.97 else (int(highs.argmax()), int(lows.argmax()))
    if high == low or min(highs[high], lows[low]) < 0.97:
        return None
    one, other = sorted({0, 1, 2, 3} - {high, low})
    # An open lies near the close before it; a close is two days' trading from the open before it.
    forward = values[:, :: _direction(dates)]
    opens_first = typical(forward[one, 1:] - forward[other, :-1])
    opens_last = typical(forward[other, 1:] - forward[one, :-1])
    if opens_last < 0.7 * opens_first:
        return [four[index] for index in (other, high, low, one)]
    if opens_first < 0.7 * opens_last or (not named and (high, low) == (1, 2)):
        return [four[index] for index in (one, high, low, other)]
    return None


def close_of_bars(numeric: list[Column], dates: Column, named: bool) -> tuple[Column, Column | None] | None:
    """The price and the traded close among unnamed open, high, low and close columns, in any order."""
    numeric = [column for column in numeric if len(set(column.head)) > 1 or len(column.head) == 1]
    bar = find_bar(numeric[:4], dates, named) if len(numeric) >= 4 else None
    if bar is None:
        return None
    low, close = map(numeric.index, bar[2:])
    values = np.array([logs(column) for column in numeric[:5]])
    values[:, ~np.isfinite(values[:4]).all(axis=0)] = np.nan
    if len(values) == 4 or not np.isfinite(values[4]).any():
        return numeric[close], None
    # A fifth price that keeps step with the close is the adjusted close; one inside the bar is an average.
    drift, day = typical(np.diff(values[4] - values[close])), typical(np.diff(values[close]))
    if drift < 0.1 * day:
        return numeric[4], numeric[close]
    near = np.isnan(day) and abs(np.nanmean(values[4] - values[close])) < 0.1 and np.nanmax(values[4] - values[low]) < 0
    return None if near else (numeric[close], None)


def _direction(dates: Column) -> int:
    try:
        seconds = read_dates(Cells(dates.head, range(len(dates.head)), ""), None).seconds
    except RefusalError:
        return 1
    return -1 if np.count_nonzero(np.diff(seconds) < 0) > np.count_nonzero(np.diff(seconds) > 0) else 1
