"""The sheets of an xlsx, xls or ods workbook."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from app.errors import RefusalError
from app.prices.limits import MAX_TABLES, check_shape, check_unpacked, too_large
from app.prices.table import Cell, Row, Table, as_label, ask, damaged

if TYPE_CHECKING:
    from python_calamine import CalamineSheet
    from xlrd.sheet import Sheet

_XLSX_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*|/)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,12})""")
_FORMULA_MARKS = (b"</f>", b":f>", b" table:formula=")
_FROM_1904 = re.compile(rb"""\sdate1904=["'](?:1|true)|null-date\s[^<>]*1904-01-01""")
_LAST_SERIAL = 2_900_000  # near the year 9999

_Sheets = tuple[dict[str, bool], Callable[[str], tuple[int, int, Table]]]
"""Whether each sheet is visible, by name, and a function that loads one: its height, its width and its table."""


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
    with native_reader(f"an {kind} workbook"):
        visible, load = _open_xls(data) if kind == "xls" else _open_zipped(data, kind)
        names = [name for name in visible if visible[name]] if sheet is None else [_named(list(visible), sheet)]
        if len(names) > MAX_TABLES:
            raise too_large(f"has more than {MAX_TABLES} sheets")
        tables, cells = [], 0
        for name in names:
            height, width, table = load(name)
            cells += height * width
            check_shape(height, width)
            check_shape(cells // 100, 100)
            if height:
                read_as = {"format": kind, "sheet": as_label(name)}
                tables.append(replace(table, read_as=read_as, name=as_label(name), unit="row"))
        return tables


def _open_zipped(data: bytes, kind: str) -> _Sheets:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    from_1904 = formulas = False
    for content in _checked_parts(data):
        # The library converts date cells, but tells neither the date system nor where a formula has no value.
        from_1904 = from_1904 or _FROM_1904.search(content, 0, 2**20) is not None
        formulas = formulas or any(mark in content for mark in _FORMULA_MARKS)
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def load(name: str) -> tuple[int, int, Table]:
        sheet = workbook.get_sheet_by_name(name)
        table = Table(partial(_rows, sheet, kind), counts_from_1904=from_1904, has_formulas=formulas)
        return sheet.height, sheet.width, replace(table, first_column=sheet.start[1] if sheet.start else 0)

    sheets = [found for found in workbook.sheets_metadata if found.typ == SheetTypeEnum.WorkSheet]
    return {found.name: found.visible == SheetVisibleEnum.Visible for found in sheets}, load


def _open_xls(data: bytes) -> _Sheets:
    """xlrd forgives the untidy containers that vendors' own writers make, which calamine refuses."""
    import xlrd

    # Its remarks would go to standard output, on which a reading process answers.
    workbook = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
    )

    def load(name: str) -> tuple[int, int, Table]:
        sheet, from_1904 = workbook.sheet_by_name(name), bool(workbook.datemode)
        # A formula that was never calculated holds empty text, where a blank cell holds nothing.
        formulas = any(cell.ctype == xlrd.XL_CELL_TEXT and not cell.value for row in sheet.get_rows() for cell in row)
        table = Table(partial(_xls_rows, sheet, from_1904), counts_from_1904=from_1904, has_formulas=formulas)
        return sheet.nrows, sheet.ncols, table

    return {sheet.name: not sheet.visibility for sheet in workbook.sheets()}, load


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


def _xls_rows(sheet: "Sheet", from_1904: bool) -> Iterator[Row]:
    import xlrd

    def value(kind: int, stored: Any) -> Cell:
        if kind == xlrd.XL_CELL_DATE and 0 <= stored < _LAST_SERIAL:
            moment = xlrd.xldate_as_datetime(stored, 1 if from_1904 else 0)
            return str(moment.time() if stored < 1 else moment if stored % 1 else moment.date())
        return "" if kind == xlrd.XL_CELL_ERROR else _cell(bool(stored) if kind == xlrd.XL_CELL_BOOLEAN else stored)

    for row in range(sheet.nrows):
        cells = list(map(value, sheet.row_types(row), sheet.row_values(row)))
        yield row + 1, cells + [""] * (sheet.ncols - len(cells))


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value % timedelta(days=1) if isinstance(value, timedelta) else value)


def _checked_parts(data: bytes) -> Iterator[bytes]:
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
            yield content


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
