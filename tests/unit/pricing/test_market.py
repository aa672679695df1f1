"""Both engines under curves, cash dividends, events, closures and price limits."""

from dataclasses import replace

import numpy as np
import pytest

from models.market import Curve, CurvedRates, FlatRates
from models.numerics import black
from models.pricing.base import DeclinedError, Options
from models.pricing.engines import price, pricer_for
from models.pricing.simulation.market_moves import market_moves
from models.pricing.simulation.paths import Splice, compounded
from models.pricing.vanillas import VanillaGrid
from models.spliced.surface.events import LawWithEvents
from models.spliced.surface.law import SLOPES
from tests.support.contracts import plain_value
from tests.support.markets import (
    STEEP,
    clock_of,
    dated_trade,
    expiry_in,
    forwards_by_day,
    market_of,
    quantlib_american,
)

SIGMA, DAYS = 0.25 / 252**0.5, 42
DIVIDENDS, EVENTS = [(15, 4.0), (35, 2.0)], [(8, 0.06), (30, 0.04)]
BUSY = {"rates": STEEP, "dividends": DIVIDENDS, "events": EVENTS}
CALL = {"kind": "vanilla", "type": "call", "strike": 97}
UP_AND_OUT = {"kind": "barrier", "type": "put", "strike": 100, "barrier": 105, "direction": "up", "knock": "out"}
SNOWBALL = {"kind": "snowball", "initial": 100, "knock_out": 100, "knock_in": 86, "coupon": 1.5, "observe_every": 7}


def priced(pricing, payoff, market, engine="auto", days=DAYS, paths=2**15):
    (result,) = price([dated_trade(payoff, days, market)], pricing.model(), market, Options(engine, paths))
    return result


def daily_variances(events, days=DAYS):
    variances = np.full(days, SIGMA**2)
    for when, move in events:
        variances[when - 1] = move**2
    return variances


def blacks_call(spot=100.0, rate=0.0, dividend_yield=0.0, days=DAYS):
    rates = STEEP.bumped(rate, dividend_yield)
    forward, discount = (each[-1] for each in forwards_by_day(spot, rates, DIVIDENDS, days))
    total_vol = daily_variances(EVENTS, days).sum() ** 0.5
    return discount * (forward * black.otm_value(97 / forward, total_vol) + max(forward - 97, 0))


@pytest.mark.parametrize(("engine", "share"), [("network", 0.01), ("simulation", 0.03)])
def test_a_call_and_its_greeks_are_blacks_with_the_amounts_held_fixed(flat, engine, share):
    found, due = priced(flat, CALL, market_of(**BUSY), engine), blacks_call()
    assert found.price == pytest.approx(due, rel=0.005, abs=3 * found.error)
    up, down = blacks_call(100.1), blacks_call(99.9)
    assert found.greeks.delta == pytest.approx((up - down) / 0.2, rel=share)
    assert found.figures["bs_delta"] == pytest.approx((up - down) / 0.2, rel=0.01)
    assert found.greeks.gamma == pytest.approx((up + down - 2 * due) / 0.01, rel=2 * share)
    assert found.greeks.rho == pytest.approx((blacks_call(rate=1e-4) - due) * 100, rel=share)
    assert found.greeks.yield_rho == pytest.approx((blacks_call(dividend_yield=1e-4) - due) * 100, rel=share)


@pytest.mark.parametrize("engine", ["network", "simulation"])
def test_theta_leaves_out_tomorrows_event_and_ex_date(flat, engine):
    market = market_of(dividends=[(1, 3.0)], events=[(1, 0.1)])
    total_vols = np.sqrt(0.1**2 + SIGMA**2 * 41 * np.array([1, 41 / 42]))
    due = 97 * np.diff(black.otm_value(1.0, total_vols))[0]
    assert priced(flat, CALL, market, engine).greeks.theta == pytest.approx(due, rel=0.12)


@pytest.mark.parametrize("engine", ["network", "simulation"])
def test_an_option_over_one_event_alone_has_its_price_and_does_not_decay(flat, engine):
    found = priced(flat, CALL | {"strike": 100}, market_of(events=[(1, 0.1)]), engine, days=1)
    assert found.price == pytest.approx(100 * black.otm_value(1.0, 0.1), rel=0.01)
    assert found.greeks.theta == pytest.approx(0, abs=1e-6)


