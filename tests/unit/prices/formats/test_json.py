import json

import pytest

from tests.unit.prices.samples import ADJUSTED, BARS, CLOSES, DATES, assert_reads, read, refusal


def each(write):
    return [write(bar) for bar in BARS]


RECORDS = each(lambda b: {"date": str(b.d), "open": b.o, "close": b.c})
SHAPES = {
    "plain": {"prices": each(lambda b: {"date": str(b.d), "price": b.c})},
    "records": RECORDS,
    "columns": {"date": each(lambda b: str(b.d)), "open": each(lambda b: b.o), "close": CLOSES},
    "dates beside prices": {"dates": each(lambda b: str(b.d)), "prices": CLOSES},
    "series": {str(b.d): b.c for b in BARS},
    "pandas index": {str(b.t * 1000): {"Open": b.o, "Close": b.c} for b in BARS},
    "pandas numbered index": {str(b.n): {"Date": b.t * 1000, "Close": b.c} for b in BARS},
    "pandas numbered columns": {"Date": {str(b.n): b.t * 1000 for b in BARS}, "Close": {str(b.n): b.c for b in BARS}},
    "pandas split": {
        "columns": ["Open", "Close"],
        "index": each(lambda b: b.t * 1000),
        "data": each(lambda b: [b.o, b.c]),
    },
    "pandas split series": {"name": "Close", "index": each(lambda b: b.t * 1000), "data": CLOSES},
    "pandas values": each(lambda b: [b.t * 1000, b.c]),
    "pandas table": {
        "schema": {"fields": [{"name": "date", "type": "datetime"}], "primaryKey": ["date"]},
        "data": RECORDS,
    },
    "header as first row": [["Date", "Open", "Close"], *each(lambda b: [str(b.d), b.o, b.c])],
    "twelve data": {
        "meta": {"symbol": "A"},
        "values": each(lambda b: {"datetime": str(b.d), "close": str(b.c)}),
        "status": "ok",
    },
    "finnhub": {"c": CLOSES, "h": each(lambda b: b.h), "l": each(lambda b: b.lo), "s": "ok", "t": each(lambda b: b.t)},
    "coingecko": {
        "prices": each(lambda b: [b.t * 1000, b.c]),
        "market_caps": each(lambda b: [b.t * 1000, b.c * 1e6]),
        "total_volumes": each(lambda b: [b.t * 1000, b.v]),
    },
    "kraken": {
        "error": [],
        "result": {
            "XABCZUSD": each(lambda b: [b.t, *map(str, (b.o, b.h, b.lo, b.c, (b.h + b.lo) / 2, b.v)), 7]),
            "last": 1,
        },
    },
    "bitfinex": each(lambda b: [b.t * 1000, b.o, b.c, b.h, b.lo, b.v])[::-1],
    "oanda": {
        "instrument": "A_B",
        "candles": each(
            lambda b: {
                "complete": True,
                "time": f"{b.d}T21:00:00.000000000Z",
                "mid": {"o": str(b.o), "h": str(b.h), "l": str(b.lo), "c": str(b.c)},
            }
        ),
    },
    "moex": {
        "history": {"columns": ["TRADEDATE", "OPEN", "CLOSE"], "data": each(lambda b: [str(b.d), b.o, b.c])},
        "history.cursor": {"columns": ["INDEX", "TOTAL"], "data": [[0, 60]]},
    },
    "tushare": {
        "code": 0,
        "data": {
            "fields": ["trade_date", "close", "pre_close"],
            "items": each(lambda b: [f"{b.d:%Y%m%d}", b.c, b.prev]),
        },
    },
    "twse": {
        "fields": ["日期", "收盤價"],
        "data": each(lambda b: [f"113/{b.d:%m/%d}", f"{b.c:,}"]),
        "notes": ["a", "b"],
    },
    "lines in a list": {"data": {"code": "600001", "klines": each(lambda b: f"{b.d},{b.o},{b.c},{b.h},{b.lo},{b.v}")}},
    "midnight in shanghai": {
        "data": {"column": ["timestamp", "close"], "item": each(lambda b: [(b.t - 8 * 3600) * 1000, b.c])}
    },
    "fred": {"observations": each(lambda b: {"realtime_start": "2024-05-01", "date": str(b.d), "value": str(b.c)})},
    "rates by date": {"base": "EUR", "rates": {str(b.d): {"ABC": b.c} for b in BARS}},
    "upbit": each(
        lambda b: {
            "market": "KRW-A",
            "candle_date_time_utc": f"{b.d}T00:00:00",
            "opening_price": b.o,
            "trade_price": b.c,
            "timestamp": b.t * 1000 + 86_399_000,
            "candle_acc_trade_price": b.v,
            "prev_closing_price": b.prev,
        }
    ),
    "records with lists": each(lambda b: {"date": str(b.d), "close": b.c, "tags": ["a"]}),
    "numeric ticker": {"600519": {str(b.d): b.c for b in BARS}},
    "dotnet": each(lambda b: {"Date": f"/Date({b.t * 1000})/", "Close": b.c}),
    "prices beside dividends": {"prices": RECORDS, "dividends": [{"date": "2024-02-01", "amount": 0.5}]},
}


