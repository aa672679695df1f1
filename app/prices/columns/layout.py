"""Finds where a table's data starts, which rows are its header, and what kind of cells each column holds."""

import re
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from app.errors import RefusalError
from app.prices.columns.header_rows import column_names, header_position, is_plain_header
from app.prices.dates.counts import as_count
from app.prices.dates.parsing import could_be_date, is_written_date
from app.prices.dates.text import split_time
from app.prices.headers import LABEL_ROLES, HeaderMeaning, meaning
from app.prices.limits import check_shape
from app.prices.numerals import is_missing, is_number
from app.prices.table import Cell, Row, Table, as_label, as_text

_HEAD_ROWS = 160
_SPREAD_ROWS = 40
_FRACTION = re.compile(r"[.,]\d*[1-9]")


@dataclass(frozen=True, eq=False)
class Column:
    """`aliases` are its cells in the other header rows. `head` holds its first cells, `sample` some from all over."""

    index: int
    label: str
    aliases: tuple[str, ...]
    meaning: HeaderMeaning
    head: list[Cell]
    sample: list[Cell]
    kind: str  # date, time, number, text or empty

    @property
    def role(self) -> str:
        return self.meaning.role


@dataclass(frozen=True)
class TableLayout:
    """Data starts after the row numbered `after`. `width` is the most cells that a row of data may fill."""

    table: Table
    columns: list[Column]
    header: Sequence[Cell] | None
    titles: str
    after: int
    width: int


def find_layout(table: Table, date_format: str | None) -> TableLayout:
    head, spread = _sample(table)
    if not head:
        raise RefusalError("empty_file", "The file is empty. Send a file with dates and closing prices.")
    if table.unit != "column" and not spread and _runs_across(head, date_format):
        return find_layout(_transposed(table, head), date_format)
    first = _first_data_row([cells for _, cells in head], date_format)
    body = [cells for _, cells in head[first:] + spread]
    width = Counter(map(len, body)).most_common(1)[0][0] if body else len(head[-1][1])
    above = [cells for _, cells in head[:first]]
    position = header_position(above, body[0] if body else [], width, date_format)
    header = None if position is None else [as_label(cell) for cell in above[position]]
    if header is not None and len(header) == width - 1 and _has_row_names(header, body, date_format):
        header = ["", *header]
    if header is not None and table.read_as.get("separator") in (" ", "  ") and len(header) > width:
        header = position = None
    count = width if header is None else max(width, len(header))
    others = [row for index, row in enumerate(above) if index != position and len(row) > 1]
    others = [row for row in others if not _is_text_date(row[0], date_format)][-12:]
    columns = [
        _column(index, label, aliases, named, body, len(head) - first, date_format)
        for index, (label, aliases, named) in enumerate(column_names(header, others, count))
    ]
    return TableLayout(
        table,
        columns,
        header,
        titles=" ".join(as_label(cell) for row in above for cell in row),
        after=head[position][0] if position is not None else _before_data(head, first, date_format),
        width=width if header is None else len(header),
    )


def _sample(table: Table) -> tuple[list[Row], list[Row]]:
    """The first rows that are not blank, and a few spread evenly over the rest."""
    rows, head = table.rows(), []
    for row in islice(filter(_is_filled, rows), _HEAD_ROWS):
        check_shape(1, len(row[1]))
        head.append(row)
    spread: list[Row] = []
    stride = 1
    while last := deque(islice(rows, stride), maxlen=1):
        check_shape(len(spread) * stride, len(last[0][1]))
        spread += last
        if len(spread) == 2 * _SPREAD_ROWS:
            spread, stride = spread[1::2], stride * 2
    return head, list(filter(_is_filled, spread))


def _is_filled(row: Row) -> bool:
    return any(row[1]) and any(map(as_text, row[1]))


def _runs_across(head: list[Row], date_format: str | None) -> bool:
    """Whether the dates are in a row, not in a column."""
    dated = [len(cells) > 5 and all(_is_text_date(cell, date_format) for cell in cells[-4:]) for _, cells in head[:20]]
    return dated.count(True) == 1 and len(head) > 1


def _transposed(table: Table, head: list[Row]) -> Table:
    width = max(len(cells) for _, cells in head)
    padded = [[*cells, *[""] * (width - len(cells))] for _, cells in head if len(cells) > 1]
    rows: list[Row] = list(enumerate(zip(*padded, strict=True), 1))
    return replace(table, rows=lambda: iter(rows), unit="column")


