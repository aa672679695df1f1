"""Finds the columns that may hold the price's opens, highs and lows, and the close whose scale they share."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from app.prices.bars import FIELDS, ROUNDING
from app.prices.columns.date_columns import DateColumns
from app.prices.columns.layout import Column, TableLayout
from app.prices.columns.selection import PriceColumns
from app.prices.columns.shapes import find_bar, logs, typical
from app.prices.headers import PRICE_ROLES
from models.series import Floats

_MOST_SETS = 3
"""Of opens, highs and lows under one name: as traded, adjusted forward and adjusted backward."""
_NEIGHBOURS = 6
"""How many columns from its close an unnamed open, high or low is looked for."""
_WIDEST = 3
"""As a multiple of the close. A value further off is on another scale."""


@dataclass(frozen=True)
class BarColumns:
    """Columns by the name of their field. `expected` tells that the file itself puts them on the scale of `close`."""

    fields: dict[str, Column]
    close: Column
    expected: bool


def bar_candidates(layout: TableLayout, date_columns: DateColumns, chosen: PriceColumns) -> list[BarColumns]:
    """The likeliest first. A price that is no close, such as an open or an average, has no bars."""
    close = chosen.close or chosen.price
    if close.role not in ("", "side", *PRICE_ROLES):
        return []
    own = _of_underlying(close, [column for column in layout.columns if column.index not in date_columns.taken])
    closes = [chosen.price, close]
    if chosen.price.role == "adjusted":  # beside the traded close there may be one that is adjusted for splits only
        closes += [column for column in own if column.role == "close" and _name(column) == _name(close)][:_MOST_SETS]
    closes = list(dict.fromkeys(closes))
    candidates = []
    for fields in _named_sets(close, own):
        example = next(iter(fields.values()))
        alike = (each for each in closes if (_name(each), _scale(each)) == (_name(example), _scale(example)))
        expected = next(alike, None)
        # Only a high and a low can show that a close is on their scale.
        others = [each for each in closes if each is not expected and {"high", "low"} <= fields.keys()]
        candidates += [BarColumns(fields, each, each is expected) for each in (expected, *others) if each]
    if dates := date_columns.beside(chosen.price):
        whole = any(len(candidate.fields) == len(FIELDS) for candidate in candidates)
        candidates += [] if whole else _by_content(close, own, dates[0], named=layout.header is not None)
    return candidates


def confirmed(candidates: list[BarColumns], values: dict[Column, Floats]) -> tuple[BarColumns, Floats] | None:
    """The candidate whose ranges hold their closes, with its bars. Single faulty rows are left to cleaning."""
    best, best_score = None, (0, 0.0)
    for candidate in candidates:
        close = values[candidate.close]
        missing = np.full(len(close), np.nan)
        given = {name: values[column] / close for name, column in candidate.fields.items()}
        bars = np.column_stack([given.get(name, missing) for name in FIELDS])
        known = ~np.isnan(bars)
        far = ((bars > _WIDEST) | (bars < 1 / _WIDEST)).any(axis=1)
        misses = np.count_nonzero(far | (bars[:, 1] < 1 - ROUNDING) | (bars[:, 2] > 1 + ROUNDING))
        rows = np.count_nonzero(known.any(axis=1))
        if rows and misses <= (0.25 * rows + 2 if candidate.expected else 0.05 * rows):
            # After a small dividend both closes lie inside most ranges, and the headers must decide.
            score = (int(known.any(axis=0).sum()), 0.02 * candidate.expected - float(misses / rows))
            if score > best_score:
                best, best_score = (candidate, bars), score
    return best


def _name(column: Column) -> list[str]:
    """What a header says besides its field. It tells "52 week high" and "Bid high" from the close's own high."""
    return sorted((*column.meaning.rest, *column.meaning.scope))


def _scale(column: Column) -> tuple[bool, bool]:
    return column.role == "adjusted" or column.meaning.adjusts, column.meaning.raw


def _of_underlying(close: Column, columns: list[Column]) -> list[Column]:
    """Where other header rows tell several closes apart, the columns that stand under the same names as this one."""
    twins = [column for column in columns if (column.role, _name(column)) == (close.role, _name(close))]
    telling = {alias for alias in close.aliases if any(alias not in twin.aliases for twin in twins)}
    return [column for column in columns if telling <= set(column.aliases)]


def _named_sets(close: Column, columns: list[Column]) -> list[dict[str, Column]]:
    """The nearest to the close first. A bare "High" also serves a close of a longer name, if there is no other."""
    fields = [column for column in columns if column.role in FIELDS]
    named = [column for column in fields if _name(column) == _name(close)]
    if not named and sum(column.role == close.role for column in columns) == 1:
        named = [column for column in fields if not _name(column)]
    by_scale: dict[tuple[bool, bool], list[dict[str, Column]]] = defaultdict(lambda: [{}])
    for column in named:
        sets = by_scale[_scale(column)]
        if column.role in sets[-1]:
            sets.append({})
        next(each for each in sets if column.role not in each)[column.role] = column
    found = [each for sets in by_scale.values() for each in sets]
    return sorted(found, key=lambda each: max(abs(c.index - close.index) for c in each.values()))[:_MOST_SETS]


def _by_content(close: Column, columns: list[Column], dates: Column, named: bool) -> list[BarColumns]:
    """Three columns beside the close that make a bar with it, under headers that are unknown or absent."""
    near = [
        column
        for column in columns
        if column is close
        or (
            column.kind == "number"
            and column.role in ("", *FIELDS)
            and abs(column.index - close.index) <= _NEIGHBOURS
            and column.meaning.scope == close.meaning.scope
        )
    ]
    for start in range(len(near) - 3):
        bar = find_bar(four, dates, named) if close in (four := near[start : start + 4]) else None
        if bar and bar[3] is close:
            fields = dict(zip(FIELDS, bar, strict=False))
            if all(column.role in ("", name) for name, column in fields.items()) and not (named and _is_band(*bar[1:])):
                return [BarColumns(fields, close, expected=True)]
    return []


def _is_band(high: Column, low: Column, close: Column) -> bool:
    """A close lands anywhere in its day's range, but keeps its place between a year's extremes or two other series."""
    width = logs(high) - logs(low)
    return not typical(np.diff((logs(close) - logs(low)) / np.where(width > 0, width, np.nan))) > 0.2
