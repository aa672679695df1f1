"""Which columns give the opens, highs and lows, and on which scale."""

import io
import json
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from app.intake.uploads import price_rows
from app.prices.merge import same
from app.tables import csv_text
from tests.unit.prices.samples import (
    ADJUSTED,
    BARS,
    CLOSES,
    assert_bars,
    assert_reads,
    european,
    lines,
    make_bars,
    multiples,
    ohlc,
    read,
    workbook,
)

HEADER = "Date,Open,High,Low,Close"
OTHER = make_bars(seed=1)
RECORDS = [{"date": str(b.d), "open": b.o, "high": b.h, "low": b.lo, "close": b.c} for b in BARS]


def plain(b):
    return f"{b.d},{ohlc(b)}"


def adjusted(b):
    return ohlc(b, scale=b.adj / b.c)


def parquet(records):
    saved = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(records), saved)
    return saved.getvalue()


def by_field(b):
    other = OTHER[b.n]
    return f"{b.d},{other.c},{b.c},{other.h},{b.h},{other.lo},{b.lo},{other.o},{b.o}"


def in_blocks(b):
    return f"{b.d},{ohlc(OTHER[b.n])},{ohlc(b)}"


WITH_BARS = {
    "newest first": (lines(HEADER, plain, BARS[::-1]), {}),
    "chinese": (lines("日期,前收盘,开盘价,最高价,最低价,收盘价", lambda b: f"{b.d},{b.prev},{ohlc(b)}"), {}),
    "german": (
        lines("Datum;Erster;Hoch;Tief;Schluss", lambda b: ";".join([str(b.d), *map(european, (b.o, b.h, b.lo, b.c))])),
        {},
    ),
    "unknown words": (lines("Dato,Åpning,Høy,Lav,Sluttkurs", plain), {}),
    "no header": (lines("", lambda b: f"{b.t}000,{ohlc(b)},{b.v},{b.t + 86399}999"), {}),
    "no header, low first": (lines("", lambda b: f"{b.t},{b.lo},{b.h},{b.o},{b.c},{b.v}"), {}),
    "yearly extremes beside": (
        lines("Date,52 Week High,Year Low,High (52w),Open,High,Low,Close", lambda b: f"{b.d},1900,900,1900,{ohlc(b)}"),
        {},
    ),
    "two currencies": (
        lines(
            "Date,Open (CNY),High (CNY),Low (CNY),Open (USD),High (USD),Low (USD),Close (USD)",
            lambda b: f"{b.d},{7 * b.o},{7 * b.h},{7 * b.lo},{ohlc(b)}",
        ),
        {},
    ),
    "bid and ask": (
        lines(
            "Date,AskOpen,AskHigh,AskLow,AskClose,BidOpen,BidHigh,BidLow,BidClose",
            lambda b: f"{b.d},{ohlc(b, scale=1.0001)},{ohlc(b)}",
        ),
        {"column": "BidClose"},
    ),
    "header rows": (
        lines("Price,Close,Close,High,High,Low,Low,Open,Open\nTicker" + ",X,Y" * 4 + "\nDate" + "," * 8, by_field),
        {"ticker": "Y"},
    ),
    "merged header cells": (lines(",X,,,,Y,,,\nDate" + ",Open,High,Low,Close" * 2, in_blocks), {"column": "9"}),
    "tickers in headers": (
        lines("Date,X.Open,X.High,X.Low,X.Close,Y.Open,Y.High,Y.Low,Y.Close", in_blocks),
        {"ticker": "Y"},
    ),
    "repeated headers": (lines("Date" + ",Open,High,Low,Close" * 2, in_blocks), {"column": "9"}),
    "long": (lines(f"Symbol,{HEADER}", lambda b: f"X,{plain(OTHER[b.n])}\nY,{plain(b)}"), {"ticker": "Y"}),
    "json rows": (json.dumps({"prices": RECORDS}).replace("close", "price"), {}),
    "json letters": (json.dumps([{"t": b.t, "o": b.o, "h": b.h, "l": b.lo, "c": b.c} for b in BARS]), {}),
    "json columns": (json.dumps({name: [row[name] for row in RECORDS] for name in RECORDS[0]}), {}),
    "parquet": (parquet(RECORDS), {}),
    "workbook": (workbook(Prices=[list(RECORDS[0]), *(list(row.values()) for row in RECORDS)]), {}),
}
ADJUSTED_BARS = {
    "beside the traded close": (f"{HEADER},Adj Close", lambda b: f"{plain(b)},{b.adj}"),
    "no header": ("", lambda b: f"{plain(b)},{b.adj}"),
    "both sets": (f"{HEADER},adjOpen,adjHigh,adjLow,adjClose", lambda b: f"{plain(b)},{adjusted(b)}"),
    "adjusted set only": ("Date,Close,Adj Open,Adj High,Adj Low,Adj Close", lambda b: f"{b.d},{b.c},{adjusted(b)}"),
    "adjusted without saying so": ("Date,Close,Open,High,Low,Adj Close", lambda b: f"{b.d},{b.c},{adjusted(b)}"),
    "a third close": (
        "date,open,high,low,close,closeadj,closeunadj",
        lambda b: f"{b.d},{ohlc(b, scale=0.5)},{b.adj},{b.c}",
    ),
}
WITHOUT_BARS = {
    "yearly extremes": ("Date,52 Week High,52 Week Low,Close", lambda b: f"{b.d},1900,900,{b.c}", {}),
    "bid and ask": ("Date,Bid Open,Bid High,Bid Low,Close", plain, {}),
    "bands": ("Date,Basis,Upper,Lower,Close", lambda b: f"{b.d},{b.prev},{b.prev * 1.2},{b.prev * 0.8},{b.c}", {}),
    "tickers that are words": ("Date,OPEN,LOW,HD", lambda b: f"{b.d},{b.adj},{b.c - 50},{b.c}", {"column": "HD"}),
    "an open as the price": (HEADER, plain, {"column": "Open"}),
    "an unnamed open as the price": ("", plain, {"column": "2"}),
    "empty columns": (HEADER, lambda b: f"{b.d},0,,N/A,{b.c}", {}),
}


