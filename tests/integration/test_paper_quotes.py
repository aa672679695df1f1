from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from models.markets import CIR, PAPER_RATE, PAPER_STEP_YEARS
from tests.support.service import codes, new_symbol, ok, refused

HISTORY = CIR.simulate(30_000, PAPER_STEP_YEARS, 3)[::-1]
ASKED = {"strike": 1, "maturity": "33bd", "type": "otm"}


def paper_version(api, prices=HISTORY, **paper):
    symbol = new_symbol()
    api.upload(symbol, prices, steps_per_year=1 / PAPER_STEP_YEARS, rate=PAPER_RATE)
    api.train(symbol, method="paper", paper=paper)
    return symbol


@pytest.fixture(scope="module")
def cir(api):
    return paper_version(api)


def network_jobs(api, symbol):
    return [job for job in ok(api.get("/v1/jobs", params={"symbol": symbol}))["items"] if job["kind"] != "training"]


def test_concurrent_requests_share_one_job_and_get_about_the_true_price(api, cir):
    before = len(network_jobs(api, cir))
    with ThreadPoolExecutor(4) as pool:
        rows = list(pool.map(lambda _: api.quote(cir, **ASKED), range(4)))
    assert all(row == rows[0] for row in rows)
    assert len(network_jobs(api, cir)) == before + 1
    # At a price of 1 this market's volatility is 20%. Ninety years and a short training leave a few points of error.
    assert rows[0]["implied_vol"] == pytest.approx(0.2, abs=0.04)
    assert rows[0]["delta"] == pytest.approx(rows[0]["bs_delta"], abs=0.15)
    assert rows[0]["theta"] == pytest.approx(-rows[0]["price"] / (2 * 0.099 * 365), rel=0.1)
    assert rows[0]["price_interval"][0] < rows[0]["price"] < rows[0]["price_interval"][1]


def test_a_chain_is_one_job_and_its_networks_serve_other_spots(api, cir):
    before = len(network_jobs(api, cir))
    chain = {"strike": "0.98,1.01,1.02", "maturity": "0,20bd"}
    api.quotes(cir, **chain)
    api.quotes(cir, spot=1.03, wait=0, **chain)
    jobs = network_jobs(api, cir)
    assert (len(jobs), jobs[0]["result"]["networks"]) == (before + 1, 6)
    listed = ok(api.get(f"/v1/underlyings/{cir}/models/1/networks"))["items"]
    assert sum(item["terms"]["steps"] == 20 for item in listed) == 6


def test_a_strike_that_no_window_reaches_is_warned_about(api, cir):
    answer = api.quotes(cir, **ASKED | {"strike": 1.6})
    assert ("few_windows" in codes(answer), answer["quotes"][0]["price_interval"]) == (True, None)


def test_one_request_may_start_only_so_many_networks(api, cir):
    response = api.get_quotes(cir, strike=np.linspace(0.9, 1.1, 400).tolist(), maturity="10bd")
    refused(response, 422, "too_many_networks", 800)


def test_a_short_history_and_a_strange_spot_are_said_so_and_no_arbitrage_is_hidden(api):
    symbol = paper_version(api, HISTORY[-1000:])
    answer = api.quotes(symbol, strike="0.9,1,1.1", maturity="33bd", spot=5)
    assert {"short_history", "spot_outside_history", "outside_bounds"} <= codes(answer)
    for row in answer["quotes"]:
        gain = row["discount_factor"] * (row["forward"] - row["strike"])
        if row["price"] <= max(gain if row["type"] == "call" else -gain, 0):
            assert (row["implied_vol"], "bounds" in row["implied_vol_note"]) == (None, True)
    refused(api.get_quotes(symbol, strike=1, maturity="2y"), 422, "cannot_learn")


def test_one_martingale_network_answers_every_maturity_to_its_horizon(api):
    symbol = paper_version(api, value_network="martingale", horizon=0.1)
    rows = api.quotes(symbol, strike=0.99, type="put", maturity="8bd,16bd,33bd")["quotes"]
    assert rows[0]["price"] < rows[1]["price"] < rows[2]["price"]
    assert all(row["theta"] < 0 for row in rows)
    assert len(ok(api.get(f"/v1/underlyings/{symbol}/models/1/networks"))["items"]) == 1
    assert "near_expiry" in codes(api.quotes(symbol, strike=0.99, type="put", maturity="1bd,33bd"))
    refused(api.get_quotes(symbol, maturity="3m"), 422, "beyond_horizon", "paper.horizon")
