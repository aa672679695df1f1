from dataclasses import replace

import numpy as np
import pytest

from models.markets import CIR, GARCH, MARKETS
from models.series import Series
from models.spliced.paths import Paths
from models.spliced.training import learn, train_dynamics


def history(market, steps=2520, seed=3):
    return Series.regular(market.simulate(steps, 1 / 252, seed), 252, market.rate)


@pytest.fixture(scope="module")
def blended(index_series):
    """Dynamics with every part in use at once."""
    learned = learn(index_series, "auto", np.random.default_rng(0))
    return replace(learned.dynamics, volatility=learned.candidates.blend(np.array([0.1, 0.3, 0.4, 0.2])))


@pytest.mark.parametrize(("name", "expected"), [("gbm", 0), ("cir", 1), ("glv", 1), ("garch", 2)])
def test_auto_finds_the_state_of_a_known_market(name, expected):
    constant, level, *families = learn(
        history(MARKETS[name], 5000), "auto", np.random.default_rng(0)
    ).candidates.weights("auto")
    assert [constant, level, sum(families)][expected] > 0.8


def test_a_trending_index_is_not_taken_for_a_level_market(index_model):
    assert index_model.state == "volatility"
    assert not index_model.dynamics.uses_level


def test_the_level_curve_recovers_local_volatility():
    series = history(CIR, 25_000)
    dynamics = train_dynamics(series, state="level")
    sigma = dynamics.sigma(dynamics.states(series)) * dynamics.shocks.std()
    # 25,000 moves fix the overall size to 0.45%, and the slope about as well.
    assert np.std(np.log(sigma * np.sqrt(252) / CIR.volatility(series.prices))) < 0.02
    assert np.mean(sigma * np.sqrt(252) / CIR.volatility(series.prices)) == pytest.approx(1, abs=0.015)


def test_the_volatility_state_recovers_garch():
    series = history(GARCH, 25_000)
    dynamics = train_dynamics(series)
    sigma = dynamics.sigma(dynamics.states(series))[1000::2000] * dynamics.shocks.std()
    truth = [GARCH.variance_after(series.prices[: end + 1], 1 / 252) ** 0.5 for end in range(1000, 25_001, 2000)]
    np.testing.assert_allclose(sigma, truth, rtol=0.06)


def test_garch_keeps_little_weight_where_it_leaves_fat_tails():
    def weight(shocks):
        variance, moves = 1.0, []
        for shock in shocks:
            moves.append(shock * variance**0.5)
            variance = 0.03 + 0.88 * variance + (0.02 + 0.14 * (shock < 0)) * moves[-1] ** 2
        series = Series.regular(np.exp(0.01 * np.cumsum(moves)), 252)
        return learn(series, "auto", rng).candidates.weights("auto")[3]

    rng = np.random.default_rng(0)
    assert weight(rng.standard_normal(8000)) > 0.9
    assert 0.15 < weight(rng.standard_t(5, 8000) * 0.6**0.5) <= 0.25


def test_a_state_depends_on_no_later_price(blended, index_series):
    whole = blended.states(index_series)
    for last in (0, 1, 700):
        np.testing.assert_allclose(blended.states(index_series.between(0, last)), whole[: last + 1], rtol=1e-12)


def test_simulated_states_are_those_that_the_same_prices_would_give_as_history(blended, index_series):
    paths = Paths(blended, blended.states(index_series)[-1:], index_series.carry, np.float64)
    ratios = [paths.step(draw)[0] for draw in np.random.default_rng(0).random((40, 1))]
    prices = np.append(index_series.prices, index_series.prices[-1] * np.cumprod(ratios))
    np.testing.assert_allclose(paths.states[0], blended.states(Series.regular(prices, 252))[-1], rtol=1e-9)


def test_a_suspension_freezes_the_state_and_its_gap_counts_as_one_ordinary_move(index_series):
    dynamics, (*_, last) = train_dynamics(replace(index_series, carry=0)), index_series.prices
    spans = np.append(index_series.spans, [0, 0, 0, 25])
    states = dynamics.states(Series(np.append(index_series.prices, [last] * 3 + [last * np.exp(-0.1)]), spans, 252))
    ordinary = dynamics.states(Series.regular(np.append(index_series.prices, last * np.exp(-0.02)), 252))
    assert (states[-5:-1] == states[-5]).all()
    np.testing.assert_allclose(states[-1, 1:], ordinary[-1, 1:], rtol=1e-9)


def test_a_move_to_the_spot_is_smooth_at_the_close(blended, index_series):
    state = blended.states(index_series)[-1]
    np.testing.assert_array_equal(blended.moved(state, np.ones(1), False)[0], state)
    dynamics = replace(blended, volatility=replace(blended.volatility, curve=None))
    bends = np.diff(dynamics.sigma(dynamics.moved(state, 1 + 1e-4 * np.arange(-4, 5), False)), 2)
    assert np.abs(np.diff(bends)).max() < 0.05 * np.abs(bends).max()


def test_holding_the_state_moves_only_the_level(blended, index_series):
    state = blended.states(index_series)[-1]
    change = blended.moved(state, np.array([0.9]), True)[0] - state
    assert change[0] == pytest.approx(np.log(0.9))
    assert not change[1:].any()


def test_the_currency_unit_does_not_matter(index_series):
    cents = replace(index_series, prices=100 * index_series.prices)
    np.testing.assert_allclose(train_dynamics(cents).shocks, train_dynamics(index_series).shocks, atol=1e-5)
