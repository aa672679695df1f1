"""Separated text: finds the separator by trying each, and keeping the one that gives dates beside numbers."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

from app.errors import RefusalError
from app.prices.dates.counts import as_count, is_epoch, is_serial
from app.prices.dates.parsing import is_written_date
from app.prices.formats.encodings import open_text
from app.prices.limits import MAX_LINE_BYTES, check_shape, too_large
from app.prices.numerals import is_number
from app.prices.table import Cell, Row, Table, as_text

_ALIGNED, _SPACE, _NONE = "  ", " ", ""
_SEPARATORS = ("\t", ";", "|", ",", "，", "；", "^", "~", _ALIGNED, _SPACE, ":")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_WORD = re.compile(r'"([^"]*)"|((?i:(?:adj|adjusted|prev|previous)\.? )?\S+)')
_SWALLOWED_ROW = re.compile(r"\n[^\n]*\d[,;\t|]\"? ?\d")
_SAMPLE_LINES = 120


def text_table(data: bytes, encoding: str, date_format: str | None, decimal: str | None) -> Table:
    lines = max(data.count(b"\n"), data.count(b"\r"))
    check_shape(lines)
    for start in range(0, len(data) - MAX_LINE_BYTES, MAX_LINE_BYTES):
        if data.find(b"\n", start, start + MAX_LINE_BYTES) < 0 and data.find(b"\r", start, start + MAX_LINE_BYTES) < 0:
            raise too_large(f"has a line of more than {MAX_LINE_BYTES >> 20} MiB")
    with open_text(data, encoding) as stream:
        sample = list(islice((line[:2000] for line in stream if line.strip()), _SAMPLE_LINES))
    separator = _separator(sample, date_format, decimal)
    if len(separator) == 1 and separator != _SPACE and separator.isascii():
        check_shape(lines, data.count(separator.encode()) // (lines + 1))

    def rows() -> Iterator[Row]:
        with open_text(data, encoding) as stream:
            yield from split_lines(stream, separator)

    return Table(rows, {"format": "csv", "encoding": encoding, "separator": separator or None})


def unfolded(table: Table, date_format: str | None) -> Table:
    """Split a lone column whose cells are whole lines, as a spreadsheet in another locale makes of a CSV file."""
    sample = [[cell for cell in cells if cell != ""] for _, cells in islice(table.rows(), _SAMPLE_LINES)]
    if any(len(cells) > 1 for cells in sample):
        return table
    lines = [cells[0][:2000] for cells in sample if cells and isinstance(cells[0], str)]
    separator = _dated_separator(lines, date_format)
    if separator is None:
        return table

    def rows() -> Iterator[Row]:
        for number, cells in table.rows():
            line = "".join(map(as_text, cells)).replace("\n", " ").replace("\r", " ")
            if len(line) > MAX_LINE_BYTES:
                raise too_large(f"has a line of more than {MAX_LINE_BYTES >> 20} MiB")
            yield from ((number, parts) for _, parts in split_lines([line], separator))

    return replace(table, rows=rows, read_as={**table.read_as, "separator": separator})


def split_lines(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator in (_ALIGNED, _SPACE):
        split: Callable[[str], list[str]] = _WIDE_GAP.split if separator == _ALIGNED else _words
        yield from ((number, split(line.strip())) for number, line in enumerate(lines, 1))
        return
    reader = csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and any(_SWALLOWED_ROW.search(cell) for cell in cells):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise RefusalError(
            "broken_row", f"Line {number} opens a quotation mark that is not closed, or holds a huge cell. Correct it."
        ) from error


def _words(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(line)]


def _separator(sample: list[str], date_format: str | None, decimal: str | None) -> str:
    if sample and (declared := re.fullmatch(r'"?sep=([^"\w\n])"?\n', sample[0], re.IGNORECASE)):
        return declared[1]
    if separator := _dated_separator(sample, date_format):
        return separator
    # Under a header of one word, 10,5 is one number.
    if (decimal == "," or "," not in "".join(sample[:1])) and all(is_number(line.strip()) for line in sample[1:]):
        return _NONE
    bare = [re.sub(r'"[^"]*"', "", line.strip()) for line in sample]
    return next((mark for mark in _SEPARATORS[:-1] if 2 * sum(mark in line for line in bare) > len(bare)), _NONE)


def _dated_separator(sample: list[str], date_format: str | None) -> str | None:
    sample = [line for line in sample if re.search(r"\d", line)][-20:]
    count = partial(_dated_rows, sample, date_format)
    scores = {mark: count(mark) for mark in _SEPARATORS if any(mark in line for line in sample)}
    best = max(scores.values(), default=0)
    # Spaces come last and must do clearly better, as they also split "Jan 2, 2024" and "1 234,5".
    return next((mark for mark, score in scores.items() if score and score >= 0.6 * best), None)


def _dated_rows(sample: list[str], date_format: str | None, separator: str) -> int:
    def is_date(cell: Cell) -> bool:
        return is_written_date(cell, date_format) or is_epoch(as_count(cell))

    count = 0
    for line in sample:
        try:
            _, cells = next(split_lines([line], separator))
        except RefusalError:
            continue
        cells = cells[:40]
        serial = len(cells) > 1 and separator != "," and is_serial(as_count(cells[0]))
        date = 0 if serial else next((index for index, cell in enumerate(cells) if is_date(cell)), None)
        count += date is not None and any(is_number(cell) for index, cell in enumerate(cells) if index != date)
    return count