def test_a_law_that_is_all_event_is_lognormal_down_to_its_density():
    strikes, law = np.linspace(0.8, 1.25, 91), LawWithEvents(np.zeros((1, SLOPES)), np.array([0.1]))
    puts, due = (
        each + np.maximum(strikes - 1, 0) for each in (law.otm_values(strikes[None])[0], black.otm_value(strikes, 0.1))
    )
    np.testing.assert_allclose(puts, due, rtol=3e-3)
    np.testing.assert_allclose(np.diff(puts, 2), np.diff(due, 2), rtol=0.01)


@pytest.mark.parametrize("payoff", [UP_AND_OUT, SNOWBALL, {"kind": "asian", "type": "put", "strike": 97}])
def test_a_path_feels_each_drop_and_event_on_its_day_and_each_flow_has_its_own_discount(flat, payoff):
    forwards, discounts = forwards_by_day(100, STEEP, DIVIDENDS, DAYS)
    variances, normals = daily_variances(EVENTS), np.random.default_rng(0).standard_normal((300_000, DAYS))
    paths = forwards * np.exp(np.pad(np.cumsum(normals * variances**0.5 - variances / 2, axis=1), ((0, 0), (1, 0))))
    ends = np.full(len(paths), DAYS)
    if payoff is SNOWBALL:
        ends = np.minimum(7 + 7 * np.column_stack([paths[:, 7::7] >= 100, ends > 0]).argmax(1), DAYS)
    values, found = plain_value(payoff, paths, 0, 1 / 365) * discounts[ends], priced(flat, payoff, market_of(**BUSY))
    assert found.engine == "simulation"
    assert found.price == pytest.approx(
        values.mean(), abs=3.5 * np.hypot(found.error, values.std() / len(values) ** 0.5)
    )
    assert isinstance(priced(flat, payoff, market_of(**BUSY), "network"), DeclinedError)


@pytest.mark.parametrize(
    ("side", "strike", "dividends", "events"),
    [
        ("call", 92, [(25, 6.0)], []),
        ("call", 95, DIVIDENDS, EVENTS),
        ("put", 110, [(5, 2.0)], [(20, 0.05)]),
        ("put", 108, [], []),
    ],
)
def test_an_american_agrees_with_quantlib(flat, side, strike, dividends, events):
    rates = CurvedRates(Curve((20 / 365, 42 / 365), (0.05, 0.3)), Curve.flat(0))

    def due(spot, more_rate=0.0):
        market = forwards_by_day(spot, rates.bumped(more_rate, 0), dividends, DAYS)
        return quantlib_american(side, spot, strike, *market, daily_variances(events))

    market, terms = market_of(rates=rates, dividends=dividends, events=events), {"type": side, "strike": strike}
    found, european = (priced(flat, {"kind": kind, **terms}, market) for kind in ("american", "vanilla"))
    middle, up, down = due(100), due(101), due(99)
    assert middle > european.price + 0.15
    assert found.price == pytest.approx(middle, abs=0.02 + 3 * found.error)
    assert found.greeks.delta == pytest.approx((up - down) / 2, abs=0.015)
    assert found.greeks.gamma == pytest.approx(up + down - 2 * middle, rel=0.1)
    assert found.greeks.rho == pytest.approx(due(100, 0.005) - due(100, -0.005), rel=0.1)


def test_a_deep_call_is_exercised_today_if_this_is_the_eve(flat):
    found = priced(flat, {"kind": "american", "type": "call", "strike": 80}, market_of(dividends=[(1, 5.0)]))
    assert (found.price, found.greeks.delta) == (20, 1)


@pytest.mark.parametrize("marks", [{}, {"vol_shift": 0.05}])
def test_the_engines_agree_on_a_skewed_smile_with_events_and_closures(index, marks):
    market = market_of(**BUSY, clock=clock_of("1111100", closure_power=0.5), **marks)
    expiries = [expiry_in(each, market) for each in (3, 6, 8, 42)]
    strikes = np.array(
        [market.forward(each) * np.exp(np.array([-1.5, 0, 1.5]) * 0.016 * each.steps**0.5) for each in expiries]
    )
    grid = VanillaGrid.of(market, expiries, strikes, np.zeros(1))
    read, simulated = (
        pricer_for(engine, index.model(), market, Options()).price_vanillas(grid).total_vol
        for engine in ("network", "simulation")
    )
    np.testing.assert_allclose(read, simulated, rtol=0.025)


