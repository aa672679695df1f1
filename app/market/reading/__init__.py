"""Reads a market's table as people paste or save it: bytes -> a grid -> the columns meant -> the setting's rows.

A price file is long enough to settle its own doubts, and a table of four dividends is not. So nothing is taken from
what is likelier, no entry is dropped, and whatever could mean two things is refused.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from pydantic import ValidationError

from app.errors import ApiWarning, Json, RefusalError
from app.market.reading import figures, times
from app.market.reading.columns import choose_columns, rows_of_ticker
from app.market.reading.grid import Column, Grid, bad_entry, read_grid
from app.market.reading.shapes import is_figure
from app.market.reading.vocabulary import LAYOUTS, Layout, TableName, words
from app.market.tables import ROWS
from app.prices.dates.parsing import checked_format
from app.prices.history import ReadOptions
from app.prices.numerals import named_mark
from app.prices.table import as_label


def read_table(name: TableName, data: bytes, options: ReadOptions) -> Json:
    """The rows as the setting takes them, and the warnings."""
    mark = named_mark(options.decimal) if options.decimal else None
    options, layout = replace(options, date_format=checked_format(options.date_format), decimal=mark), LAYOUTS[name]
    grid = rows_of_ticker(read_grid(data, options, layout), layout, options.ticker)
    if grid.height > layout.most:
        detail = f"The table has {grid.height} entries, and may have {layout.most}. Check it, or thin it out."
        raise RefusalError("too_many_entries", detail)
    warnings = list(grid.warnings)
    columns = choose_columns(grid, layout, options, warnings)
    _check_remarks(grid, layout)
    values = {field: _values(field, column, grid, options, warnings) for field, column in columns.items()}
    rows: list[Any] = values["date"] if name == "holidays" else _rows(name, columns, values)
    key = layout.fields[0].name
    if _runs_backwards(columns[key], values[key]):
        rows.reverse()
    if name == "events":
        warnings += times.check_event_times(columns[key])
    return {"rows": rows, "warnings": [warning.as_json() for warning in warnings]}


def _values(field: str, column: Column, grid: Grid, options: ReadOptions, warnings: list[ApiWarning]) -> list[Any]:
    match field:
        case "date":
            return times.dates(column, options.date_format, grid.from_1904)
        case "maturity":
            return times.maturities(column, options.date_format, grid.from_1904)
        case "rate" | "move":
            return figures.shares(column, field, options.decimal, warnings)
        case "price":
            return figures.money(column, field, grid, options.decimal)
        case "amount":
            return figures.dividends(column, grid, options.decimal, warnings)
    for index, text in enumerate(column.texts):
        if is_figure(text):
            raise bad_entry("kind", column, index, "is a number. Name the event, or leave its cell empty.")
    return [as_label(cell) or None for cell in column.values]


def _check_remarks(grid: Grid, layout: Layout) -> None:
    """A column that is not read may still say that a row is not what it seems."""
    if layout.remark is None:
        return
    pattern, cure = layout.remark
    for column in grid.columns:
        for index, text in enumerate(column.texts):
            if pattern.search(words(text)):
                raise bad_entry("remark", column, index, cure)


def _rows(name: str, columns: dict[str, Column], values: dict[str, list[Any]]) -> list[Json]:
    rows = []
    for index, cells in enumerate(zip(*values.values(), strict=True)):
        given = {field: cell for field, cell in zip(values, cells, strict=True) if cell is not None}
        try:
            rows.append(ROWS[name].model_validate(given).model_dump(mode="json"))
        except ValidationError as error:
            fault = error.errors()[0]
            field, reason = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ")
            raise bad_entry(field, columns[field], index, f"is refused: {reason}. Correct the line.") from None
    return rows


def _runs_backwards(column: Column, keys: list[str]) -> bool:
    """Refuses any order but the two. One entry out of place is more often a mistyped year than a whim."""
    scales: dict[str, list[tuple[float, int]]] = {}
    for index, key in enumerate(keys):
        scale, position = times.position(key)
        scales.setdefault(scale, []).append((position, index))
    steps = [(later - earlier, i, j) for each in scales.values() for (earlier, i), (later, j) in pairwise(each)]
    backwards = sum(step < 0 for step, _, _ in steps) > sum(step > 0 for step, _, _ in steps)
    for step, before, index in steps:
        if step == 0:
            detail = f"{column.quote(index)} repeats {column.quote(before)}. Give one entry for each."
            raise RefusalError("repeated_entry", detail, extra={"line": column.numbers[index]})
        if (step < 0) != backwards:
            detail = f"{column.quote(index)} is out of order after {column.quote(before)}. Correct it, or sort them."
            raise RefusalError("entries_out_of_order", detail, extra={"line": column.numbers[index]})
    return backwards
