"""The sheets of an xlsx, xls or ods workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING

from app.errors import RefusalError
from app.prices.limits import MAX_TABLES, check_shape, check_unpacked, too_large
from app.prices.table import Cell, Row, Table, as_label, ask, damaged

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_XLSX_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,12})""")


@contextmanager
def native_reader(kind: str) -> Iterator[None]:
    """A library that meets a damaged file may raise anything, even a Rust panic, which is no `Exception`."""
    try:
        yield
    except RefusalError:
        raise
    except BaseException as error:
        if isinstance(error, Exception) or type(error).__name__ == "PanicException":
            raise damaged(kind) from error
        raise


def workbook_tables(data: bytes, kind: str, sheet: str | None) -> list[Table]:
    """The sheet asked for, by name or by number from 1; else every visible one."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with native_reader(f"an {kind} workbook"):
        if kind != "xls":
            _check_extent(data)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [found for found in workbook.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
        names = [found.name for found in sheets if found.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_named([found.name for found in sheets], sheet)]
        if len(names) > MAX_TABLES:
            raise too_large(f"has more than {MAX_TABLES} sheets")
        tables, cells = [], 0
        for name in names:
            loaded = workbook.get_sheet_by_name(name)
            cells += loaded.height * loaded.width
            check_shape(loaded.height, loaded.width)
            check_shape(cells // 100, 100)
            if loaded.height:
                read_as = {"format": kind, "sheet": as_label(name)}
                tables.append(Table(partial(_rows, loaded, kind), read_as, as_label(name), "row"))
        return tables


def _named(names: list[str], sheet: str) -> str:
    for name in names:
        if as_label(name).casefold() == as_label(sheet).casefold():
            return name
    if sheet in [str(number) for number in range(1, len(names) + 1)]:
        return names[int(sheet) - 1]
    raise ask("unknown_sheet", f"The workbook has no sheet {as_label(sheet)!r}.", "sheet", map(as_label, names))


def _rows(sheet: "CalamineSheet", kind: str) -> Iterator[Row]:
    with native_reader(f"an {kind} workbook"):
        for number, values in enumerate(sheet.iter_rows(), 1):
            yield number, [value if type(value) is float else _cell(value) for value in values]


def _cell(value: object) -> Cell:
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value)
    return str(value % timedelta(days=1) if isinstance(value, timedelta) else value)


def _check_extent(data: bytes) -> None:
    """A sheet is loaded as one rectangle, so a single far-off cell in a tiny file can ask for gigabytes."""
    unpacked = 0
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            with archive.open(member) as stream:
                # One byte more than it declares shows a member that lies about its size.
                content = stream.read(member.file_size + 1)
            check_unpacked(unpacked := unpacked + len(content))
            if member.filename == "content.xml":
                _check_ods(content)
            elif b"sheetData" in content:
                _check_xlsx(content)


def _check_xlsx(content: bytes) -> None:
    rows, columns = 0, 0
    for start in range(0, len(content), 2**22):
        found = _XLSX_CELL.findall(content, start, start + 2**22 + 1000)
        rows = max([rows, *map(int, {number for _, number in found})])
        for letters in {letters.upper() for letters, _ in found}:
            columns = max(columns, sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1])))
        check_shape(rows, columns)


def _check_ods(content: bytes) -> None:
    row = column = widest = 0
    for tag in _ODS_TAG.finditer(content):
        attributes = tag[2] or b""
        count = int(repeat[1]) if (repeat := _ODS_REPEAT.search(attributes)) else 1
        if tag[1] == b"table":
            row = widest = 0
        elif tag[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value" in attributes:
                check_shape(row, widest := max(widest, column))