@pytest.mark.parametrize("seed", range(12))
def test_no_arbitrage_in_strike_or_maturity_whatever_the_market(index, seed):
    rng, clock = np.random.default_rng(seed), clock_of("1111100", closure_power=seed / 12)
    open_days = [each for each in range(1, 200) if (1 + each) % 7 < 5]
    ex_dates, event_dates = (sorted(rng.choice(open_days[:80], 8, replace=False).tolist()) for _ in range(2))
    market = market_of(
        rates=CurvedRates(*(Curve((0.1, 0.2, 0.4), tuple(rng.uniform(-0.1, 0.3, 3))) for _ in range(2))),
        dividends=zip(ex_dates, rng.uniform(0.1, 5, 8), strict=True),
        events=zip(event_dates, np.exp(rng.uniform(np.log(1e-4), np.log(0.5), 8)), strict=True),
        clock=clock,
    )
    expiries, moneyness = [expiry_in(each, market) for each in range(130)], np.linspace(0.3, 2.5, 45)
    grid = VanillaGrid.of(
        market, expiries, np.outer([market.forward(each) for each in expiries], moneyness), np.array([1.0, -1])
    )
    prices = pricer_for("network", index.model(rng.integers(2500)), market, Options()).price_vanillas(grid).price
    calls, puts = (prices / grid.discounts / grid.forwards).transpose(2, 0, 1)
    np.testing.assert_allclose(calls - puts, np.tile(1 - moneyness, (130, 1)), atol=1e-12)
    assert min(puts.min(), -np.diff(calls).max(), np.diff(calls, 2).min(), np.diff(calls, axis=0).min()) >= -1e-12


def test_an_interval_holds_the_doubt_about_an_events_size(flat):
    def width(error):
        found = priced(flat, CALL | {"strike": 100}, market_of(events=[(1, 0.1, error)]), days=2)
        return np.log(found.figures["implied_vol_interval"][1] / found.figures["implied_vol"])

    assert width(0.2) == pytest.approx(1.645 * 0.2 * 0.1**2 / (0.1**2 + SIGMA**2), rel=0.01)
    assert width(0.0) < 0.002


@pytest.mark.parametrize("stretch", [0.5, 1, 4])
def test_no_close_passes_a_price_limit_and_the_forward_is_kept(index, stretch):
    dynamics, rng, count = replace(index.trained.learned.dynamics, price_limit=0.03), np.random.default_rng(0), 2**16
    market = market_of(rates=FlatRates(0.5), dividends=[(6, 5.0)], events=[(3, 0.2)], clock=clock_of("1111100", 0.5))
    ahead, states = market.steps_ahead(expiry_in(14, market), 10), np.tile(index.states[-1], (count, 1))
    uniforms = rng.permuted(np.tile((np.arange(count, dtype=np.float32) + 0.5) / count, (10, 1)), axis=1)
    splice = Splice.of(dynamics, states, np.zeros((1, 1)), uniforms, with_features=False)
    moves = market_moves(dynamics, splice, rng.standard_normal((1, count), np.float32), ahead, stretch).whole()
    closes = compounded(moves, ahead.growth - ahead.drops)
    assert 0.0295 < np.abs(closes[1:] / closes[:-1] - 1).max() <= 0.03
    assert abs(moves[0].mean(dtype=float)) < 2e-6
    assert (np.abs(moves.mean(1, dtype=float)) < 3.5 * moves.std(1) / count**0.5).all()


def test_a_limit_that_the_version_did_not_learn_is_simulated_and_prices_a_cut_law(flat):
    market = market_of(price_limit=0.02)
    at_the_money, beyond = (priced(flat, CALL | {"strike": each}, market, days=1) for each in (100, 102.01))
    due = 100 * (black.otm_value(1.0, SIGMA) - black.otm_value(1.02, SIGMA))
    assert (at_the_money.engine, beyond.price) == ("simulation", 0)
    assert at_the_money.price == pytest.approx(due, rel=0.015)
