"""Price files over HTTP: what the reader finds reaches the user, and its cures work."""

import gzip
import io
import random
import sys
import zipfile

import pytest

from tests.support.service import codes, ok, refused
from tests.unit.prices.samples import ADJUSTED, BARS, CLOSES, DATES, european, lines, make_bars, workbook


def send(api, symbol, body, **query):
    return api.post(f"/v1/underlyings/{symbol}/history", content=body, params={"train": False, **query})


GERMAN = lines(
    "Kursliste\nDatum;Eröffnung;Schlusskurs;Schlusskurs bereinigt",
    lambda b: f"{b.d:%d.%m.%Y};{european(b.o)};{european(b.c)};{str(b.adj).replace('.', ',')}",
    BARS[::-1],
).encode("cp1252")
SHEET = workbook(
    Notes=[["Exported today"]], Prices=[["Date", "Close", "Adj Close"], *([b.d, b.c, b.adj] for b in BARS)]
)


@pytest.mark.parametrize(
    ("body", "read_as"),
    [
        (GERMAN, {"format": "csv", "encoding": "cp1252", "date_format": "%d.%m.%Y", "decimal": ","}),
        (gzip.compress(GERMAN), {"compression": "gzip", "column": "Schlusskurs bereinigt"}),
        (SHEET, {"format": "xlsx", "sheet": "Prices", "close_column": "Close"}),
    ],
    ids=["text", "gzip", "xlsx"],
)
def test_an_export_is_stored_as_written(api, symbol, body, read_as):
    assert ok(send(api, symbol, body))["read_as"].items() >= read_as.items()
    rows = ok(api.get(f"/v1/underlyings/{symbol}/history"))["prices"]
    expected = list(zip(map(str, DATES), ADJUSTED, CLOSES, strict=True))
    assert [(row["date"], row["price"], row["close"]) for row in rows] == expected


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_refusal_offers_the_choices_that_cure_it(api, symbol, pack):
    body = pack(lines("日期,代码,收盘", lambda b: f"{b.d},甲,{b.o}\n{b.d},乙,{b.c}").encode("gbk"))
    problem = refused(send(api, symbol, body), 422, "ambiguous_ticker", "甲", "乙")
    answer = ok(send(api, symbol, body, **{problem["parameter"]: problem["choices"][1]}))
    assert answer["history"]["last"]["price"] == CLOSES[-1]


@pytest.mark.parametrize(
    ("rows", "code", "cure"),
    [
        (range(30), "suspected_split", {"splits": [{"date": str(DATES[30]), "ratio": 10}]}),
        (range(30), "suspected_split", {"confirmed_dates": [str(DATES[30])]}),
        ([30], "spike", {"excluded_dates": [str(DATES[30])]}),
    ],
)
def test_a_fault_is_warned_of_until_its_cure_is_applied(api, symbol, rows, code, cure):
    body = lines("Date,Close", lambda b: f"{b.d},{b.c * (10 if b.n in rows else 1)}", make_bars(120))
    (warning,) = ok(send(api, symbol, body))["warnings"]
    assert (warning["code"], warning["dates"]) == (code, [str(DATES[30])])
    assert codes(ok(send(api, symbol, body))) == {code}
    ok(api.patch(f"/v1/underlyings/{symbol}", json=cure))
    assert codes(ok(send(api, symbol, body))) == set()


@pytest.mark.parametrize("ratio", [4, 0.1])
def test_a_suspected_split_gives_its_ratio_as_a_field(api, symbol, ratio):
    body = lines("Date,Close", lambda b: f"{b.d},{b.c * (ratio if b.n < 30 else 1)}", make_bars(120))
    (uploaded,) = ok(send(api, symbol, body))["warnings"]
    (stored,) = ok(api.get(f"/v1/underlyings/{symbol}"))["warnings"]
    assert uploaded["ratio"] == stored["ratio"] == ratio


def test_a_small_file_that_unpacks_past_the_limit_is_a_413(api, symbol):
    refused(send(api, symbol, gzip.compress(bytes(2**24), 1) * 17), 413, "file_too_large", "256 MiB")


@pytest.mark.parametrize("start", [b"", b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", b"PAR1", b"\xff\xfe"])
def test_random_bytes_are_refused_and_store_nothing(api, symbol, start):
    assert send(api, symbol, start + random.Random(0).randbytes(2000)).status_code == 422
    assert api.get(f"/v1/underlyings/{symbol}").status_code == 404


@pytest.mark.sqlite_only
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the reading process's memory limit")
def test_a_workbook_that_would_fill_the_memory_is_refused(api, symbol):
    # One shared string of a megabyte in 4,000 cells: 4 GB once each cell holds its own copy.
    book, cells = io.BytesIO(), '<row><c t="s"><v>0</v></c></row>' * 4000
    with zipfile.ZipFile(io.BytesIO(workbook(Prices=[["x"]]))) as small, zipfile.ZipFile(book, "w") as large:
        parts = {name: small.read(name) for name in small.namelist()}
        parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'x' * 2**20}</t></si></sst>"
        parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{cells}</sheetData></worksheet>"
        for name, content in parts.items():
            large.writestr(name, content)
    refused(send(api, symbol, book.getvalue()), 422, "unreadable_file", "too demanding")
