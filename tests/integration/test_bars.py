"""What trainings, quotes and backtests make of a history's highs and lows."""

import numpy as np
import pytest

from app.prices.cleaning import clean
from app.prices.history import History, HistorySettings
from app.quoting.missing_bars import missing_bars_warnings
from models.series import Series
from tests.support.histories import random_walk, sp500_bars
from tests.support.service import codes, new_symbol, ok, refused

LEARNED = 600
ROWS = sp500_bars()[: LEARNED + 30]


def upload(api, symbol, rows, **query):
    query = {"train": False, "rate": 0.03, "dividend_yield": 0.01, **query}
    ok(api.post(f"/v1/underlyings/{symbol}/history", json={"prices": rows}, params=query))


def version_of(api, symbol, number):
    return ok(api.get(f"/v1/underlyings/{symbol}/models/{number}"))


@pytest.fixture(scope="module")
def ranged(api):
    """One version, learned from the first rows with their bars."""
    symbol = new_symbol()
    upload(api, symbol, ROWS[:LEARNED])
    api.train(symbol, state="volatility")
    return symbol


def test_a_version_records_that_it_used_bars(api, ranged):
    version, (listed,) = version_of(api, ranged, 1), ok(api.get(f"/v1/underlyings/{ranged}/models"))["items"]
    for each in (version, listed):
        assert (each["bars"], each["format"], each["max_years"], each["settings"]["bars"]) == (True, 2, 5, "auto")
    states = version["diagnostics"]["states"]
    assert (states["bars"]["moves"], states["bars"]["used"]) == (LEARNED - 1, True)
    assert f"599 moves are used, with a log evidence of {states['bars']['evidence']:+.1f}" in states["why"]


def test_with_bars_off_a_version_is_that_of_the_closes_alone(api, trained, symbol):
    upload(api, symbol, sp500_bars())
    refused(api.post(f"/v1/underlyings/{symbol}/models", json={"bars": "on"}), 422, "invalid_request", "bars", "off")
    version = version_of(api, symbol, api.train(symbol, bars="off"))
    assert version["bars"] is False
    assert version["diagnostics"]["states"]["bars"] == {"moves": 0, "evidence": None, "used": False}
    assert "turned off" in version["diagnostics"]["states"]["why"]
    assert api.quotes(symbol)["quotes"] == api.quotes(trained)["quotes"]


def test_closes_that_come_without_bars_are_warned_of_until_their_bars_come(api, ranged):
    def warned(row):
        return "bars_missing" in codes(api.quotes(ranged, as_of=ROWS[row]["date"], maturity="1m"))

    upload(api, ranged, [{"date": row["date"], "price": row["price"]} for row in ROWS[LEARNED:]])
    assert [warned(LEARNED - 1 + bare) for bare in (0, 10, 11, 30)] == [False, False, True, True]
    without = api.quote(ranged)["price"]
    upload(api, ranged, ROWS[LEARNED:])
    assert not warned(-1)
    assert 1e-4 < abs(api.quote(ranged)["price"] / without - 1) < 0.2


def test_a_suspension_misses_no_bars_and_nor_does_a_version_that_had_few():
    closes, dates = random_walk(200)
    closes[180:199] = closes[179]
    bars = np.tile([np.nan, 1.01, 0.99], (200, 1))
    full, few = (Series(closes, np.ones(199), 261, bars=each) for each in (bars.copy(), bars.copy()))
    few.bars[:120] = bars[180:199] = np.nan
    suspended, bare = (clean(History(dates, closes, closes, each), HistorySettings()) for each in (bars, None))
    assert missing_bars_warnings(full, suspended, 199) == missing_bars_warnings(few, bare, 150) == ()
    assert "20 of the last 20" in missing_bars_warnings(full, bare, 150)[0].message


def test_a_backtest_quotes_as_the_version_of_its_day_did_whatever_the_later_bars(api, ranged, symbol):
    day, path = ROWS[LEARNED - 1]["date"], f"/v1/underlyings/{symbol}/backtests"
    upload(api, symbol, ROWS[:LEARNED] + [row | {"high": 1.02 * row["high"]} for row in ROWS[LEARNED:]])
    job = ok(api.post(path, json={"start": day, "maturities": ["5bd"], "state": "volatility"}))["job"]
    report = ok(api.get(f"{path}/{api.job(job, wait=180)['result']['backtest']}"))
    assert (report["settings"]["bars"], report["trainings"][0]["bars"]) == ("auto", True)
    forward = api.quote(ranged, as_of=day, maturity="5bd")["forward"]
    live = api.quote(ranged, as_of=day, maturity="5bd", strike=forward)
    vega = live["discount_factor"] * forward * np.sqrt(live["years"] / (2 * np.pi))
    assert report["series"][0]["points"][0]["premium"] == pytest.approx(live["price"] / vega, rel=1e-5)
