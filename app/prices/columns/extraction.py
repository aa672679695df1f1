"""Takes the chosen columns out of a table."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError
from app.prices.columns.layout import Column, TableLayout
from app.prices.dates.parsing import could_be_date
from app.prices.limits import MAX_ROWS, too_large
from app.prices.numerals import LARGEST, SMALLEST, is_number, parse_numbers, proven_mark
from app.prices.table import Cell, Cells
from models.series import Floats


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


def extract_numbers(
    layout: TableLayout, columns: list[Column], numbers: Sequence[int], mark: str
) -> dict[Column, Floats]:
    """Further columns of the rows that `extract` gave, with NaN for all that is no positive number.

    It takes a pass of its own, since a batch of cells can only be parsed and let go once the decimal mark is known.
    """
    needed = max(column.index for column in columns) + 1

    def wanted_rows() -> Iterator[Sequence[Cell]]:
        rows = layout.table.rows()
        for wanted in numbers:
            for number, cells in rows:
                if number == wanted:
                    yield cells if len(cells) >= needed else [*cells, *[""] * (needed - len(cells))]
                    break

    # Whole closes tell nothing of the mark.
    marks = {column: proven_mark(column.sample) or mark for column in columns}
    values = {column: np.full(len(numbers), np.nan) for column in columns}
    rows, start = wanted_rows(), 0
    while batch := list(islice(rows, 256)):
        for column, parsed in values.items():
            parsed[start : start + len(batch)] = parse_numbers([row[column.index] for row in batch], marks[column])
        start += len(batch)
    return {column: np.where((each > SMALLEST) & (each < LARGEST), each, np.nan) for column, each in values.items()}


def _broken(unit: str, number: int, found: int, expected: int) -> RefusalError:
    cure = "Quote numbers that hold the separator." if found > expected else "Complete it, or download the file again."
    return RefusalError(
        "broken_row",
        f"{unit.capitalize()} {number} has {found} cells where {expected} are expected, so its price is in "
        f"doubt. {cure}",
    )
