"""Reading blotters against histories that are held in memory, and writing them as workbooks."""

import io
import zipfile
from datetime import date
from functools import cache

import numpy as np
import openpyxl
import xlwt

from app.blotter.drafts import read_drafts
from app.blotter.histories import StoredHistory
from app.blotter.trades import read_trades
from app.market.settings import NO_SETTINGS
from app.prices.history import History, HistorySettings, ReadOptions, Split
from app.store.revisions import Revision

START = "2026-03-16"
INITIALS = {"IDX": 5800.0, "ACME": 95.0, "EURUSD": 1.15, "SMALL": 25.0, "HALVED": 400.0}
"""The closes on START. The histories run from 2025-01-01 to 2026-11-23, and HALVED splits on 2026-06-01."""


@cache
def histories():
    dates = np.arange("2025-01-01", "2026-11-24", dtype="datetime64[D]")
    dates = dates[np.is_busday(dates)]
    drift = 1 + 1e-4 * (dates - np.datetime64(START)).astype(float)
    found = {}
    for symbol, initial in INITIALS.items():
        splits = (Split(date(2026, 6, 1), 2.0),) if symbol == "HALVED" else ()
        closes = initial * drift / np.where(bool(splits) & (dates >= np.datetime64("2026-06-01")), 2, 1)
        revision = Revision.of(1, History(dates, closes, closes), HistorySettings(splits=splits), NO_SETTINGS)
        found[symbol] = StoredHistory(symbol, revision, NO_SETTINGS)
    return found


def read(data, levels=None, **options):
    drafts = read_drafts(data.encode() if isinstance(data, str) else data, ReadOptions(**options))
    return read_trades(drafts, histories(), levels)


def workbook(kind, rows, top=0, left=0):
    """A cell `(1.03, "0%")` has that number format."""
    cells = {
        (row, column): cell if isinstance(cell, tuple) else (cell, "General")
        for row, each in enumerate(rows, top)
        for column, cell in enumerate(each, left)
        if cell != ""
    }
    out = io.BytesIO()
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](cells, out)
    return out.getvalue()


def _xlsx(cells, out):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    sheet = book.create_sheet("Trades")
    for (row, column), (value, style) in cells.items():
        sheet.cell(row + 1, column + 1, value).number_format = style
    book.save(out)


def _xls(cells, out):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Trades")
    for (row, column), (value, style) in cells.items():
        sheet.write(row, column, value, xlwt.easyxf(num_format_str=style))
    book.save(out)


def _ods(cells, out):
    def cell(value=None, style=""):
        if value is None:
            return "<table:table-cell/>"
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind = "percentage" if "%" in style else "float"
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"/>'

    height, width = (max(each) + 1 for each in zip(*cells, strict=True))
    rows = ["".join(cell(*cells.get((row, column), ())) for column in range(width)) for row in range(height)]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {names}><office:body><office:spreadsheet><table:table table:name="Trades">'
            f"{body}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