def _is_text_date(cell: Cell, date_format: str | None) -> bool:
    return not is_number(cell) and is_written_date(cell, date_format)


def _first_data_row(rows: list[Sequence[Cell]], date_format: str | None) -> int:
    """The first row shaped like the bulk of them. A title may hold a date or a number, but not in those places."""

    def shape(cells: Sequence[Cell]) -> set[tuple[int, bool]]:
        numbers = {(index, False) for index, cell in enumerate(cells[:30]) if is_number(cell)}
        dates = {
            (i, True)
            for i, cell in enumerate(cells[:30])
            if (i, False) not in numbers and is_written_date(cell, date_format)
        }
        return numbers | dates

    shapes = [shape(cells) for cells in rows[-20:]]
    counts = Counter(place for places in shapes for place in places)
    most = max(counts.values(), default=0)
    usual = {place for place, count in counts.items() if 2 * count > most}
    if not usual:
        return len(rows)
    anchor = min((place for place in usual if place[1]), default=min(usual))
    first = None
    for index, cells in enumerate(rows):
        places = shape(cells)
        if anchor in places and (len(places) > 1 or len(usual) == 1):
            first = index if first is None else first
            if index > first + 3:
                break
        elif first is not None and is_plain_header(cells) and not any(map(is_plain_header, rows[:first])):
            first = None  # what came before was a summary above the table
    return next(index for index, cells in enumerate(rows) if anchor in shape(cells)) if first is None else first


def _before_data(head: list[Row], first: int, date_format: str | None) -> int:
    """Without a header, the data takes in the dated rows above it whose prices are missing."""
    while first and any(_is_text_date(cell, date_format) for cell in head[first - 1][1][:1]):
        first -= 1
    return head[first - 1][0] if first else -1


def _has_row_names(header: list[str], body: list[Sequence[Cell]], date_format: str | None) -> bool:
    """R and pandas print no header over the row names, which shifts every other one."""
    if not any(as_text(row[-1]) for row in body) or (
        meaning(header[0]).role in ("date", "time") and could_be_date(body[0][0], date_format)
    ):
        return False
    firsts = [row[0] for row in body[:5]]
    return all(could_be_date(cell, date_format) for cell in firsts) or is_counter(firsts)


def is_counter(cells: Sequence[Cell]) -> bool:
    counts = np.array([as_count(cell) for cell in cells[:50]])
    whole = (
        bool(len(counts)) and bool(np.isfinite(counts).all()) and all(as_text(cell).isdecimal() for cell in cells[:50])
    )
    return whole and bool(counts[0] in (0, 1) and (np.diff(counts) == 1).all())


def _column(
    index: int,
    label: str,
    aliases: tuple[str, ...],
    named: HeaderMeaning,
    body: list[Sequence[Cell]],
    in_head: int,
    date_format: str | None,
) -> Column:
    cells = [row[index] if index < len(row) else "" for row in body]
    filled = [cell for cell in cells if not is_missing(cell)]
    some = filled[:: len(filled) // 16 + 1]
    kinds = Counter(_kind(cell, date_format) for cell in some)
    kind = max(("date", "number", "time", "text"), key=lambda kind: kinds[kind])
    if not filled:
        kind = "text" if any(len(as_text(cell)) > 0 for cell in cells) else "empty"
    # "Stock", "Data" or "Time Warner" over fractions is the name of a series, not a column of tickers or dates.
    if kind == "number" and named.role in LABEL_ROLES and any(_FRACTION.search(as_text(cell)) for cell in some):
        dates = named.role in ("date", "time", "event") and could_be_date(some[0], date_format)
        steps = np.diff([as_count(cell) for cell in some])
        dates = dates and not (named.rest and (steps > 0).any() and (steps < 0).any())
        named = named if dates or (named.role == "time" and not named.rest) else HeaderMeaning()
    return Column(index, label, aliases, named, cells[:in_head], cells, kind)


def _kind(cell: Cell, date_format: str | None) -> str:
    if is_number(cell):
        return "number"
    if is_written_date(cell, date_format) or as_text(cell).startswith("/Date("):
        return "date"
    rest, time = split_time(as_text(cell))
    return "time" if time is not None and not rest else "text"
