"""Reads the opens, highs and lows of the rows that gave the prices. Nothing in them can refuse a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.errors import ApiWarning, shown
from app.prices.columns.bar_columns import bar_candidates, confirmed
from app.prices.columns.date_columns import DateColumns
from app.prices.columns.extraction import extract_numbers
from app.prices.columns.layout import Column, TableLayout
from app.prices.columns.selection import PriceColumns
from models.series import Floats


@dataclass(frozen=True)
class FileBars:
    """`bars` has an entry for each row of the file, and `labels` the header of each field that it has."""

    bars: Floats | None = None
    labels: dict[str, str] = field(default_factory=dict)
    warnings: list[ApiWarning] = field(default_factory=list)


def read_bars(
    layout: TableLayout,
    date_columns: DateColumns,
    chosen: PriceColumns,
    numbers: Sequence[int],
    parsed: dict[Column, Floats],
    mark: str,
) -> FileBars:
    """`numbers` says where the rows stand in the file, and `parsed` holds the closes that are read already."""
    candidates = bar_candidates(layout, date_columns, chosen)
    if not candidates:
        return FileBars()
    wanted = {column for each in candidates for column in (*each.fields.values(), each.close)} - parsed.keys()
    values = extract_numbers(layout, list(wanted), numbers, mark)
    values |= {column: np.where(closes > 0, closes, np.nan) for column, closes in parsed.items()}
    if found := confirmed(candidates, values):
        return FileBars(found[1], {name: column.label for name, column in found[0].fields.items()})
    likeliest = candidates[0]
    if all(np.isnan(values[column]).all() for column in likeliest.fields.values()):
        return FileBars()
    names = ", ".join(shown(column.label) for column in likeliest.fields.values())
    message = (
        f"The bars in {names} are not used, because on too many rows they do not fit {shown(likeliest.close.label)}. "
        "If they are adjusted differently, export them with a close on their own scale."
    )
    return FileBars(warnings=[ApiWarning("bars_unused", message)])
