"""Rows in which a separator inside a number, as in an unquoted 1,500, has moved cells under the wrong header."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from app.blotter.headers import Heading, compact
from app.blotter.notes import Note
from app.blotter.terms import FIGURE_NAMES
from app.blotter.vocabulary import REMARKS
from app.errors import shown
from app.prices.numerals import is_number
from app.prices.table import Cell, Row, as_text

_HEAD, _TAIL = re.compile(r"\D*[1-9]\d{0,2}"), re.compile(r"\d{3}(\.\d+)?[km]?", re.IGNORECASE)
_REMARKS = {"", *REMARKS.split()}


def overflow(header: Sequence[Heading], cells: Sequence[Cell]) -> str | None:
    """The fault of a row that is longer than its header."""
    if len(cells) <= len(header):
        return None
    texts = list(map(as_text, cells))
    split = any(re.search(r"\b\d{1,3}$", left) and re.fullmatch(r"\d{3}", right) for left, right in pairwise(texts))
    if not split and not any(texts[len(header) :]):
        return None
    return f"The row has {len(cells)} cells, and the header {len(header)}. Put quotes round a number like 1,000,000."


def spills(header: Sequence[Heading], rows: Sequence[Row]) -> Iterator[tuple[int, str | Note]]:
    """A fault or a note for each comma-separated row that fits its header only because an unread column took a cell."""
    texts = {line: list(map(as_text, cells[: len(header)])) for line, cells in rows}
    splits = {line: _splits(header, cells) for line, cells in texts.items()}
    for column, heading in enumerate(header):
        if heading.field:
            continue
        is_remark = compact(heading.text) in _REMARKS
        numbers = [line for line, cells in texts.items() if column < len(cells) and _is_numeral(cells[column])]
        reached = range(column) if is_remark else (column - 1,)
        suspects = {line: at for line in numbers for at in splits[line] if at in reached}
        # A number that no split explains shows that the column is one of numbers.
        is_numeric = len(suspects) < len(numbers)
        for line, at in suspects.items():
            head, tail = texts[line][at : at + 2]
            message = (
                f"{shown(head)} under {shown(header[at].text)} and the {shown(tail)} after it may be one number, "
                f"{head},{tail}. If so, put quotes round it. If not, remove column {column + 1}, which is not read."
            )
            if tail.startswith("000") or (not is_numeric and (is_remark or len(suspects) < len(rows))):
                yield line, message
            elif not is_numeric:
                yield line, Note("split_number", message)


def _is_numeral(text: str) -> bool:
    return bool(text) and (is_number(text) or _TAIL.fullmatch(text) is not None)


def _splits(header: Sequence[Heading], texts: list[str]) -> list[int]:
    return [
        column
        for column, (left, right) in enumerate(pairwise(texts))
        if header[column].field in FIGURE_NAMES and _HEAD.fullmatch(left) and _TAIL.fullmatch(right)
    ]
