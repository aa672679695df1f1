import gzip
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from urllib.parse import quote

import numpy as np
import pytest

from tests.support.histories import random_walk
from tests.support.service import codes, new_symbol, ok, refused
from tests.unit.prices.samples import lines, make_bars, ohlc

PRICES, DATES = random_walk(300)
CSV = "date,close\n" + "".join(f"{day},{price}\n" for day, price in zip(DATES, PRICES, strict=True))


@pytest.fixture
def api(idle_api):
    return idle_api


def stored(api, symbol, **query):
    return ok(api.get(f"/v1/underlyings/{symbol}/history", params=query))


@pytest.mark.parametrize(
    "body",
    [
        {"content": CSV},
        {"content": CSV, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"content": CSV, "headers": {"Content-Type": "multipart/form-data"}},
        {"files": {"file": ("prices.csv", CSV)}},
        {"files": {"file": (None, CSV)}},
        {"json": {"prices": [{"date": str(day), "price": price} for day, price in zip(DATES, PRICES, strict=True)]}},
    ],
    ids=["raw", "curl's label", "a false label", "multipart", "multipart text", "json"],
)
def test_a_file_is_stored_exactly_however_it_is_sent(api, symbol, body):
    response = api.post(f"/v1/underlyings/{symbol}/history", **body)
    assert response.status_code == 201
    history = response.json()["history"]
    assert (history["revision"], history["rows"], history["last"]) == (1, 300, {"date": "2024-06-28", "price": 100})
    assert history["steps_per_year"] == pytest.approx(261, rel=0.01)
    expected = [{"date": str(day), "price": price, "close": price} for day, price in zip(DATES, PRICES, strict=True)]
    assert stored(api, symbol)["prices"] == [row | dict.fromkeys(("open", "high", "low")) for row in expected]


def test_a_history_without_dates_needs_its_steps_per_year(api, symbol):
    assert "steps_per_year" in api.post_history(symbol, PRICES).json()["detail"]
    refused(api.get(f"/v1/underlyings/{symbol}"), 404, "unknown_underlying", symbol)
    assert api.upload(symbol, PRICES, steps_per_year=250)["history"]["last"] == {"date": None, "price": 100}
    split = {"splits": [{"date": "2024-01-02", "ratio": 2}]}
    refused(api.patch(f"/v1/underlyings/{symbol}", json=split), 422, "no_dates", "splits")


def test_revisions_never_change_and_a_repeat_makes_none(api, symbol):
    api.upload(symbol, PRICES[:200], DATES[:200])
    first = stored(api, symbol)
    assert api.upload(symbol, PRICES[190:], DATES[190:])["history"]["rows"] == 300
    repeat = api.post_history(symbol, PRICES[250:], DATES[250:], rate=0.02)
    assert (repeat.status_code, repeat.json()["history"]["revision"]) == (200, 2)
    assert ok(api.get(f"/v1/underlyings/{symbol}"))["rate"] == 0.02
    assert stored(api, symbol, revision=1) == first
    listed = ok(api.get(f"/v1/underlyings/{symbol}/history/revisions"))["items"]
    assert [(item["revision"], item["rows"]) for item in listed] == [(2, 300), (1, 200)]
    refused(api.get(f"/v1/underlyings/{symbol}/history?revision=3"), 404, "unknown_revision", 3)


def test_a_refused_upload_stores_neither_prices_nor_settings(api, symbol):
    api.upload(symbol, PRICES, DATES, rate=0.01)
    before = ok(api.get(f"/v1/underlyings/{symbol}"))
    response = api.post_history(symbol, [55.0], DATES[-1:], rate=0.05, train=True)
    refused(response, 409, "history_conflict", "2024-06-28", "mode=overwrite")
    assert ok(api.get(f"/v1/underlyings/{symbol}")) == before
    assert not ok(api.get("/v1/jobs", params={"symbol": symbol}))["items"]
    assert api.upload(symbol, [55.0], DATES[-1:], mode="overwrite")["history"]["rows"] == 300
    assert api.upload(symbol, [55.0], DATES[-1:], mode="replace")["history"]["rows"] == 1


def test_a_dry_run_stores_nothing(api, symbol):
    response = api.post_history(symbol, PRICES, DATES, dry_run=True, train=True)
    assert (response.status_code, response.json()["job"], len(response.json()["preview"])) == (200, None, 300)
    assert api.get(f"/v1/underlyings/{symbol}").status_code == 404


def test_the_csv_export_uploads_back_as_the_same_history(api, symbol):
    api.upload(symbol, PRICES, DATES, last_price=25)
    export = api.get(f"/v1/underlyings/{symbol}/history", headers={"Accept": "text/csv"})
    assert export.text.splitlines()[-1] == "2024-06-28,100.0,25.0"
    assert api.post(f"/v1/underlyings/{symbol}/history?train=false", content=export.content).status_code == 200


def test_a_short_history_is_stored_but_not_trained_on(api, symbol):
    answer = api.upload(symbol, PRICES[:100], DATES[:100], train=True)
    assert (answer["job"], codes(answer)) == (None, {"short_history"})
    assert api.upload(symbol, PRICES[100:101], DATES[100:101], train=True)["job"]["status"] == "queued"


def test_a_burst_of_uploads_loses_no_row_and_queues_one_training(api, symbol):
    def send(row):
        rows = np.r_[:150, row]
        return api.upload(symbol, PRICES[rows], DATES[rows], mode="overwrite", train=True)["job"]["id"]

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(send, range(150, 174)))) == 1
    assert [row["price"] for row in stored(api, symbol)["prices"]] == PRICES[:174].tolist()


