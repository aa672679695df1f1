"""Every kind by the paper's method, on 400 years of constant volatility that keep returning to one price."""

import numpy as np
import pytest

from tests.support.contracts import bermudan, contract, lognormal_paths, plain_value, post, rows, sheet
from tests.support.histories import random_walk
from tests.support.service import codes, new_symbol, refused

YEAR, SIGMA, RATE, STEPS = 250, 0.0125, 0.05, 12
UP = {"type": "call", "strike": 100, "barrier": 108, "direction": "up"}
CONTRACTS = [
    contract("digital", "12bd", type="put", strike=99, cash=10),
    contract("asian", "12bd", type="call", strike=100),
    contract("barrier", "12bd", **UP, knock="in"),
    contract("lookback", "12bd", type="put"),
    contract("snowball", "12bd", initial=100, knock_out=102, knock_in=96, coupon=0.2, observe_every=4),
]


@pytest.fixture(scope="module")
def history():
    logs, shocks = [0.0], np.random.default_rng(5).normal(0, SIGMA, 100_000)
    for shock in shocks.tolist():
        logs.append(0.995 * logs[-1] + shock)
    return 100 * np.exp(logs[::-1])


def version(api, history, **paper):
    symbol = new_symbol()
    api.upload(symbol, history, steps_per_year=YEAR, rate=RATE)
    api.train(symbol, method="paper", paper=paper)
    return symbol


@pytest.fixture(scope="module")
def paper(api, history):
    # The shared service trains at a tenth of the effort, so this is 300 episodes.
    return version(api, history, episodes=3000)


def test_each_kind_trains_on_windows_and_nears_a_plain_simulation(api, paper):
    paths = 100 * lognormal_paths(100_000, STEPS, SIGMA, RATE / YEAR)
    held = np.hstack([paths[:, :1], paths[:, :-1]])
    for row in rows(api, paper, *CONTRACTS):
        values = plain_value(row["payoff"], paths, RATE, 1 / YEAR)
        # Some 1,500 separate windows start near the spot, which leaves an error near 3% of the payoff's deviation.
        assert row["price"] == pytest.approx(values.mean(), abs=0.1 * values.std()), row["kind"]
        assert row["price_interval"][0] < row["price"] < row["price_interval"][1]
        assert 0 < row["numerical_error"] < 0.1 * values.std()
        if row["kind"] in ("asian", "lookback"):
            step = plain_value(row["payoff"], held, RATE, 1 / YEAR).mean() - values.mean()
            assert row["theta"] == pytest.approx(step * YEAR / 365, rel=0.25)
            wilder = 100 * lognormal_paths(100_000, STEPS, SIGMA + 0.01 / YEAR**0.5, RATE / YEAR)
            assert row["vega"] == pytest.approx(
                plain_value(row["payoff"], wilder, RATE, 1 / YEAR).mean() - values.mean(), rel=0.1
            )
            dearer = 100 * lognormal_paths(100_000, STEPS, SIGMA, (RATE + 0.01) / YEAR)
            rho = plain_value(row["payoff"], dearer, RATE + 0.01, 1 / YEAR).mean() - values.mean()
            assert row["rho"] == pytest.approx(rho, rel=0.1)
        assert (row["held_delta"], row["vol_decay"]) == (row["delta"], 0)
    rows(api, paper, *CONTRACTS, spot=103, wait=0)
    refused(post(api, paper, *CONTRACTS, engine="simulation"), 422, "engine_unavailable", "method=spliced")
    refused(api.get_quotes(paper, vol_shift=0.01), 422, "bad_vol", "method=spliced")


def test_the_vanilla_is_the_chain_s_and_bounds_barriers_and_americans(api, paper):
    knock_in, knock_out, call, american, put = rows(
        api,
        paper,
        *(contract("barrier", "12bd", **UP, knock=knock) for knock in ("in", "out")),
        contract("vanilla", "12bd", type="call", strike=100),
        *(contract(kind, "12bd", type="put", strike=103) for kind in ("american", "vanilla")),
    )
    assert call["price"] == api.quote(paper, strike=100, maturity="12bd", wait=0)["price"]
    assert knock_in["price"] + knock_out["price"] == pytest.approx(call["price"], rel=1e-9)
    premium = bermudan("put", 100, 103, STEPS, SIGMA, RATE / YEAR, 0)["premium"]
    assert american["price"] - put["price"] == pytest.approx(premium, abs=0.02)
    assert american["price"] >= put["price"]


def test_a_european_payoff_shares_one_network_over_time(api, history):
    symbol = version(api, history[-20_000:], value_network="martingale")
    digital = contract("digital", "20bd", type="call", strike=100)
    (row,) = rows(api, symbol, digital)
    assert row["price"] == pytest.approx(0.5, abs=0.12)
    rows(api, symbol, digital | {"maturity": "9bd"}, wait=0)
    too_long = contract("vanilla", "1y", type="call", strike=100)
    refused(post(api, symbol, digital, too_long), 422, "beyond_horizon", "contracts[1].maturity")


def test_a_request_is_capped_by_the_work_of_its_networks(api, history):
    symbol = version(api, history[-2000:], value_shapes=[{"depth": 16, "width": 256}], episodes=3000)
    strikes = [contract("digital", "5bd", type="call", strike=90 + n) for n in range(8)]
    refused(post(api, symbol, *strikes), 422, "too_many_networks", "needs 16", "may start 10")


def test_running_contracts_and_a_history_that_is_too_short(api, symbol):
    closes, dates = random_walk(600)
    api.upload(symbol, closes, dates, rate=RATE)
    api.train(symbol, method="paper")
    running = {"start": str(dates[-11]), "maturity": "2024-07-05"}
    sure = contract("asian", type="call", strike=10) | running
    ended = contract("barrier", **UP | {"barrier": 1}, knock="out", rebate=2) | running
    answer = sheet(api, symbol, sure, ended)
    asian, barrier = answer["quotes"]
    assert "short_history" in codes(answer)
    # Only the five fixings to come, a third of the mean, rest on the few windows.
    assert asian["price"] == pytest.approx((closes[-10:].sum() + 5 * 100) / 15 - 10, abs=1)
    assert barrier["price"] == pytest.approx(2 * barrier["discount_factor"])
    too_long = contract("lookback", "2y", type="put")
    refused(post(api, symbol, ended, too_long), 422, "cannot_learn", "contracts[1]", "lookback", "spliced")
    short, long = (contract("vanilla", each, type="put", strike=100) for each in ("5bd", "2y"))
    refused(post(api, symbol, short, long, wait=0), 422, "cannot_learn", "contracts[1]")
