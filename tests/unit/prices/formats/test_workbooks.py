"""What a workbook knows beyond its cells: its date system, its formulas and its container."""

import io
from datetime import date, datetime, time

import openpyxl
import pytest
import xlwt
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.unit.prices.samples import BARS, assert_reads, refusal


def xlsx(rows, *, from_1904=False):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def xls(rows, *, from_1904=False):
    book, saved = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet, dated = book.add_sheet("Prices"), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            value = xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell
            sheet.write(row, column, value, *[dated] * isinstance(cell, date))
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("write", [xlsx, xls])
@pytest.mark.parametrize("origin", [date(1899, 12, 30), date(1904, 1, 1)])
@pytest.mark.parametrize("bare", [True, False])
def test_dates_follow_the_workbooks_date_system(write, origin, bare):
    rows = [[(b.d - origin).days if bare else b.d, b.c] for b in BARS]
    assert_reads(write([["Date", "Close"], *rows], from_1904=origin.year == 1904))


def test_an_xls_keeps_the_time_of_day():
    rows = [[datetime.combine(b.d, time(hour)), price] for b in BARS for hour, price in ((16, b.c), (9, b.o))]
    assert_reads(xls([["Date", "Close"], *rows]))


@pytest.mark.parametrize("write", [xlsx, xls])
def test_an_adjusted_close_of_formulas_without_values_is_not_dropped(write):
    data = write([["Date", "Close", "Adj Close"], *([b.d, b.c, f"=B{b.n + 2}*0.9"] for b in BARS)])
    error = refusal(data)
    assert (error.code, error.extra["choices"]) == ("uncalculated_formulas", ["Close"])
    assert_reads(data, column="Close")


@pytest.mark.parametrize("write", [xlsx, xls])
def test_a_blank_adjusted_close_without_formulas_gives_way_with_a_warning(write):
    reading = assert_reads(write([["Date", "Close", "Adj Close"], *([b.d, b.c] for b in BARS)]))
    assert [warning.code for warning in reading.warnings] == ["adjustment_unused"]


def test_an_xls_whose_directory_is_out_of_order_is_read():
    data = bytearray(xls([["Date", "Close"], *([b.d, b.c] for b in BARS)]))
    # A second, empty stream with a longer name belongs to the right of the workbook's. This links it to the left.
    entry, name = data.index("Workbook".encode("utf-16-le")), "SummaryInformation\0".encode("utf-16-le")
    data[entry + 68 : entry + 72] = (2).to_bytes(4, "little")
    data[entry + 128 : entry + 196] = name.ljust(64, b"\0") + bytes([len(name), 0, 2, 1])
    assert_reads(bytes(data))


def test_an_xls_without_a_container_is_read():
    data = xls([["Date", "Close"], *([b.d, b.c] for b in BARS)])
    assert_reads(data[data.index(b"\x09\x08\x10\x00") :])


@pytest.mark.parametrize("write", [xlsx, xls])
def test_dates_of_formulas_without_values_do_not_make_a_history_undated(write):
    data = write([["Date", "Close"], *([f"=45600-{b.n}", b.c] for b in BARS)])
    assert refusal(data).code == "uncalculated_formulas"