@pytest.mark.parametrize("sort_keys", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_table_is_found_in_any_envelope(shape, sort_keys):
    assert_reads(json.dumps(SHAPES[shape], sort_keys=sort_keys))


def test_a_chart_with_nested_columns_is_read_on_its_exchanges_clock():
    result = {
        "meta": {"symbol": "A.AX", "gmtoffset": 39600, "validRanges": ["1d", "5d"], "regularMarketPrice": 1.0},
        "timestamp": each(lambda b: b.t - 3600),
        "events": {"splits": {"1706745600": {"date": 1706745600, "numerator": 2, "denominator": 1}}},
        "indicators": {"quote": [{"close": CLOSES, "open": each(lambda b: b.o)}], "adjclose": [{"adjclose": ADJUSTED}]},
    }
    assert_reads(json.dumps({"chart": {"result": [result], "error": None}}), ADJUSTED, CLOSES)


def test_json_lines_and_json_in_a_wrapping_are_read():
    assert assert_reads("\n".join(map(json.dumps, RECORDS))).read_as["format"] == "jsonl"
    assert_reads(f"// prices\n{json.dumps(RECORDS, indent=1)}")
    assert_reads(str(RECORDS))
    assert_reads(f"callback({json.dumps(RECORDS)});")


@pytest.mark.parametrize("document", [CLOSES, {"prices": CLOSES}, {str(n): c for n, c in enumerate(CLOSES)}])
def test_bare_numbers_have_no_dates_and_keep_their_order(document):
    assert assert_reads(json.dumps(document), dates=None).steps_per_year is None


@pytest.mark.parametrize("prices", [[10], [0, 1, 2, 3], [45000, 45001, 45003], [20240102, 20240103], [1.7e9, 1.8e9]])
def test_bare_numbers_are_never_dates(prices):
    assert_reads(json.dumps({"prices": prices}), [price for price in prices if price], dates=None)


def test_the_body_may_state_steps_per_year():
    assert read('{"prices": [10.1, 10.3], "steps_per_year": 52}').steps_per_year == 52
    assert refusal('{"prices": [10.1, 10.3], "steps_per_year": "x"}').code == "bad_steps_per_year"


@pytest.mark.parametrize("dated", [True, False])
def test_the_services_own_export_reads_back(dated):
    rows = each(lambda b: {"date": str(b.d) if dated else None, "price": b.adj, "close": b.c})
    dates = DATES if dated else None
    assert_reads(json.dumps({"revision": 3, "prices": rows}), ADJUSTED, CLOSES, dates)
    text = "date,price,close\n" + "".join(f"{row['date'] or ''},{row['price']},{row['close']}\n" for row in rows)
    assert_reads(text, ADJUSTED, CLOSES, dates)


@pytest.mark.parametrize(
    "text", ['{"prices": [{"date": "2024-01-02", "price": 1.5}]}', '{"date": "2024-01-02", "close": 1.5}']
)
def test_one_close_is_a_file(text):
    assert_reads(text, [1.5], dates=DATES[:1])


OTHER = each(lambda b: {"date": str(b.d), "close": b.o})


@pytest.mark.parametrize(
    "document",
    [
        {"bars": {"AAA": OTHER, "BBB": RECORDS}},
        {"AAA": {"values": OTHER}, "BBB": {"values": RECORDS}},
        [{"symbol": "AAA", "historical": OTHER}, {"symbol": "BBB", "historical": RECORDS}],
    ],
)
def test_several_tables_need_a_ticker(document):
    assert refusal(json.dumps(document)).extra == {"parameter": "ticker", "choices": ["AAA", "BBB"]}
    assert_reads(json.dumps(document), ticker="bbb")


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        ('{"2024-01-02": 10, "2024-01-02": 11}', "conflicting_prices", "2024-01-02"),
        ('{"prices": [1, 2], "dry_run": true}', "unknown_field", "dry_run"),
        ('{"prices": [1, 2], "stepsPerYear": 52}', "unknown_field", "stepsPerYear"),
        ('{"prices": [1, 2', "bad_json", "line 1"),
        ('{"prices": []}', "empty_file", "prices"),
        ('{"code": 429, "message": "Too many calls"}', "no_prices", "Too many calls"),
        ('{"code": 429, "status": 7}', "empty_file", "prices"),
        ('{"dates": ["2024-01-02", "2024-01-03"], "prices": [1, 2, 3]}', "uneven_columns", "has 3"),
        ('{"date": ["2024-01-02", "2024-01-03"], "close": [1, 2], "adjclose": [1]}', "uneven_columns", "adjclose"),
        ('{"prices": [1, 2], "splits": []}', "unknown_field", "PATCH"),
        ('{"prices": [1, Infinity]}', "bad_price", "record 2"),
        ('{"prices": [1, true, 3]}', "bad_price", "record 2"),
        ('{"prices": [1, -2]}', "negative_price", "record 2"),
        ('{"prices": [{"date": "2024-02-30", "price": 1}]}', "bad_date", "2024-02-30"),
        ('{"prices": [{"date": "soon", "price": 1}]}', "bad_date", "soon"),
        ("[" * 100_000, "nested_too_deep", "20"),
        ('{"a":' * 30 + "1" + "}" * 30, "nested_too_deep", "20"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_json_is_refused_with_its_cause(text, code, named):
    error = refusal(text)
    assert (error.code, named in error.detail) == (code, True)
