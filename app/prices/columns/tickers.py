"""Files of several underlyings, one row for each date and ticker."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from app.errors import shown
from app.prices.columns.extraction import DataRows
from app.prices.columns.layout import Column, TableLayout
from app.prices.headers import fold
from app.prices.table import Cell, as_label, ask
from models.series import Floats

_MOST_KEYS = 4


def key_columns(layout: TableLayout, taken: set[int]) -> list[Column]:
    """The columns that may tell one underlying from another, the likeliest first."""
    order = {"ticker": 0, "identifier": 1}
    keys = [
        column
        for column in layout.columns
        if column.index not in taken
        and column.kind != "empty"
        and (column.role in order or column.kind == "text" or _holds_codes(column))
    ]
    return sorted(keys, key=lambda column: order.get(column.role, 2))[:_MOST_KEYS]


def _holds_codes(column: Column) -> bool:
    """Tokyo's tickers are whole numbers; an expiry tells one futures contract from another."""
    few = 2 * len(set(column.sample)) <= len(column.sample)
    whole = column.role == "" and all(len(text := as_label(cell)) > 3 and text.isdecimal() for cell in column.sample)
    return column.role == "event" or (few and whole)


def with_merged_cells(rows: DataRows, keys: list[Column]) -> DataRows:
    """A ticker that is written once for a block of rows, as in a merged cell, holds for all of them."""
    columns = dict(rows.columns)
    for key in keys:
        cells = columns[key.index]
        if key.role in ("ticker", "identifier") and 2 * cells.count("") > len(cells):
            columns[key.index] = filled = list(cells)
            for row in range(1, len(filled)):
                filled[row] = filled[row] or filled[row - 1]
    return replace(rows, columns=columns)


def rows_of_ticker(rows: DataRows, keys: list[Column], ticker: str) -> NDArray[np.bool_] | None:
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
    # An exchange may also stand in front, but the T of 7203.T is no ticker.
    near = {label for label in labels if name in label.split(".")[: None if len(name) > 2 else 1]}
    near |= labels & {name.lstrip("0")} if name.isdecimal() else set()
    return near if len(near) == 1 else set()


def names_in(rows: DataRows, key: Column) -> list[str]:
    names = {fold(label): label for label in map(as_label, dict.fromkeys(rows.columns[key.index])) if label}
    return list(names.values())


def require_one_ticker(rows: DataRows, keys: list[Column], seconds: Floats | None, ticker: str | None) -> None:
    """Names and boards may change from day to day, so they count only where they tell apart the rows of one date."""
    lasting = any(key.role == "identifier" and len(names_in(rows, key)) == 1 for key in keys)
    for key in keys:
        names = names_in(rows, key)
        if len(names) < 2:
            continue
        coded = key.role in ("ticker", "identifier")
        recurring = 2 * len(names) <= len(rows.numbers)
        overlap = (coded or recurring) and _tells_apart(rows.columns[key.index], seconds)
        in_turn = coded and not key.meaning.rest and not lasting and ticker is None and (recurring or len(names) < 10)
        if overlap or in_turn:
            problem = f"The file holds {len(names)} tickers, in the column {shown(key.label)}."
            if not overlap:
                problem += " If they are one underlying under a new name, join them with commas."
            raise ask("ambiguous_ticker", problem, "ticker", (f"{ticker},{name}" if ticker else name for name in names))


def _tells_apart(cells: list[Cell], seconds: Floats | None) -> bool:
    if seconds is None:
        return True
    codes = {cell: code for code, cell in enumerate(set(cells))}
    order = np.argsort(seconds)
    keys = np.array([codes[cell] for cell in cells])[order]
    return bool(((np.diff(seconds[order]) == 0) & (np.diff(keys) != 0)).any())
