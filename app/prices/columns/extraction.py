"""Takes the chosen columns out of a table."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError
from app.prices.columns.layout import Column, TableLayout
from app.prices.dates.parsing import could_be_date
from app.prices.limits import MAX_ROWS, too_large
from app.prices.numerals import is_number
from app.prices.table import Cell, Cells


@dataclass(frozen=True)
class DataRows:
    """Some columns of the rows of data, by column index. `numbers` says where each row stands in the file."""

    columns: dict[int, list[Cell]]
    numbers: Sequence[int]
    unit: str

    def cells(self, column: Column) -> Cells:
        return Cells(self.columns[column.index], self.numbers, self.unit)

    def only(self, kept: NDArray[np.bool_]) -> "DataRows":
        if kept.all():
            return self
        flags = kept.tolist()
        columns = {index: list(compress(cells, flags)) for index, cells in self.columns.items()}
        return DataRows(columns, array("l", compress(self.numbers, flags)), self.unit)


def extract(layout: TableLayout, values: list[Column], keys: list[Column]) -> DataRows:
    """`values` starts with the price. Refuses a row whose cells have slipped out of their columns."""
    indexes = list(dict.fromkeys(column.index for column in [*values, *keys]))
    unit, width, needed = layout.table.unit, layout.width, max(indexes) + 1
    shared = {column.index: dict[Cell, Cell]() for column in keys}
    columns: dict[int, list[Cell]] = {index: [] for index in indexes}
    numbers, pick, price = array("l"), itemgetter(*indexes, indexes[0]), indexes[0]
    spaced = layout.table.read_as.get("separator") in (" ", "  ")
    batch: list[tuple[Cell, ...]] = []
    ending_in_price, last = 0, None

    def flush() -> None:
        for index, cells in zip(indexes, zip(*batch, strict=True), strict=False):
            # A ticker is kept once, not once a row.
            columns[index].extend(map(shared[index].setdefault, cells, cells) if index in shared else cells)
        batch.clear()
        if len(numbers) > MAX_ROWS:
            raise too_large(f"has more than {MAX_ROWS:,} rows")

    def is_data(cells: Sequence[Cell]) -> bool:
        dated = len(values) == 1 or any(
            could_be_date(cell, None) for cell in cells[:needed] if cell is not cells[price]
        )
        return dated and is_number(cells[price])

    for number, cells in layout.table.rows():
        if number <= layout.after or (not any(cells) and 0.0 not in cells):
            continue
        if len(cells) != width or width < needed:
            if (
                len(cells) > price
                and (spaced or price >= width or any(map(is_number, cells[width:])))
                and is_data(cells)
            ):
                raise _broken(unit, number, len(cells), width)
            if len(cells) == price + 1 < width:
                ending_in_price, last = ending_in_price + 1, (number, cells)
            cells = [*cells, *[""] * (needed - len(cells))]
        numbers.append(number)
        batch.append(pick(cells))
        # Small batches never wake the garbage collector, which would walk the long columns again and again.
        if len(batch) == 256:
            flush()
    flush()
    # Some writers leave out empty cells at the end of rows. If only the last row does, the download stopped in it.
    if last and ending_in_price == 1 < len(numbers) and last[0] == numbers[-1] and is_data(last[1]):
        raise _broken(unit, last[0], len(last[1]), width)
    return DataRows(columns, numbers, unit)


def _broken(unit: str, number: int, found: int, expected: int) -> RefusalError:
    cure = "Quote numbers that hold the separator." if found > expected else "Complete it, or download the file again."
    return RefusalError(
        "broken_row",
        f"{unit.capitalize()} {number} has {found} cells where {expected} are expected, so its price is in "
        f"doubt. {cure}",
    )