@pytest.mark.parametrize("stem", ["^GSPC", "600519.SH", "EURUSD=X", "M&M.NS", "贵州茅台", "Société 50%", "a'; --<b>"])
def test_symbols_are_any_text_in_any_case(api, symbol, stem):
    name = stem + symbol
    assert api.upload(quote(name, safe=""), PRICES, DATES)["symbol"] == name
    assert ok(api.get(f"/v1/underlyings/{quote(name.swapcase(), safe='')}"))["symbol"] == name


@pytest.mark.parametrize("written", ["x" * 65, "a%00b", "a%0Ab", "%20a", "%FF"])
def test_a_bad_symbol_is_refused(api, written):
    refused(api.post_history(written, PRICES, DATES), 422, "bad_symbol")


@pytest.mark.parametrize(
    ("query", "named"),
    [
        ({"rate": 3}, "0.03"),
        ({"rate": "3%"}, "percent"),
        ({"dividend_yield": "nan"}, "nan"),
        ({"calendar": "XSHH"}, "XSHG"),
        ({"steps_per_year": 0}, "steps_per_year"),
        ({"mode": "append"}, "overwrite"),
        ({"last_price": -1}, "positive"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cure(api, symbol, query, named):
    refused(api.post_history(symbol, PRICES, DATES, **query), 422, "invalid_request", named)


def test_a_multipart_body_must_hold_just_the_file(api, symbol):
    route = f"/v1/underlyings/{symbol}/history"
    refused(api.post(route, files={"file": CSV}, data={"rate": "0.03"}), 422, "bad_multipart", "rate", "query string")
    refused(api.post(route, files={"prices": CSV}), 422, "bad_multipart", "prices")


def test_only_settings_that_bear_on_the_moves_make_a_revision(api, symbol):
    route = f"/v1/underlyings/{symbol}"
    api.upload(symbol, PRICES, DATES, rate=0.01)
    changed = ok(api.patch(route, json={"rate": None, "dividend_yield": 0.02}))
    assert (changed["rate"], changed["dividend_yield"], changed["history"]["revision"]) == (None, 0.02, 1)
    changed = ok(api.patch(route, json={"calendar": "nyse", "holidays": ["2024-08-02", "2024-08-01"]}))
    assert (changed["calendar"], changed["dividend_yield"], changed["history"]["revision"]) == ("XNYS", 0.02, 2)
    assert ok(api.patch(route, json={"holidays": ["2024-08-01", "2024-08-02"]}))["history"]["revision"] == 2
    refused(api.patch(route, json={"rat": 0.01}), 422, "unknown_parameter", "rat")
    refused(api.patch(route, json={"holidays": [20240801]}), 422, "invalid_request", "holidays[0]", "YYYY-MM-DD")
    refused(api.patch(route, content="{rate"), 422, "invalid_request", "not JSON")


def test_deleting_cancels_jobs_and_frees_the_symbol(api, symbol):
    job = api.upload(symbol, PRICES, DATES, train=True)["job"]
    assert api.delete(f"/v1/underlyings/{symbol}").status_code == 204
    assert api.job(job)["status"] == "cancelled"
    assert api.upload(symbol, PRICES[:5] * 2, DATES[:5])["history"]["revision"] == 1
    assert len(stored(api, symbol)["prices"]) == 5


def test_pages_cover_a_list_once(api):
    mine = {api.upload(new_symbol(), PRICES[:3], DATES[:3])["symbol"] for _ in range(5)}
    seen, query = [], {"limit": 2}
    while query.get("cursor", "first"):
        page = ok(api.get("/v1/underlyings", params=query))
        seen += [item["symbol"] for item in page["items"]]
        query["cursor"] = page["next"]
    assert mine <= set(seen)
    assert len(seen) == len(set(seen))
    refused(api.get("/v1/jobs?cursor=abc"), 422, "bad_cursor", "abc")


def test_an_unknown_route_or_method_is_a_problem_document(api):
    refused(api.get("/v1/underlyings/A%2FB/history"), 404, "not_found", "slash")
    refused(api.put("/v1/underlyings"), 405, "method_not_allowed", "PUT")
    refused(api.get("/v1/underlyings/A?verbose=1"), 422, "unknown_parameter", "verbose")


def test_bars_are_added_counted_and_downloaded_and_their_faults_stay_with_the_upload(api, symbol):
    route, bars = f"/v1/underlyings/{symbol}/history", make_bars(120)
    assert api.upload(symbol, [bar.c for bar in bars], [bar.d for bar in bars])["history"]["bars"] == 0
    assert api.get(route, params={"format": "csv"}).text.startswith("date,price,close\r\n")
    bars[50] = replace(bars[50], h=1.0)
    body = lines("Date,Open,High,Low,Close", lambda bar: f"{bar.d},{ohlc(bar)}", bars)
    # Gzip sends it through the reading process.
    answer = ok(api.post(route, content=gzip.compress(body.encode())))
    assert answer["history"].items() >= {"revision": 2, "bars": 119, "opens": 119, "faulty_bars": 1}.items()
    assert (answer["read_as"]["low_column"], answer["job"]["kind"]) == ("Low", "training")
    assert [(each["code"], each["dates"]) for each in answer["warnings"]] == [("impossible_bars", [str(bars[50].d)])]
    assert ok(api.get(f"/v1/underlyings/{symbol}"))["warnings"] == []
    rows = stored(api, symbol)["prices"]
    assert [(row["open"], row["high"], row["low"]) for row in rows] == [(bar.o, bar.h, bar.lo) for bar in bars]
    download = api.get(route, params={"format": "csv"}).text
    assert download.startswith("date,price,close,open,high,low\r\n")
    for again in (body, download, api.get(route).text):
        assert api.post(route, content=again).status_code == 200
