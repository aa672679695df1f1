"""Two-way quotes through the API."""

import csv

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support.contracts import contract, sheet
from tests.support.histories import random_walk, sp500
from tests.support.service import ok, refused

CLOSE = sp500()[0][-1]
FIELDS = "bid", "ask", "bid_vol", "ask_vol", "hedge_risk", "cost_interval", "hedge_cost", "hedge"


def columns(answer, *names):
    return (np.array([row[name] for row in answer["quotes"]], float) for name in names)


def test_the_network_is_trained_once_on_request_and_charges_are_settings(api, symbol):
    api.upload(symbol, *random_walk(300), rate=0.05)
    api.train(symbol, state="constant")

    def stored():
        return [each["terms"] for each in ok(api.get(f"/v1/underlyings/{symbol}/models/1/networks"))["items"]]

    plain = api.quote(symbol)
    assert (stored(), plain.keys() & set(FIELDS)) == ([], set())
    first = api.quotes(symbol, strike="100%", maturity="3m", type="call", two_way=True)
    (row,) = first["quotes"]
    assert (first["sharpe"], first["trading_cost"], row["hedge_cost"], row.items() >= plain.items()) == (
        0.5,
        0,
        0,
        True,
    )
    ok(api.patch(f"/v1/underlyings/{symbol}", json={"sharpe": 1, "trading_cost": 0.001}))
    dearer = api.quote(symbol, two_way=True)
    assert dearer["ask"] - row["price"] == pytest.approx(2 * (row["ask"] - row["price"]) + dearer["hedge_cost"])
    assert api.quote(symbol, two_way=True, sharpe=0, trading_cost=0)["bid"] == row["price"]
    assert api.quote(symbol, two_way=True, market=first["market"]) == row
    assert stored() == [{"hedge": "black_delta"}]
    refused(api.get_quotes(symbol, two_way=True, trading_cost=5), 422, "invalid_request", "trading_cost", "0.0005")
    refused(api.get_quotes(symbol, two_way=True, sharpe=-1), 422, "invalid_request", "sharpe")


@pytest.mark.parametrize("seed", range(4))
def test_no_portfolio_bought_at_asks_and_sold_at_bids_is_a_sure_profit(api, trained, seed):
    """A linear programme over calls, puts, cash and the underlying, which may be traded again at the first expiry."""
    rng, shares = np.random.default_rng(seed), np.array([0.05, *np.linspace(0.7, 1.3, 13), 4])
    market = {"as_of": str(rng.choice(sp500()[1])), "rate": 0.04, "dividend_yield": 0.04, "two_way": True}
    market |= {"sharpe": rng.choice([0.02, 0.5, 8]), "trading_cost": rng.choice([0, 0.01])}
    maturities = [f"{each}bd" for each in np.sort(rng.choice(np.geomspace(1, 1200, 40).round(), 2, replace=False))]
    answer = api.quotes(trained, strike=[f"{100 * each}%" for each in shares], maturity=maturities, **market)
    bids, prices, asks, discounts = columns(answer, "bid", "price", "ask", "discount_factor")
    bids, prices, asks = np.array([bids, prices, asks]) / discounts / answer["spot"]
    strikes, signs = np.tile(shares.repeat(2), 2), np.tile([1, -1], 2 * len(shares))
    assert (np.maximum(signs * (1 - strikes), 0) - 1e-12 <= bids).all()
    assert ((bids <= prices) & (prices <= asks) & (asks <= np.where(signs > 0, 1, strikes) + 1e-12)).all()
    nodes = np.array([0, *shares, 50])
    first, second = (each.ravel() for each in np.meshgrid(nodes, nodes, indexing="ij"))
    finals = np.where(np.arange(len(strikes)) < len(strikes) // 2, first[:, None], second[:, None])
    paid = np.maximum(signs * (finals - strikes), 0)
    hedges = np.column_stack([first - 1, (first[:, None] == nodes) * (second - first)[:, None]])
    profits = np.hstack([paid - asks, bids - paid, hedges, -np.ones((len(first), 1))])
    bounds = [(0, 1)] * (2 * len(strikes)) + [(None, None)] * (hedges.shape[1] + 1)
    best = linprog(-np.eye(profits.shape[1])[-1], A_ub=-profits, b_ub=np.zeros(len(first)), bounds=bounds)
    assert best.x[-1] < 1e-7


def test_a_chain_and_a_contract_agree_and_the_vols_give_their_prices(api, trained):
    asked = {"two_way": True, "trading_cost": 0.001}
    row = api.quote(trained, strike=2400, type="put", **asked)
    answer = sheet(api, trained, contract("vanilla", "3m", type="put", strike=2400), **asked)
    for name in FIELDS[:-1]:
        assert answer["quotes"][0][name] == pytest.approx(row[name], rel=1e-9)
    assert answer["total"]["ask"] == pytest.approx(row["ask"], rel=1e-9)
    assert answer["total"]["cost_quantiles"][3::18] == pytest.approx(row["cost_interval"])
    slope = (row["ask"] - row["bid"]) / (100 * (row["ask_vol"] - row["bid_vol"]))
    assert slope == pytest.approx(row["vega"], rel=0.01)
    (line,) = csv.DictReader(
        api.get_quotes(trained, strike=2400, type="put", maturity="3m", format="csv", **asked).text.splitlines()
    )
    assert (float(line["cost_interval_high"]), line["sharpe"]) == (row["cost_interval"][1], "0.5")


@pytest.mark.parametrize("engine", ["network", "simulation"])
def test_an_option_with_no_implied_volatility_says_how_it_is_hedged(api, trained, engine):
    asked = {"strike": CLOSE / 1e4, "maturity": "0,1bd", "two_way": True, "trading_cost": 0.001, "engine": engine}
    expired, _, call, put = api.quotes(trained, **asked)["quotes"]
    assert [each["hedge"] for each in (expired, call, put)] == ["none", "static", "static"]
    assert (expired["hedge_cost"], put["ask"], call["bid_vol"]) == (0, 0, None)
    assert (call["hedge_risk"], call["hedge_cost"]) == pytest.approx((0, 0.002 * CLOSE), rel=1e-3, abs=1e-2)
