"""Files of several underlyings, one row for each date and ticker."""

import numpy as np
from numpy.typing import NDArray

from app.errors import shown
from app.prices.extraction import Extract
from app.prices.headers import fold
from app.prices.layout import Column, Layout
from app.prices.table import as_label, ask

_MOST_KEYS = 4


def key_columns(layout: Layout, taken: set[int]) -> list[Column]:
    """The columns that may tell one underlying from another, the likeliest first."""
    order = {"ticker": 0, "identifier": 1, "": 2, "event": 2}
    keys = [
        column
        for column in layout.columns
        if column.index not in taken
        and column.kind != "empty"
        and (column.role in ("ticker", "identifier") or (column.kind == "text" and column.role in order))
    ]
    return sorted(keys, key=lambda column: order[column.role])[:_MOST_KEYS]


def rows_of_ticker(rows: Extract, keys: list[Column], ticker: str) -> NDArray[np.bool_] | None:
    """The rows that the ticker names, or None if no column has it.

    Commas join several names: the old and new name of one share, or a symbol and its board.
    """
    labels = [{cell: fold(as_label(cell)) for cell in set(rows.columns[key.index])} for key in keys]
    present = [set(found.values()) for found in labels]
    for names in ([ticker], ticker.split(",")):
        wanted: dict[int, set[str]] = {}
        for name in (fold(as_label(name)) for name in names):
            place = next(((i, hits) for i, found in enumerate(present) if (hits := _matching(name, found))), None)
            if place is None:
                break
            wanted.setdefault(place[0], set()).update(place[1])
        else:
            kept = np.ones(len(rows.numbers), bool)
            for position, hits in wanted.items():
                cells = {cell for cell, label in labels[position].items() if label in hits}
                kept &= np.array([cell in cells for cell in rows.columns[keys[position].index]], bool)
            return kept if kept.any() else None
    return None


def _matching(name: str, labels: set[str]) -> set[str]:
    """The label itself; else the one that adds an exchange to it, or that lost its leading zeros."""
    if name in labels:
        return {name}
    near = {label for label in labels if name in label.split(".") or (name.isdecimal() and label == name.lstrip("0"))}
    return near if len(near) == 1 else set()


def names_in(rows: Extract, key: Column) -> list[str]:
    names = {fold(label): label for label in map(as_label, dict.fromkeys(rows.columns[key.index])) if label}
    return list(names.values())


def require_one_ticker(rows: Extract, keys: list[Column], repeats: bool, ticker: str | None) -> None:
    """Names and boards may change from day to day, so they count only where dates repeat."""
    lasting = [key for key in keys if key.role == "identifier" and len(names_in(rows, key)) == 1]
    for key in keys:
        names = names_in(rows, key)
        named = key.role in ("ticker", "identifier") and not key.meaning.rest and not lasting and ticker is None
        if len(names) > 1 and (named or (repeats and 2 * len(names) <= len(rows.numbers)) or (repeats and key.role)):
            problem = f"The file holds {len(names)} tickers, in the column {shown(key.label)}."
            if not repeats:
                problem += " If they are one underlying under a new name, join them with commas."
            raise ask("ambiguous_ticker", problem, "ticker", (f"{ticker},{name}" if ticker else name for name in names))
