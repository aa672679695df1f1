"""What a workbook shows that its values do not tell: a percentage, an error, or a formula with no result.

A cell that shows 103% holds 1.03, which on a currency is also a price. An error would pass for an empty cell.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, iterparse

from app.prices.formats.workbooks import native_reader
from app.prices.table import Cell, as_label

Shown = Iterator[tuple[tuple[int, int], Cell]]
"""Cells by their row, from 1, and their column, from 0."""

_BUILT_IN = {"9": "0%", "10": "0.00%"}
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[[^]]*\]')
_NO_RESULT = "#FORMULA WITHOUT A RESULT"


class Percent(float):
    """The number before the sign: 103 for 103%."""


def shown_cells(data: bytes, kind: str, sheet: str) -> dict[tuple[int, int], Cell]:
    with native_reader(f"an {kind} workbook"):
        return dict({"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](data, sheet))


def _percent(value: float, number_format: str) -> Percent:
    """A sign in quotes is only printed, and does not scale the number."""
    return Percent(f"{value * (100 if '%' in _LITERAL.sub('', number_format) else 1):.15g}")


def _attributes(element: Element) -> dict[str, str]:
    """Without their namespaces, which differ between writers."""
    return {name.rpartition("}")[2]: value for name, value in element.attrib.items()}


def _xlsx(data: bytes, sheet: str) -> Shown:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}

        def found(part: str, path: str) -> list[dict[str, str]]:
            return list(map(_attributes, fromstring(archive.read(parts[part])).findall(path))) if part in parts else []

        sheets = found("xl/workbook.xml", "{*}sheets/{*}sheet")
        link = next(each["id"] for each in sheets if as_label(each["name"]) == sheet)
        target = next(each["Target"] for each in found("xl/_rels/workbook.xml.rels", "*") if each["Id"] == link)
        codes = {each["numFmtId"]: each["formatCode"] for each in found("xl/styles.xml", "{*}numFmts/*")}
        used = [each.get("numFmtId", "") for each in found("xl/styles.xml", "{*}cellXfs/*")]
        styles = {index: codes.get(code) or _BUILT_IN.get(code, "") for index, code in enumerate(used)}
        with archive.open(parts[posixpath.normpath(posixpath.join("/xl", target)).lower()[1:]]) as stream:
            number = 0
            for _, row in iterparse(stream):
                if row.tag.endswith("}row"):
                    number = int(row.get("r", number + 1))
                    yield from _xlsx_row(row, number, styles)
                    row.clear()


def _xlsx_row(row: Element, number: int, styles: dict[int, str]) -> Shown:
    column = -1
    for cell in row.findall("{*}c"):
        letters = cell.get("r", "").rstrip("0123456789").upper()[::-1]
        column = sum((ord(each) - 64) * 26**power for power, each in enumerate(letters)) - 1 if letters else column + 1
        value, kind, style = cell.findtext("{*}v"), cell.get("t", "n"), styles.get(int(cell.get("s", 0)), "")
        if kind == "e":
            yield (number, column), value or "#ERROR"
        elif kind == "n" and not value and cell.find("{*}f") is not None:
            yield (number, column), _NO_RESULT
        elif kind == "n" and value and "%" in style:
            yield (number, column), _percent(float(value), style)


def _xls(data: bytes, sheet: str) -> Shown:
    import xlrd

    workbook = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, ignore_workbook_corruption=True
    )
    cells = next(each for each in workbook.sheets() if as_label(each.name) == sheet)
    for row in range(cells.nrows):
        for column, cell in enumerate(cells.row(row)):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                yield (row + 1, column), xlrd.error_text_from_code.get(int(cell.value), "#ERROR")
            elif cell.ctype == xlrd.XL_CELL_NUMBER:
                style = workbook.format_map.get(workbook.xf_list[cells.cell_xf_index(row, column)].format_key)
                if style and "%" in (style.format_str or ""):
                    yield (row + 1, column), _percent(float(cell.value), style.format_str)


def _ods(data: bytes, sheet: str) -> Shown:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        tables = fromstring(archive.read("content.xml")).findall(".//{*}table")
    table, number = next(each for each in tables if as_label(_attributes(each).get("name", "")) == sheet), 1
    for row in table.findall(".//{*}table-row"):
        height, column = int(_attributes(row).get("number-rows-repeated", 1)), 0
        for cell in row:
            said = _attributes(cell)
            width, kinds = int(said.get("number-columns-repeated", 1)), cell.attrib.values()
            if "percentage" in kinds or "error" in kinds:
                value = _percent(float(said["value"]), "%") if "percentage" in kinds else "#ERROR"
                yield from (((number + i, column + j), value) for i in range(height) for j in range(width))
            column += width
        number += height
