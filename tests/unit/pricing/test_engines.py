"""Both engines, at the effort that ships, against exact values, a plain simulation and each other."""

from dataclasses import replace

import numpy as np
import pytest

from models.errors import ModelError
from models.market import FlatRates, Market, Shift
from models.markets import GLV, PAPER_STEP_YEARS
from models.payoffs import catalogue
from models.pricing.base import NetworksMissingError, Options, PricingResult
from models.pricing.engines import price
from models.pricing.simulation.controls import ControlledMean
from models.series import Series
from tests.support.contracts import bermudan, bermudan_gammas, exact_figures, normal_history, plain_value, spliced_paths
from tests.support.pricing import YEAR, InMemory, trade

STEPS = 42
UP_AND_OUT = {"kind": "barrier", "type": "call", "strike": 100, "barrier": 112, "direction": "up", "knock": "out"}
SNOWBALL = {"kind": "snowball", "initial": 100, "knock_out": 103, "knock_in": 88, "coupon": 0.15}
AMERICAN = {"kind": "american", "type": "put", "strike": 105}
ASIAN = {"kind": "asian", "type": "call", "strike": 100}
EVERY_KIND = [
    {"kind": "vanilla", "type": "call", "strike": 105},
    {"kind": "digital", "type": "put", "strike": 95, "cash": 10},
    {"kind": "piecewise", "points": [[0, 0], [100, 0], [110, 10], [120, 10]]},
    ASIAN,
    UP_AND_OUT,
    {"kind": "lookback", "type": "put"},
    AMERICAN,
    SNOWBALL,
]
TRADES = [trade(each, STEPS) for each in EVERY_KIND]
each_engine = pytest.mark.parametrize("engine", ["network", "simulation"])


def test_every_kind_is_covered():
    assert {each["kind"] for each in EVERY_KIND} == set(catalogue.KINDS)


@pytest.mark.parametrize("world", ["flat", "index"])
def test_the_engines_agree_within_their_errors_on_every_kind(request, world):
    pricing = request.getfixturevalue(world)
    for each, read, simulated in zip(TRADES, pricing.price(TRADES), pricing.price(TRADES, "simulation"), strict=True):
        assert (read.engine, simulated.engine) == ("network", "simulation")
        assert simulated.price == pytest.approx(read.price, abs=3.5 * np.hypot(read.error, simulated.error)), each
        assert max(read.error, simulated.error) < max(0.015 * abs(read.price), 5e-4), each
        # A Greek may differ by what would move the price as much as the errors do, over a standard deviation.
        # `vol_decay` is a difference of two prices, and over seeds it spreads by about half their errors.
        slack = 4 * np.hypot(read.error, simulated.error)
        for name, move in {"delta": 10, "held_delta": 10, "vega": 5, "theta": 30, "vol_decay": 3}.items():
            expected = pytest.approx(getattr(read.greeks, name), rel=0.15, abs=slack / move)
            assert getattr(simulated.greeks, name) == expected, (each, name)
        for name, value in read.figures.items():
            if name.endswith(("probability", "coupon")):
                assert simulated.figures[name] == pytest.approx(value, abs=0.01), name


def test_a_simulated_delta_is_the_slope_of_the_price_where_vega_changes_with_the_spot(index):
    below, here, above = (index.price([trade(UP_AND_OUT, STEPS)], "simulation", spot)[0] for spot in (99.5, 100, 100.5))
    assert here.greeks.delta == pytest.approx(above.price - below.price, rel=0.07)


@each_engine
def test_every_path_dependent_kind_matches_a_plain_simulation(index, engine):
    dynamics = index.trained.learned.dynamics
    paths = 100 * spliced_paths(dynamics, index.states[-1], 200_000, STEPS, 0.03, seed=99)
    for payoff, found in zip(EVERY_KIND, index.price(TRADES, engine), strict=True):
        if payoff["kind"] in ("asian", "barrier", "lookback", "snowball"):
            values = plain_value(payoff, paths, 0.04, 1 / YEAR).astype(float)
            error = np.hypot(found.error, values.std() / len(values) ** 0.5)
            assert found.price == pytest.approx(values.mean(), abs=3.5 * error), payoff


