"""A pasted text or a file, as columns of cells under their headers."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

from app.errors import ApiWarning, RefusalError, shown
from app.market.reading.shapes import is_figure, is_time, tenor
from app.market.reading.vocabulary import Layout, words
from app.prices.formats.archives import unpack
from app.prices.formats.delimited import split_lines
from app.prices.formats.encodings import find_encoding, open_text
from app.prices.formats.parquet import parquet_table
from app.prices.formats.workbooks import workbook_tables
from app.prices.history import ReadOptions
from app.prices.table import Cells, Row, Table, as_label, as_text, ask

MOST_BYTES, MOST_LINES, MOST_COLUMNS = 4 << 20, 100_000, 200

_ALIGNED, _SPACE, _NONE = "  ", " ", ""
_SEPARATORS = ("\t", ";", "；", "|", ",", "，", _ALIGNED, _SPACE)
_UNIT = re.compile(r"%|bps?|[€$£¥元]|\(\D+\)", re.IGNORECASE)
_RULE = re.compile(r"[-=:+| ]*")


@dataclass(frozen=True)
class Column(Cells):
    header: str
    index: int

    @cached_property
    def texts(self) -> list[str]:
        return [as_text(cell) for cell in self.values]

    @property
    def label(self) -> str:
        return shown(self.header) if self.header else f"column {self.index + 1}"

    def only(self, kept: Sequence[int]) -> "Column":
        return replace(self, values=[self.values[row] for row in kept], numbers=[self.numbers[row] for row in kept])


@dataclass(frozen=True)
class Grid:
    """`titles` is the text above the header, which may state a unit."""

    columns: list[Column]
    titles: str
    separator: str | None
    from_1904: bool
    warnings: list[ApiWarning]

    @property
    def height(self) -> int:
        return len(self.columns[0].values)

    @property
    def has_header(self) -> bool:
        return any(column.header for column in self.columns)


def bad_entry(what: str, column: Cells, index: int, reason: str) -> RefusalError:
    return RefusalError(
        "bad_entry", f"The {what} {column.quote(index)} {reason}", extra={"line": column.numbers[index]}
    )


def read_grid(data: bytes, options: ReadOptions, layout: Layout) -> Grid:
    table = _table(data, options)
    rows, unit, separator = _filled(table.rows()), table.unit, table.read_as.get("separator")

    def is_entry(row: Row) -> bool:
        return any(is_figure(text) or is_time(text, options.date_format) for text in map(as_text, row[1]))

    def is_note(row: Row) -> bool:
        return not re.search(r"\d", _line(row)) and (separator == _SPACE or not any(row[1][1:]))

    above = list(takewhile(lambda row: not is_entry(row), rows))
    below = list(takewhile(is_note, reversed(rows[len(above) :])))[::-1]
    entries = rows[len(above) : len(rows) - len(below)]
    if not entries:
        found = f", in {shown(_line(rows[-1]))} ({unit} {rows[-1][0]}) or above it" if rows else ""
        raise RefusalError("empty_table", f"There is no entry{found}. Write one a line, such as: {layout.example}")
    for row in above:
        _check_heading(row, unit, layout)
    header = [as_label(cell) for cell in above.pop()[1]] if above else []
    if not header and _lies_across(entries):
        pairs = enumerate(zip(entries[0][1], entries[1][1], strict=False), 1)
        entries, unit = list(pairs), "column"
        if tenor(first := as_text(entries[0][1][0])) is None and not re.search(r"\d", first):
            header = ["maturity", as_label(entries.pop(0)[1][1])]
    # The name of a holiday is not read, and so may have any number of words.
    if separator is not None and len(layout.fields) > 1:
        _check_widths(entries, header, separator)
    numbers, width = [number for number, _ in entries], max(len(cells) for _, cells in entries)
    header += [""] * width
    columns = [
        Column(
            [cells[index] if index < len(cells) else "" for _, cells in entries], numbers, unit, header[index], index
        )
        for index in range(width)
    ]
    skipped = ", ".join(f"{shown(_line(row))} ({table.unit} {row[0]})" for row in (above + below)[:10])
    warnings = [ApiWarning("skipped_lines", f"Taken for titles or notes, and not read: {skipped}.")] if skipped else []
    return Grid(columns, " ".join(map(_line, above)), separator, table.counts_from_1904, warnings)


def _table(data: bytes, options: ReadOptions) -> Table:
    data, kind, _ = unpack(data)
    if len(data) > MOST_BYTES:
        raise _too_large(f"{MOST_BYTES >> 20} MiB")
    if kind not in ("text", "parquet"):
        tables = workbook_tables(data, kind, options.sheet)
        if len(tables) > 1:
            raise ask("ambiguous_sheet", f"The workbook has {len(tables)} sheets.", "sheet", (t.name for t in tables))
        return tables[0] if tables else Table(lambda: iter(()))
    if options.sheet:
        raise ask("unknown_sheet", f"The file is no workbook, so it has no sheet {shown(options.sheet)}.", "sheet", [])
    if kind == "parquet":
        return parquet_table(data)
    with open_text(data, find_encoding(data, options.encoding, options.ticker or "")) as stream:
        # A comment or a ruled line is blanked, not removed, so that the others keep their numbers.
        lines = ["" if line.startswith(("# ", "sep=")) or _RULE.fullmatch(line.strip()) else line for line in stream]
    separator = _separator(lines, options.date_format)
    return Table(lambda: iter(_split(lines, separator, options.date_format)), {"separator": separator})


def _separator(lines: list[str], date_format: str | None) -> str:
    """The first that sets a date or a tenor apart. A comma also stands in `Jan 28, 2027` and in `2,1%`."""
    sample = [line[:2000].strip() for line in lines if re.search(r"\d", line)][-20:]

    def score(separator: str) -> int:
        try:
            rows = [[as_text(cell) for cell in cells] for _, cells in _split(sample, separator, date_format)]
        except RefusalError:
            return 0
        # "Jan 28" would pass for a month.
        whole = [[text for text in row if not re.fullmatch(r"\D+ \d\d?", text)] for row in rows]
        return sum(any(is_time(text, date_format) for text in row) for row in whole)

    present = [mark for mark in _SEPARATORS if 2 * sum(mark in line for line in sample) >= len(sample)]
    # Most lines may be a bare date, and only a few go on to other cells.
    present = present or [mark for mark in _SEPARATORS if score(mark) == len(sample) > score(_NONE)][:1]
    scores = {mark: score(mark) for mark in (_NONE, *present)}
    if best := max(scores.values()):
        return next(mark for mark in scores if scores[mark] >= (best if mark == _NONE else 0.6 * best))
    return present[0] if present else _NONE


def _split(lines: list[str], separator: str, date_format: str | None) -> Iterable[Row]:
    rows = split_lines(lines, separator)
    return ((number, _rejoined(cells, date_format)) for number, cells in rows) if separator == _SPACE else rows


def _rejoined(cells: Sequence[str | float], date_format: str | None) -> list[str]:
    """Spaces also stand inside `28 Jan 2027`, `3 months`, `2.1 %` and `Rate (%)`."""
    parts, joined = [as_text(cell).removesuffix(":") for cell in cells[: 4 * MOST_COLUMNS]], []
    while parts:
        length = next((n for n in (4, 3, 2) if is_time(" ".join(parts[:n]), date_format)), 1)
        length += length == 1 and len(parts) > 1 and _UNIT.fullmatch(parts[1]) is not None
        joined.append(" ".join(parts[:length]))
        del parts[:length]
    return joined


def _filled(rows: Iterable[Row]) -> list[Row]:
    filled = []
    for row in rows:
        if len(row[1]) > MOST_COLUMNS or row[0] > MOST_LINES:
            raise _too_large(f"{MOST_LINES:,} lines or {MOST_COLUMNS} columns")
        if _line(row):
            filled.append(row)
    return filled


def _line(row: Row) -> str:
    return " ".join(filter(None, map(as_text, row[1])))


def _check_heading(row: Row, unit: str, layout: Layout) -> None:
    """A mistyped first entry must not pass for a header."""
    text = _line(row)
    names = [name for field in layout.fields for name in field.names]
    if re.search(r"\d\W+\w+\W+\d|\d{5}|^\d", text) and not any(name.search(words(text)) for name in names[:2]):
        detail = f"{shown(text)} ({unit} {row[0]}) is neither a header nor an entry. Delete it, or write it as: "
        raise RefusalError("bad_entry", detail + layout.example, extra={"line": row[0]})


def _lies_across(entries: list[Row]) -> bool:
    """A curve with its tenors in one row and its rates in the next."""
    if len(entries) != 2 or len(entries[0][1]) != len(entries[1][1]):
        return False
    first, second = (sum(tenor(as_text(cell)) is not None for cell in cells) for _, cells in entries)
    return first > 1 and not second


def _check_widths(entries: list[Row], header: list[str], separator: str) -> None:
    """A cell too many or too few would put a figure under the wrong header."""
    spaced = separator in (_ALIGNED, _SPACE)
    width = len(header or entries[0][1])
    for number, cells in entries:
        if (header and any(cells[width:])) or (spaced and header and len(cells) != width):
            cure = "Separate the columns with tabs or commas" if spaced else "Put quotes round a cell with a separator"
            detail = f"{shown(_line((number, cells)))} (line {number}) has {len(cells)} cells, and the header {width}."
            raise RefusalError("bad_entry", f"{detail} {cure}, and name each one.", extra={"line": number})


def _too_large(limit: str) -> RefusalError:
    return RefusalError("file_too_large", f"The table has more than {limit}. Keep only what one underlying needs.", 413)
