"""A file as rows of cells: the one sheet, or the one separator, under which a blotter's header appears."""

import re
from contextlib import suppress
from functools import partial
from itertools import islice

from app.blotter.formats import shown_cells
from app.blotter.headers import headings, is_header
from app.blotter.notes import listed
from app.errors import ApiWarning, RefusalError, shown
from app.prices.formats.archives import unpack
from app.prices.formats.delimited import split_lines, unfolded
from app.prices.formats.encodings import find_encoding, open_text
from app.prices.formats.parquet import parquet_table
from app.prices.formats.workbooks import workbook_tables
from app.prices.history import ReadOptions
from app.prices.table import Row, Table, as_text, ask

MOST_BYTES, MOST_TRADES, MOST_COLUMNS = 8 << 20, 10_000, 500
SEPARATORS = (",", "\t", ";", "|", "，", "；")
_HEADER_WITHIN = 100


def too_large(limit: str) -> RefusalError:
    return RefusalError("file_too_large", f"The blotter has more than {limit}. Split it into several files.", 413)


def read_sheet(data: bytes, options: ReadOptions) -> tuple[Table, list[Row], list[ApiWarning]]:
    """With its rows that are not blank, and a warning of any other sheet that may hold trades."""
    data, kind, _ = unpack(data)
    if len(data) > MOST_BYTES:
        raise too_large(f"{MOST_BYTES >> 20} MiB")
    if kind in ("text", "parquet"):
        if options.sheet:
            problem = f"The file is no workbook, so it has no sheet {shown(options.sheet)}."
            raise ask("unknown_sheet", problem, "sheet", [])
        table = max([parquet_table(data)] if kind == "parquet" else _splits(data, options), key=_known_headers)
        if not _known_headers(table):
            raise _no_header([table])
        return table, _filled(table), []
    sheets = [unfolded(table, options.date_format) for table in workbook_tables(data, kind, options.sheet)]
    if not (found := [table for table in sheets if _known_headers(table)]):
        raise _no_header(sheets)
    if len(found) > 1:
        problem = f"The workbook has {len(found)} sheets of trades."
        raise ask("ambiguous_sheet", problem, "sheet", (table.name for table in found))
    table, rows = found[0], _filled(found[0])
    formatted = shown_cells(data, kind, table.name)
    rows = [
        (number, [formatted.get((number, column), cell) for column, cell in enumerate(cells, table.first_column)])
        for number, cells in rows
    ]
    if not (others := [shown(each.name) for each in sheets if each is not table and _has_columns(each)]):
        return table, rows, []
    message = (
        f"Only the sheet {shown(table.name)} is read. These have no blotter's header, so no trade in them counts: "
        f"{listed(others)}."
    )
    return table, rows, [ApiWarning("unread_sheets", message)]


def _has_columns(table: Table) -> bool:
    """A cover or a page of notes has too few for a trade."""
    return any(sum(bool(as_text(cell)) for cell in cells) >= 3 for _, cells in table.rows())


def _splits(data: bytes, options: ReadOptions) -> list[Table]:
    with open_text(data, find_encoding(data, options.encoding)) as stream:
        lines = ["" if re.fullmatch(r'"?sep=.{1,2}\s*', line) else line for line in stream]
    return [Table(partial(split_lines, lines, mark), {"separator": mark}) for mark in SEPARATORS]


def _known_headers(table: Table) -> int:
    """In the first row that is a header."""
    # Under the wrong separator, a quotation mark may seem never to close.
    with suppress(RefusalError):
        for _, cells in islice(table.rows(), _HEADER_WITHIN):
            if is_header(row := headings(cells[:MOST_COLUMNS])):
                return sum(bool(heading.field) for heading in row)
    return 0


def _filled(table: Table) -> list[Row]:
    rows = []
    for row in table.rows():
        if any(map(as_text, row[1])):
            if any(row[1][MOST_COLUMNS:]):
                raise too_large(f"{MOST_COLUMNS} columns")
            rows.append((row[0], row[1][:MOST_COLUMNS]))
        # Titles and totals are rows too.
        if len(rows) > 2 * MOST_TRADES:
            raise too_large(f"{MOST_TRADES:,} trades")
    return rows


def _no_header(tables: list[Table]) -> RefusalError:
    rows = (cells for table in tables for _, cells in islice(table.rows(), _HEADER_WITHIN))
    first = next(filter(None, (", ".join(filter(None, map(as_text, cells))) for cells in rows)), "")
    return RefusalError(
        "not_a_blotter",
        f"The file {f'starts with {shown(first)}, and has no header of a blotter' if first else 'is empty'}. Give a "
        "trade a row, under a header such as: Underlying, Product, Strike price, Start, Expiry, Quantity.",
    )