@pytest.mark.parametrize(("payoff", "spots"), [(UP_AND_OUT, (100, 109, 111, 113)), (SNOWBALL, (87, 89, 94, 102))])
def test_simulated_greeks_are_right_on_both_sides_of_a_barrier(flat, payoff, spots):
    exact = [exact_figures(payoff, spot, STEPS) for spot in spots]
    results = [flat.price([trade(payoff, STEPS)], "simulation", spot)[0] for spot in spots]
    for name, share in {
        "delta": 0.06,
        "gamma": 0.25,
        "theta": 0.08,
        "vega": 0.05,
        "rho": 0.12,
        "yield_rho": 0.15,
    }.items():
        truth = np.array([each[name] for each in exact])
        found = [getattr(each.greeks, name) for each in results]
        np.testing.assert_allclose(found, truth, atol=share * np.abs(truth).max(), err_msg=name)


def test_a_simulated_error_is_the_spread_between_seeds(index, monkeypatch):
    found, trained = [], index.trained
    for seed in range(40):
        monkeypatch.setattr(index, "trained", replace(trained, seed=seed))
        found.append(
            index.figures([trade(each, 10) for each in (ASIAN, UP_AND_OUT)], "simulation", hold_state=True, paths=2048)
        )
    prices, errors = np.transpose(found)[:2]
    # Forty draws tell a deviation to 11%.
    np.testing.assert_allclose(prices.std(1, ddof=1), errors.mean(1), rtol=0.3)


def test_the_controlled_mean_is_unbiased_where_a_plain_regression_is_not():
    rng, ours, plain = np.random.default_rng(0), [], []
    for _ in range(400):
        controls = rng.exponential(size=(200, 20)) - 1
        rows = (controls**2).sum(1)
        ours.append(ControlledMean(controls).weights @ rows)
        plain.append(np.linalg.lstsq(np.column_stack([np.ones(200), controls]), rows)[0][0])
    error = np.std(ours) / 20
    assert abs(np.mean(ours) - 20) < 3 * error < abs(np.mean(plain) - 20) / 2


def test_a_simulated_price_depends_on_no_other_trade(index):
    own = trade(UP_AND_OUT, 20)
    (alone,) = index.price([own], "simulation", paths=4096)
    others = [trade(AMERICAN, 20), trade(SNOWBALL, 20), own, trade(ASIAN, 30), trade(EVERY_KIND[0], 20)]
    assert replace(index.price(others, "simulation", paths=4096)[2], common_warnings=()) == replace(
        alone, common_warnings=()
    )


def test_a_simulated_price_does_not_jump_at_half_a_step(flat):
    lookback = {"kind": "lookback", "type": "put"}
    before, after = flat.figures([trade(lookback, each) for each in (4.49, 4.51)], "simulation", paths=8192)[:, 0]
    assert after == pytest.approx(before, rel=0.005)
    read, simulated = (flat.figures([trade(lookback, 4.4)], each)[0, 0] for each in ("network", "simulation"))
    assert simulated == pytest.approx(read, rel=0.01)


def test_fat_tails_leave_a_simulated_price_unbiased():
    """Bursts of volatility make some hedges rest on a handful of paths."""
    rng = np.random.default_rng(1)
    logs = 0.03 * rng.standard_t(2.5, 2500) * np.exp(np.convolve(rng.normal(size=2519), np.full(20, 0.2), "valid"))
    pricing = InMemory(Series.regular(np.exp(logs.clip(-1, 1).cumsum()), YEAR), "volatility", 0.05, (0, 0))
    put, trained, found = {"kind": "vanilla", "type": "put", "strike": 99}, pricing.trained, []
    values = plain_value(put, 100 * spliced_paths(trained.learned.dynamics, pricing.states[-1], 10**6, 21, 0), 0, 1)
    for seed in range(30):
        pricing.trained = replace(trained, seed=seed)
        found.append(pricing.figures([trade(put, 21)], "simulation", hold_state=True, paths=2048)[0, :2])
    prices, errors = np.transpose(found)
    scores = (prices - values.mean(dtype=float)) / errors
    assert abs(scores.mean()) < 0.6
    assert scores.std() < 1.5


