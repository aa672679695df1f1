import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile
from datetime import datetime, time
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from app.prices import limits
from app.prices.limits import MAX_BODY_BYTES
from app.prices.reader import is_plain_text
from tests.unit.prices.samples import BARS, CLOSES, DATES, assert_reads, lines, refusal, workbook

CSV = lines("Date,Close", lambda b: f"{b.d},{b.c}").encode()
SHEET = [["Date", "Close"], *([b.d, b.c] for b in BARS)]


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def parquet(**columns):
    saved = io.BytesIO()
    pq.write_table(pa.table(columns), saved)
    return saved.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in ("office", "table")
    )
    table = f'<table:table table:name="Prices">{rows}</table:table>'
    body = f"<office:body><office:spreadsheet>{table}</office:spreadsheet></office:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
        }
    )


def ods_row(bar, attributes=""):
    return (
        f'<table:table-row{attributes}><table:table-cell office:value-type="date" office:date-value="{bar.d}"/>'
        f'<table:table-cell office:value-type="float" office:value="{bar.c}"/>'
        '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    )


FILES = {
    "xlsx": workbook(Prices=SHEET),
    "ods": ods("".join(map(ods_row, BARS))),
    "xls": (Path(__file__).parent / "closes.xls").read_bytes(),
    "parquet": parquet(date=DATES, close=CLOSES),
    "csv": CSV,
}
PACKERS = {
    "bare": bytes,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped({"folder/": "", "folder/prices": data, "__MACOSX/._prices": "x"}),
}


@pytest.mark.parametrize("packer", PACKERS)
@pytest.mark.parametrize("kind", FILES)
def test_every_format_is_read_bare_or_packed(kind, packer):
    data = PACKERS[packer](FILES[kind])
    assert assert_reads(data).read_as["format"] == kind
    assert is_plain_text(data) == ((kind, packer) == ("csv", "bare"))


@pytest.mark.parametrize("data", [*list(FILES.values())[:4], gzip.compress(CSV)], ids=[*list(FILES)[:4], "gzip"])
def test_a_file_cut_short_is_refused(data):
    assert refusal(data[: len(data) // 2]).code == "damaged_file"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "gb18030"])
def test_encodings_and_line_ends_are_found(encoding, newline):
    assert_reads(lines("日期\t开盘\t收盘", lambda b: f"{b.d}\t{b.o}\t{b.c}").replace("\n", newline).encode(encoding))


def test_a_ticker_in_a_code_page_shows_which_it_is():
    text = lines("Date,Name,Close", lambda b: f"{b.d},Газ,{b.o}\n{b.d},Нефть,{b.c}").encode("cp1251")
    assert assert_reads(text, ticker="Нефть").read_as["encoding"] == "cp1251"
    assert refusal(text, encoding="windows-1251").extra["choices"] == ["Газ", "Нефть"]
    assert refusal(text, encoding="utf-8").code == "wrong_encoding"


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("米ドル,英ポンド,ユーロ", "cp932"),
        ("三菱商事,東京電力", "cp932"),
        ("トヨタ自動車,日立", "euc_jp"),
        ("贵州茅台,万科", "gbk"),
        ("台積電,鴻海", "big5"),
        ("삼성전자,현대차", "cp949"),
        ("Сбербанк,Лукойл", "cp1251"),
        ("Gold £,Nestlé", "cp1252"),
    ],
)
def test_names_without_a_known_word_show_their_encoding_by_their_letters(names, encoding):
    error = refusal(lines(f"Date,{names}", lambda b: f"{b.d}" + f",{b.c}" * len(names.split(","))).encode(encoding))
    assert error.extra["choices"] == names.split(",")
    assert "send encoding" in error.detail


@pytest.mark.parametrize("encoding", ["klingon", "base64", "rot13", "idna", "\x00"])
def test_an_unknown_encoding_is_refused(encoding):
    assert refusal(CSV, encoding=encoding).code == "unknown_encoding"


def test_the_only_sheet_with_prices_is_read():
    data = workbook(Notes=[["Made on", BARS[0].d], ["Rows", 60]], Blank=[], Prices=[["Title"], [], *SHEET])
    assert assert_reads(data).read_as["sheet"] == "Prices"


def test_several_sheets_of_prices_need_a_sheet():
    data = workbook(First=[["Date", "AAA"], *([b.d, b.o] for b in BARS)], Second=SHEET)
    assert (
        refusal(data).extra
        == refusal(data, sheet="Third").extra
        == {"parameter": "sheet", "choices": ["First", "Second"]}
    )
    assert_reads(data, sheet="second")
    assert_reads(data, sheet="2")


def test_a_sheets_refusal_names_the_row_as_the_spreadsheet_numbers_it():
    assert (
        "row 5" in refusal(workbook(Prices=[[], [], *([None, *row] for row in SHEET[:2]), [None, DATES[1], -1]])).detail
    )


def test_typed_numbers_have_no_decimal_mark_to_find():
    assert_reads(workbook(Prices=[["Datum", "Kurs"], [DATES[0], 1.234]]), [1.234], dates=DATES[:1], decimal=",")


def test_lines_pasted_into_one_column_are_split():
    assert_reads(workbook(Prices=[[line] for line in CSV.decode().splitlines()]))


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/New_York"])
def test_a_parquet_timestamp_keeps_its_local_date(zone):
    moments = [datetime.combine(day, time(), zone and ZoneInfo(zone)) for day in DATES]
    closes = [Decimal(f"{close:.2f}") for close in CLOSES]
    assert_reads(parquet(Close=closes, tags=[[1]] * 60, __index_level_0__=pa.array(moments, pa.timestamp("ns", zone))))


def test_reading_imports_no_pandas_and_text_no_native_library(tmp_path):
    (tmp_path / "prices").write_bytes(
        parquet(date=pa.array(DATES).cast(pa.timestamp("ns")), name=["A"] * 60, close=CLOSES)
    )
    script = f"""
import sys
from app.prices.reader import ReadOptions, read_prices
read_prices({CSV!r}, ReadOptions())
assert not {{"pyarrow", "python_calamine"}} & sys.modules.keys()
read_prices(open(sys.argv[1], "rb").read(), ReadOptions())
assert "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "prices"], check=True)


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"\n<!DOCTYPE html><html><body>Sign in</body></html>", "web_page"),
        (b"<table><tr><td>2024-01-02</td><td>10</td></tr></table>", "web_page"),
        (b'<?xml version="1.0"?><rates/>', "unsupported_format"),
        (b"%PDF-1.7", "unsupported_format"),
        (bytes(range(256)), "unsupported_format"),
        (gzip.compress(gzip.compress(gzip.compress(CSV))), "unsupported_format"),
        (zipped({"a.csv": CSV, "b.csv": CSV}), "several_files"),
    ],
    ids=["page", "html table", "xml", "pdf", "binary", "three archives", "two files"],
)
def test_other_kinds_of_file_are_named_for_what_they_are(data, code):
    assert refusal(data).code == code


def far_cell():
    with zipfile.ZipFile(io.BytesIO(FILES["xlsx"])) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    return zipped(members | {sheet: members[sheet].replace(b'r="B61"', b'r="ALL1048576"')})


TOO_LARGE = {
    "body": lambda: bytes(MAX_BODY_BYTES + 1),
    "unpacked": lambda: gzip.compress(bytes(2**24), 1) * (limits.MAX_UNPACKED_BYTES // 2**24 + 1),
    "rows": lambda: b"1\n" * (limits.MAX_ROWS + 2000),
    "columns": lambda: b"1," * (limits.MAX_COLUMNS + 1),
    "line": lambda: b"1" * (3 * limits.MAX_LINE_BYTES),
    "json values": lambda: b"[" + b"[]," * 5_000_000 + b"[]]",
    "parquet rows": lambda: parquet(close=pa.repeat(1.0, limits.MAX_ROWS + 2000)),
    "far cell": far_cell,
    "repeated row": lambda: ods(ods_row(BARS[0], ' table:number-rows-repeated="900000000"')),
}


@pytest.mark.parametrize("limit", TOO_LARGE)
def test_a_file_past_a_limit_is_a_413(limit):
    assert refusal(TOO_LARGE[limit]()).status == 413


def test_bzip2_is_read_at_any_level():
    assert_reads(bz2.compress(lines("Date,Close", lambda b: f"{b.d},{b.c}").encode(), 5))