@pytest.mark.parametrize("layout", WITH_BARS)
def test_bars_are_found(layout):
    data, options = WITH_BARS[layout]
    assert_bars(assert_reads(data, **options).history, multiples())


@pytest.mark.parametrize("layout", ADJUSTED_BARS)
def test_bars_are_paired_with_the_close_on_their_own_scale(layout):
    assert_bars(assert_reads(lines(*ADJUSTED_BARS[layout]), ADJUSTED, CLOSES).history, multiples())


@pytest.mark.parametrize("layout", WITHOUT_BARS)
def test_other_columns_are_not_taken_for_bars(layout):
    header, row, options = WITHOUT_BARS[layout]
    reading = read(lines(header, row), **options)
    assert (reading.history.bars, reading.warnings) == (None, [])
    assert "high_column" not in reading.read_as


def test_a_dividend_too_small_to_show_leaves_the_pairing_to_the_headers():
    reading = read(lines(f"{HEADER},Adj Close", lambda b: f"{plain(b)},{b.c * 0.9999}"))
    assert_bars(reading.history, multiples())
    assert [reading.read_as[f"{name}_column"] for name in ("open", "high", "low")] == ["Open", "High", "Low"]


def test_a_factor_and_a_last_price_leave_the_bars_in_proportion():
    text = lines(f"{HEADER},adj_factor", lambda b: f"{b.d},{ohlc(b, scale=1 + (b.n < 30))},{1 + (b.n >= 30)}")
    assert read(text).history.prices == pytest.approx(CLOSES)
    assert_bars(read(text).history, multiples())
    assert_bars(read(lines(HEADER, plain), last_price=10).history, multiples())


def test_traded_bars_beside_an_adjusted_close_alone_are_left_out_aloud():
    reading = assert_reads(lines("Date,Open,High,Low,Adj Close", lambda b: plain(replace(b, c=b.adj))), ADJUSTED)
    (warning,) = reading.warnings
    assert (reading.history.bars, warning.code) == (None, "bars_unused")
    assert "'High'" in warning.message


def test_a_bad_cell_or_a_short_row_only_loses_its_own_value():
    rows = [[str(b.d), b.c, b.v, b.o, b.h, b.lo] for b in BARS]
    expected = multiples()
    for row, cell in enumerate(["", "0", "-5", "12x", "1,5", "inf", "1e999", "#REF!"]):
        rows[row][3 + row % 3], expected[row, row % 3] = cell, np.nan
    rows[20], expected[20, 1:] = rows[20][:4], np.nan
    text = lines("Date;Close;Volume;Open;High;Low", lambda row: ";".join(map(str, row)), rows)
    assert_bars(assert_reads(text).history, np.where(np.isnan(expected), np.nan, multiples()))


def test_intraday_bars_give_their_day_s():
    def hours(b):
        middle = (b.o + b.c) / 2
        return f"{b.d} 12:00,{middle},{middle},{b.lo},{b.c}\n{b.d} 10:00,{b.o},{b.h},{min(b.o, middle)},{middle}"

    assert_bars(assert_reads(lines(HEADER, hours)).history, multiples())


def test_intraday_prices_give_a_bar_to_the_whole_days_that_have_enough_of_them():
    prices = [101, 104, 97, *[100] * 20, 102]
    hours = {"2024-01-02": range(8, 24), "2024-01-03": range(24), "2024-01-04": range(3), "2024-01-05": range(24)}
    hours["2024-01-08"] = range(24)
    rows = [f"{day} {hour:02}:00,{prices[hour]}" for day in hours for hour in hours[day]]
    reading = read("\n".join(["Time,Last", *rows]))
    whole, none = np.array([101, 104, 97]) / 102, [np.nan] * 3
    assert_bars(reading.history, [none, whole, none, whole, whole])
    assert (reading.read_as["high_column"], reading.sampled_bars) == ("Last", True)


@pytest.mark.parametrize("level", [0.00002, 1.1, 101.3, 64_000])
def test_bars_come_back_with_the_digits_that_were_sent(level):
    sent = [[float(f"{value * level / 1480:.7g}") for value in (b.o, b.h, b.lo, b.c)] for b in BARS]
    rows = price_rows(read(lines(HEADER, lambda b: ",".join(map(str, [b.d, *sent[b.n]])))).history)
    assert [[row[name] for name in ("open", "high", "low", "price")] for row in rows] == sent


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    "write", [csv_text, lambda rows: json.dumps({"prices": rows}, sort_keys=True)], ids=["csv", "json"]
)
def test_a_download_reads_back_as_the_same_history(write, dated):
    history = read(
        lines(f"{HEADER},Adj Close", lambda b: f"{plain(b) if b.n > 9 else f'{b.d},,,,{b.c}'},{b.adj}")
    ).history
    history = history if dated else replace(history, dates=None)
    rows = price_rows(history)
    assert (rows[0]["high"], rows[10]["high"]) == (None, pytest.approx(BARS[10].h * 0.97))
    assert same(read(write(rows)).history, history)


def test_a_vendor_s_price_beside_its_bars_is_not_taken_for_the_service_s_own():
    assert_bars(assert_reads(lines(f"{HEADER},Price", lambda b: f"{plain(b)},{b.prev}")).history, multiples())