def test_simulated_in_plus_out_is_the_simulated_vanilla(index):
    payoffs = UP_AND_OUT, UP_AND_OUT | {"knock": "in"}, {"kind": "vanilla", "type": "call", "strike": 100}
    out, knocked_in, vanilla = index.figures([trade(each, 20) for each in payoffs], "simulation", paths=8192)[:, 0]
    assert out + knocked_in == pytest.approx(vanilla, rel=1e-5)


def test_a_payoff_that_no_path_reached_does_not_claim_to_be_exact(flat):
    (found,) = flat.price(
        [trade({"kind": "digital", "type": "call", "strike": 200, "cash": 1e6}, 5)], "simulation", paths=2048
    )
    assert found.price == 0
    assert found.error == pytest.approx(1e6 / 2048, rel=0.01)


def test_a_failed_trade_is_a_result_and_the_others_are_priced(flat):
    trades = [trade(ASIAN, 5000), trade(EVERY_KIND[1], 5), trade(ASIAN, 7)]
    results = price(trades, flat.model(), Market(100.0), Options())
    assert [type(each) for each in results] == [ModelError, PricingResult, NetworksMissingError]


@each_engine
def test_an_american_matches_quantlib(flat, engine):
    (found,) = flat.price([trade(AMERICAN, STEPS)], engine)

    def known(spot=100, vol=0.25, rate=0.04, dividend_yield=0.01):
        return bermudan("put", spot, 105, STEPS, vol / YEAR**0.5, rate / YEAR, dividend_yield / YEAR)["price"]

    assert found.price == pytest.approx(known(), abs=3 * found.error)
    assert found.greeks.delta == pytest.approx(known(spot=100.5) - known(spot=99.5), rel=0.01)
    assert found.greeks.vega == pytest.approx(known(vol=0.255) - known(vol=0.245), rel=0.03)
    assert found.greeks.rho == pytest.approx(known(rate=0.045) - known(rate=0.035), rel=0.02)
    assert found.greeks.yield_rho == pytest.approx(known(dividend_yield=0.015) - known(dividend_yield=0.005), rel=0.02)


@pytest.mark.parametrize(("vol", "spots"), [(0.25, np.arange(82, 125, 3.0)), (0.01, np.arange(105.05, 105.5, 0.05))])
def test_an_american_s_gamma_is_a_tree_s(vol, spots):
    pricing = InMemory(Series.regular(normal_history(20_000, vol / YEAR**0.5), YEAR), "constant", 0.2, (0.05, 0))
    found = [pricing.price([trade(AMERICAN, YEAR)], spot=spot)[0].greeks.gamma for spot in spots]
    np.testing.assert_allclose(found, bermudan_gammas(spots, 105, YEAR, vol / YEAR**0.5, 0.05 / YEAR), rtol=0.05)


def test_a_shift_of_the_spot_moves_a_level_models_volatility_as_a_quote_at_that_spot_does():
    levels = InMemory(Series.regular(GLV.simulate(5000, PAPER_STEP_YEARS, 1), 1 / PAPER_STEP_YEARS), "level", 0.1)
    model, market, fall = levels.model(hold_state=True), Market(100.0, FlatRates(*levels.rates)), Shift(-0.3)
    call, scaled = (trade(ASIAN | {"strike": strike}, STEPS) for strike in (70, 100))
    shifted, today = levels.results([call, scaled], model, market, Options("simulation", shifts=(fall,)))
    (quoted,) = levels.price([call], "simulation", spot=70, hold_state=True)
    assert shifted.shifted[fall] == pytest.approx(quoted.price, rel=0.005)
    # With one volatility at every level, the price would scale with the spot.
    assert quoted.price != pytest.approx(0.7 * today.price, rel=0.05)
