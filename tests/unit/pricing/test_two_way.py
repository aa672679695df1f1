"""The risk of hedging, against hedges that are written out plainly, at a rate and a yield that are not zero."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from models.market import FlatRates, Market
from models.numerics import black
from models.payoffs.state import Fixings
from models.pricing.hedging.bounds import no_arbitrage_bounds
from models.pricing.hedging.risk import Charges
from models.pricing.trade import Trade
from tests.support.contracts import lognormal_paths, spliced_paths
from tests.support.markets import STEEP, dated_trade, forwards_by_day, market_of
from tests.support.pricing import YEAR, trade

STEPS, SIGMA, RATE, YIELD = 42, 0.25 / YEAR**0.5, 0.3, 0.1
MARKET, CHARGES = Market(100.0, FlatRates(RATE, YIELD)), Charges(sharpe=0.8, trading_cost=0.002)
CALL = {"kind": "vanilla", "type": "call", "strike": 100}
SNOWBALL = {"kind": "snowball", "initial": 100, "knock_out": 102, "knock_in": 88, "coupon": 0.15, "observe_every": 14}
DAYS = np.arange(STEPS + 1)
DISCOUNTS, FORWARDS = np.exp(-RATE * DAYS / YEAR), 100 * np.exp((RATE - YIELD) * DAYS / YEAR)


def hedged(paid, shares, paths, discounts=DISCOUNTS, forwards=FORWARDS):
    """The cost and the value traded. Shares are bought with borrowed money, and their dividends buy more of them."""
    grown = shares * (discounts * forwards)[:-1] / (discounts * forwards)[1:]
    gains = (grown * (discounts * paths)[:, 1:] - shares * (discounts * paths)[:, :-1]).sum(1)
    trades = np.pad(shares, ((0, 0), (0, 1))) - np.pad(grown, ((0, 0), (1, 0)))
    return paid - gains, (np.abs(trades) * discounts * paths).sum(1)


def blacks_hedge(terms, total_vol, paths, discounts=DISCOUNTS, forwards=FORWARDS):
    growth, left = forwards[-1] / forwards[:-1], total_vol * np.sqrt(1 - DAYS[:-1] / STEPS)
    deltas = ndtr(np.log(paths[:, :-1] * growth / terms["strike"]) / left + left / 2) - (terms["type"] == "put")
    paid = np.maximum((paths[:, -1] - terms["strike"]) * (1 if terms["type"] == "call" else -1), 0)
    return hedged(discounts[-1] * paid, deltas * growth * discounts[-1] / discounts[:-1], paths, discounts, forwards)


def assert_matches(row, costs, traded, share):
    assert (row.hedge_risk, row.hedge_cost) == pytest.approx((costs.std(), 0.002 * traded.mean()), rel=share)
    np.testing.assert_allclose(row.cost_interval, np.quantile(costs, [0.05, 0.95]), atol=2.5 * share * costs.std())


@pytest.mark.parametrize(("engine", "share"), [("network", 0.07), ("simulation", 0.04)])
def test_a_vanillas_risk_is_that_of_blacks_hedge_along_plain_paths(index, engine, share):
    paths = 100 * spliced_paths(index.trained.learned.dynamics, index.states[-1], 100_000, STEPS, RATE - YIELD, seed=5)
    terms = [CALL | {"strike": 105}, CALL | {"strike": 92}, CALL | {"type": "put", "strike": 92}]
    results, rows, _ = index.two_way([trade(each, STEPS) for each in terms], MARKET, engine, charges=CHARGES)
    for each, result, row in zip(terms, results, rows, strict=True):
        assert_matches(row, *blacks_hedge(each, result.figures["implied_vol"] * (STEPS / YEAR) ** 0.5, paths), share)
        half = row.hedge_cost + 0.8 * (STEPS / YEAR) ** 0.5 * row.hedge_risk
        assert (row.bid, row.ask) == pytest.approx((result.price - half, result.price + half))


@pytest.mark.parametrize(("engine", "share"), [("network", 0.1), ("simulation", 0.04)])
def test_the_same_holds_under_a_curve_dividends_and_events(flat, engine, share):
    dividends, variances = [(15, 4.0)], np.full(STEPS, SIGMA**2)
    variances[[7, 34]] = 0.05**2
    forwards, discounts = forwards_by_day(100, STEEP, dividends, STEPS)
    logs = np.random.default_rng(0).normal(-variances / 2, variances**0.5, (100_000, STEPS)).cumsum(1)
    market = market_of(rates=STEEP, dividends=dividends, events=[(8, 0.05), (35, 0.05)])
    _, (row,), _ = flat.two_way([dated_trade(CALL, STEPS, market)], market, engine, charges=CHARGES)
    paths = forwards * np.exp(np.pad(logs, ((0, 0), (1, 0))))
    assert_matches(row, *blacks_hedge(CALL, variances.sum() ** 0.5, paths, discounts, forwards), share)


@pytest.fixture(scope="module")
def paths():
    return 100 * lognormal_paths(100_000, STEPS, SIGMA, (RATE - YIELD) / YEAR)


def test_a_digitals_hedge_is_as_good_as_its_exact_delta(flat, paths):
    left = SIGMA * np.sqrt(STEPS - DAYS[:-1])
    d2 = np.log(paths[:, :-1] * FORWARDS[-1] / FORWARDS[:-1] / 103) / left - left / 2
    shares = DISCOUNTS[-1] / DISCOUNTS[:-1] * black.density(d2) / paths[:, :-1] / left
    _, (row,), _ = flat.two_way([trade(CALL | {"kind": "digital", "strike": 103}, STEPS)], MARKET, charges=CHARGES)
    assert_matches(row, *hedged(DISCOUNTS[-1] * (paths[:, -1] > 103), shares, paths), 0.05)


def test_an_asians_hedge_is_as_good_as_a_matched_lognormals_delta(flat, paths):
    left, totals = STEPS - DAYS[:-1], np.pad(paths[:, 1:-1].cumsum(1), ((0, 0), (1, 0)))
    weights = np.cumsum(FORWARDS[:0:-1])[::-1] / FORWARDS[:-1]
    vols = SIGMA * np.sqrt((left + 1) * (2 * left + 1) / (6 * left))
    d1 = np.log(weights * paths[:, :-1] / np.maximum(100 * STEPS - totals, 1e-9)) / vols + vols / 2
    shares = DISCOUNTS[-1] / DISCOUNTS[:-1] * weights / STEPS * ndtr(d1)
    _, (row,), _ = flat.two_way([trade(CALL | {"kind": "asian"}, STEPS)], MARKET, charges=CHARGES)
    assert_matches(row, *hedged(DISCOUNTS[-1] * np.maximum(paths[:, 1:].mean(1) - 100, 0), shares, paths), 0.05)


def on_a_grid(paths, value_at_expiry, settle):
    """Least-variance shares, by rolling a value back on a fine grid. `settle` applies the terms at each close."""
    logs = np.log(100) + SIGMA / 8 * np.arange(-400, 401)
    drift = (RATE - YIELD) / YEAR - SIGMA**2 / 2
    chances = np.exp(-((logs - logs[:, None] - drift) ** 2) / (2 * SIGMA**2))
    chances /= chances.sum(1, keepdims=True)
    prices, values, shares = np.exp(logs), value_at_expiry(np.exp(logs)), np.empty((len(paths), STEPS))
    surprises = prices - (chances @ prices)[:, None]
    for step in range(STEPS - 1, -1, -1):
        best = (chances * surprises) @ values / (chances * surprises**2).sum(1) * np.exp(-YIELD / YEAR)
        shares[:, step] = np.interp(paths[:, step], prices, best)
        values = settle(step, prices, np.exp(-RATE / YEAR) * chances @ values)
    return shares


def test_a_knock_outs_hedge_is_as_good_as_one_that_is_rolled_back_exactly(flat, paths):
    level = 100 * np.exp(SIGMA / 8 * 70.5)
    shares = on_a_grid(paths, lambda s: np.maximum(s - 100, 0) * (s < level), lambda _, s, held: held * (s < level))
    alive = np.maximum.accumulate(paths, axis=1) < level
    paid = DISCOUNTS[-1] * np.maximum(paths[:, -1] - 100, 0) * alive[:, -1]
    terms = CALL | {"kind": "barrier", "barrier": level, "direction": "up", "knock": "out"}
    _, (row,), _ = flat.two_way([trade(terms, STEPS)], MARKET, charges=CHARGES)
    assert_matches(row, *hedged(paid, shares * alive[:, :-1], paths), 0.08)


def test_an_americans_hedge_ends_when_it_is_exercised(flat, paths):
    boundaries = np.full(STEPS + 1, np.inf)

    def settle(step, prices, held):
        boundaries[step] = prices[103 - prices > held].max() if step else 0
        return np.maximum(held, 103 - prices)

    shares = on_a_grid(paths, lambda prices: np.maximum(103 - prices, 0), settle)
    ends = (paths <= boundaries).argmax(1)
    paid = DISCOUNTS[ends] * np.maximum(103 - paths[np.arange(len(paths)), ends], 0)
    _, (row,), _ = flat.two_way(
        [trade({"kind": "american", "type": "put", "strike": 103}, STEPS)], MARKET, charges=CHARGES
    )
    assert_matches(row, *hedged(paid, shares * (DAYS[:-1] < ends[:, None]), paths), 0.08)


def test_a_note_at_its_bid_coupon_is_bid_at_zero_and_likewise_at_its_ask(flat):
    (result,), (row,), _ = flat.two_way([trade(SNOWBALL, STEPS)], MARKET, charges=CHARGES, paths=8192)
    coupons = [row.figures[name] for name in ("bid_coupon", "ask_coupon")]
    assert coupons[0] > result.figures["fair_coupon"] + 0.02 > coupons[1] + 0.04
    _, (high, low), _ = flat.two_way(
        [trade(SNOWBALL | {"coupon": each}, STEPS) for each in coupons], MARKET, charges=CHARGES, paths=8192
    )
    assert (high.bid, low.ask) == pytest.approx((0, 0), abs=0.02 * (row.ask - row.bid))


@pytest.mark.parametrize("engine", ["network", "simulation"])
def test_a_total_is_hedged_together(index, engine):
    call, put, higher = (trade(CALL | each, STEPS) for each in ({}, {"type": "put"}, {"strike": 102}))

    def sides(trades, quantities):
        _, rows, total = index.two_way(trades, MARKET, engine, quantities, CHARGES)
        return rows, total

    (row,), sold = sides([call], [-3])
    assert (sold.bid, sold.ask, sold.hedge_risk) == pytest.approx((-3 * row.ask, -3 * row.bid, 3 * row.hedge_risk))
    assert sold.cost_interval == pytest.approx((-3 * row.cost_interval[1], -3 * row.cost_interval[0]))
    legs, spread = sides([call, higher], [1, -1])
    assert spread.ask - spread.bid < 0.2 * sum(each.ask - each.bid for each in legs)
    forward = sides([call, put], [1, -1])[1]
    assert forward.hedge_risk < 1e-3 * row.hedge_risk
    assert forward.hedge_cost == pytest.approx(2 * 0.002 * DISCOUNTS[-1] * FORWARDS[-1], rel=0.03)


def test_a_trades_sides_do_not_depend_on_its_neighbours_and_a_settled_one_has_none(flat):
    asian, over = trade(CALL | {"kind": "asian"}, 10), trade(SNOWBALL, 14)
    over = Trade(
        over.payoff, trade(CALL, 0).expiry, Fixings(100.0, np.full(13, 99.0), np.arange(1, 14) / YEAR), 14 / YEAR
    )
    (alone,), (beside, _, settled) = (
        flat.two_way(each, MARKET)[1] for each in ([asian], [asian, trade(CALL, 30), over])
    )
    assert alone == beside
    assert (settled.ask - settled.bid, settled.hedge_risk, settled.figures["hedge"]) == (0, 0, "none")


@pytest.mark.parametrize(
    ("payoff", "low", "high"),
    [
        (CALL, DISCOUNTS[-1] * (FORWARDS[-1] - 100), DISCOUNTS[-1] * FORWARDS[-1]),
        (CALL | {"kind": "digital", "cash": 5}, 0, 5 * DISCOUNTS[-1]),
        (CALL | {"kind": "digital", "strike": 200}, 0, DISCOUNTS[-1] * FORWARDS[-1] / 200),
        ({"kind": "american", "type": "put", "strike": 110}, 10, 110),
        (CALL | {"kind": "barrier", "barrier": 120, "direction": "up", "knock": "out"}, 0, 20 * DISCOUNTS[-1]),
        (SNOWBALL, -DISCOUNTS[-1], 0.15 * STEPS / YEAR * DISCOUNTS[-1]),
    ],
)
def test_the_no_arbitrage_bounds_are_those_of_the_textbook(payoff, low, high):
    contract = trade(payoff, STEPS)
    assert no_arbitrage_bounds(contract, contract.state(MARKET)) == pytest.approx((low, high), abs=1e-4)


def test_offsetting_short_legs_leave_a_long_one_its_spread_and_far_legs_an_ordered_interval(index):
    long, short = trade(CALL, 126), trade(CALL, 2)
    _, (row, *_), total = index.two_way([long, short, short], MARKET, "network", [1, 100, -100])
    assert total.ask - total.bid == pytest.approx(row.ask - row.bid, rel=0.08)
    for strikes, quantities in (((65, 70), [1, -1]), ((65, 85), [1, 0.01])):
        puts = [trade(CALL | {"type": "put", "strike": each}, 21) for each in strikes]
        assert (np.diff(index.two_way(puts, MARKET, "network", quantities)[2].cost_quantiles) >= 0).all()


@pytest.mark.parametrize(("side", "direction"), [("put", "up"), ("call", "down")])
def test_the_risk_does_not_jump_as_the_spot_passes_a_barrier(flat, side, direction):
    terms = {
        "kind": "barrier",
        "type": side,
        "strike": 105 if side == "put" else 95,
        "direction": direction,
        "knock": "out",
    }
    _, (one, other), _ = flat.two_way(
        [trade(terms | {"barrier": each}, 10) for each in (99.99, 100.01)], MARKET, paths=2048
    )
    assert one.hedge_risk == pytest.approx(other.hedge_risk, rel=0.05)


def test_points_at_which_a_payoff_does_not_bend_leave_its_hedge_alone(flat):
    bare, padded = ([[x, max(x - 100, 0)] for x in each] for each in ((0, 100, 200), range(0, 201, 10)))
    _, (one, other), _ = flat.two_way(
        [trade({"kind": "piecewise", "points": each}, 10) for each in (bare, padded)], MARKET, paths=2048
    )
    assert one.hedge_risk == pytest.approx(other.hedge_risk, rel=1e-3)


@pytest.mark.parametrize(("steps", "marks", "engine"), [(0.2, {}, "network"), (21, {"vol": 2.0}, "simulation")])
def test_part_of_a_step_is_read_from_the_network_and_a_wild_mark_is_simulated(index, steps, marks, engine):
    market = replace(MARKET, **marks)
    (result,), (read,), _ = index.two_way([trade(CALL, steps)], market, "auto")
    _, (due,), _ = index.two_way([trade(CALL, steps)], market)
    assert (result.engine, read.hedge_risk) == (engine, pytest.approx(due.hedge_risk, rel=0.08))


def test_a_contract_that_has_knocked_in_has_the_vanillas_bounds():
    terms = trade(CALL | {"kind": "barrier", "barrier": 96, "direction": "down", "knock": "in"}, STEPS)
    running, vanilla = replace(terms, fixings=Fixings(100.0, np.array([95.0]), np.array([0.004]))), trade(CALL, STEPS)
    due = no_arbitrage_bounds(vanilla, vanilla.state(MARKET))
    assert no_arbitrage_bounds(running, running.state(MARKET)) == pytest.approx(due)
