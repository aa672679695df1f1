"""Seeded properties: any dialect reads back exactly, and any bytes give a history or a refusal."""

import csv
import gzip
import io
import json
import random

import numpy as np
import pytest

from app.errors import RefusalError
from app.prices.cleaning import clean
from app.prices.history import HistorySettings
from tests.unit.prices.formats.test_formats import FILES
from tests.unit.prices.formats.test_json import SHAPES
from tests.unit.prices.samples import BARS, assert_reads, european, make_bars, read, workbook

LANGUAGES = [
    (("Date", "Close", "Open", "Prev Close", "Volume"), "cp1252"),
    (("Datum", "Schlusskurs", "Eröffnung", "Vortag", "Stück"), "cp1252"),
    (("日期", "收盘价", "开盘价", "前收盘", "成交量"), "gb18030"),
    (("日期", "收盤價", "開盤價", "昨收", "成交股數"), "big5"),
    (("日付", "終値", "始値", "前日終値", "出来高"), "shift_jis"),
    (("일자", "종가", "시가", "전일종가", "거래량"), "euc-kr"),
    (("Дата", "Закрытие", "Открытие", "Пред. закрытие", "Объем"), "cp1251"),
]
DATE_FORMATS = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%B %d, %Y", "%Y/%m/%d 16:00"]
NUMBERS = [str, "{:,.2f}".format, "${:.2f}".format, european, lambda value: european(value).replace(".", " ")]


def in_a_random_dialect(bars, choose):
    names, code_page = choose.choice(LANGUAGES)
    case, form, number = choose.choice([str, str.upper, str.lower]), choose.choice(DATE_FORMATS), choose.choice(NUMBERS)
    columns = choose.sample([0, 1, *choose.sample([2, 3, 4], 3)[: (extra := choose.randrange(4))]], 2 + extra)
    rows = [[f"{b.d:{form}}", number(b.c), number(b.o), number(b.prev), b.v] for b in bars][:: choose.choice([1, -1])]
    rows = [[row[column] for column in columns] for row in [[case(name) for name in names], *rows]]
    for _ in range(choose.randrange(3)):
        rows.insert(choose.randrange(len(rows)), choose.choice([[], [""] * len(columns)]))
    rows = choose.choice([[], [["ABCD 2024"]], [["Exported", "2024-05-06"], []]]) + rows
    rows += choose.choice([[], [["Source: a vendor, 2024"]]])
    text = io.StringIO()
    quoting, end = choose.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), choose.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=choose.choice(",;\t|"), quoting=quoting, lineterminator=end).writerows(rows)
    if choose.random() < 0.1:
        return workbook(Prices=rows)
    return choose.choice([bytes, gzip.compress])(
        text.getvalue().encode(choose.choice([code_page, "utf-8", "utf-8-sig", "utf-16"]))
    )


@pytest.mark.parametrize("seed", range(250))
def test_a_random_series_in_a_random_dialect_reads_back_exactly(seed):
    choose = random.Random(seed)
    start = f"{choose.randrange(1985, 2030)}-{choose.randrange(1, 13):02}-{choose.randrange(1, 29):02}"
    bars = make_bars(choose.randrange(25, 220), seed, start, level=10 ** choose.uniform(0.5, 6))
    assert_reads(in_a_random_dialect(bars, choose), [b.c for b in bars], dates=[b.d for b in bars])


def mangled(data, choose):
    data = bytearray(data)
    for _ in range(choose.choice([1, 2, 10])):
        at = choose.randrange(min(len(data), choose.choice([60, 10**6])) + 1)
        piece = choose.choice([b"", choose.randbytes(2), *(bytes([byte]) for byte in b'\n",;[]{}-.:09e '), b"9" * 30])
        data[at : at + choose.choice([0, 1, 1, 8, 300])] = piece
    return bytes(data)


def random_json(choose, depth=0):
    leaves = [None, True, 0, -1, 1.5, 45000, 1.7e12, 1e300, "", "2024-01-02", "1/2/24", "x", "\ud800", float("nan")]
    keys = [
        "date",
        "close",
        "price",
        "prices",
        "data",
        "index",
        "columns",
        "meta",
        "name",
        "0",
        "1",
        "2024-01-02",
        "t",
        "c",
    ]
    kind = choose.random() * (depth + 1)
    if kind > 1:
        return choose.choice(leaves)
    if choose.random() < 0.5:
        return [random_json(choose, depth + 1) for _ in range(choose.randrange(4))]
    return {key: random_json(choose, depth + 1) for key in choose.sample(keys, choose.randrange(4))}


def random_cells(choose):
    cells = [
        "Date",
        "Close",
        "Time",
        "Year",
        "Month",
        "Symbol",
        "Adj Factor",
        "",
        "0",
        "1",
        "-5",
        "1.5",
        "1,234",
        "45000",
        "20240102",
    ]
    cells += [
        "1700000000",
        "1" + "0" * 18,
        "2024-01-02",
        "0000-00-00",
        "9999-12-31 23:59",
        "1/2/24",
        "9:30",
        "Jan 24",
        "²",
    ]
    columns = [choose.sample(cells, choose.choice([1, 2, 4])) for _ in range(choose.randrange(1, 7))]
    rows = [[choose.choice(cells) for _ in columns] for _ in range(choose.randrange(3))]
    rows += [[choose.choice(column) for column in columns] for _ in range(choose.choice([0, 1, 3, 12]))]
    return "\n".join(choose.choice(";\t ").join(row[: choose.choice([1, *[9] * 9])]) for row in rows)


def hostile_file(choose):
    return choose.choice(
        [
            lambda: choose.randbytes(choose.randrange(200)),
            lambda: mangled(in_a_random_dialect(BARS[:15], choose), choose),
            lambda: mangled(json.dumps(choose.choice(list(SHAPES.values()))).encode(), choose),
            lambda: mangled(FILES[choose.choice(["xlsx", "xls", "ods", "parquet"])], choose),
            lambda: json.dumps(random_json(choose)).encode(),
            lambda: random_cells(choose).encode(),
        ]
    )()


def check_history_or_refusal(choose):
    some = [{"column": "2"}, {"ticker": "1"}, {"date_format": "%d/%m/%y"}, {"decimal": ","}, {"last_price": 2.0}]
    try:
        reading = read(hostile_file(choose), **choose.choice([{}] * 10 + some))
    except RefusalError as error:
        status, said = error.status, [error.detail, error.extra]
    else:
        history = reading.history
        assert len(history) == len(history.closes) > 0
        assert all(np.isfinite(values).all() and (values > 0).all() for values in (history.prices, history.closes))
        if history.dates is not None:
            assert sorted(set(history.dates.tolist())) == [day.replace() for day in history.dates.tolist()]
        warnings = reading.warnings + clean(history, HistorySettings(steps_per_year=252)).warnings
        status, said = 422, [reading.read_as, [warning.as_json() for warning in warnings]]
    assert status in (413, 422)
    assert b"\\u0000" not in json.dumps(said, ensure_ascii=False).encode()


@pytest.mark.parametrize("seed", range(10))
def test_any_bytes_give_a_sound_history_or_a_refusal(seed):
    choose = random.Random(seed)
    for _ in range(120):
        check_history_or_refusal(choose)
