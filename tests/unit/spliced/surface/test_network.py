"""V0 against independent routes to the same prices."""

import numpy as np
import pytest

from models.markets import CIR, GBM
from models.numerics.black import implied_total_vol
from models.numerics.finite_differences import vanilla_prices
from models.series import Series
from models.spliced.paths import Paths
from models.spliced.surface.direct import DEVIATIONS, simulated_values, value_gaps, vol_points
from models.spliced.training import train


def quoted(model, state, steps, moneyness, carry=0.0):
    steps = np.asarray(steps, dtype=float)
    moneyness = np.broadcast_to(moneyness, (len(steps), np.shape(moneyness)[-1]))
    return model.otm_values(np.tile(state, (len(steps), 1)), steps, carry * steps / 252, moneyness)


def test_v0_agrees_with_black_scholes_under_constant_volatility():
    series = Series.regular(GBM.simulate(60_000, 1 / 252, seed=0), 252)
    model, years = train(series, state="constant", effort=0.5), np.array([0.5, 5, 21, 126, 504]) / 252
    vol = np.diff(np.log(series.prices)).std() * np.sqrt(252)
    moneyness = np.exp(vol * np.sqrt(years)[:, None] * DEVIATIONS)
    vols = vol_points(quoted(model, np.zeros(1), 252 * years, moneyness), moneyness, years)
    # Simulation noise and the sample's own skew are each near 0.05 points.
    np.testing.assert_allclose(vols, 100 * vol, atol=0.2)


def test_the_control_variate_agrees_with_a_plain_average(index_model, index_series):
    dynamics, state, rng = index_model.dynamics, index_model.states(index_series)[-1], np.random.default_rng(0)
    paths, strikes = Paths(dynamics, np.tile(state, (300_000, 1))), np.array([0.9, 1.0, 1.06])
    finals = np.prod([paths.step(rng.random(300_000)) for _ in range(21)], axis=0, dtype=float)
    payoffs = np.maximum((finals[:, None] - strikes) * [-1, 1, 1], 0)
    direct = simulated_values(dynamics, state, [21], strikes[None], carry=0, paths=300_000, rng=rng)
    errors = np.hypot(direct.errors[0], payoffs.std(0) / np.sqrt(len(finals)))
    assert (np.abs(direct.values[0] - payoffs.mean(0)) < 3.5 * errors).all()


def test_v0_agrees_with_direct_simulation_today_and_in_past_states(index_model, index_series):
    states, rng = index_model.states(index_series), np.random.default_rng(5)

    def gap(state, steps, paths):
        return value_gaps(index_model.dynamics, index_model.surface, state, steps, paths, rng)[1]

    # The simulation's own standard error is about 0.05 points in each.
    assert np.sqrt(np.mean(gap(states[-1], [5, 21, 63, 252], 300_000) ** 2)) < 0.13
    assert np.quantile(np.abs([gap(state, [5, 21, 63], 100_000) for state in states[300::300]]), 0.95) < 0.32


@pytest.mark.parametrize("carry", [-0.1, 0.019, 0.25])
def test_carry_moves_the_price_along_the_level_curve(level_model, carry):
    dynamics, moneyness = level_model.dynamics, np.array([0.85, 1.0, 1.15])

    def local_vol(spots):
        return dynamics.sigma(np.log(spots)[:, None]) * dynamics.shocks.std() * np.sqrt(252)

    exact = vanilla_prices(local_vol, "otm", strikes=moneyness * np.exp(carry), spots=1.0, years=1, rate=carry)
    vols = implied_total_vol(quoted(level_model, np.zeros(1), [252], moneyness, carry), moneyness)
    # Across these carries the implied vol changes by 9% of itself.
    np.testing.assert_allclose(vols, implied_total_vol(exact, moneyness), rtol=0.02)


@pytest.fixture(scope="module")
def level_model():
    return train(Series.regular(CIR.simulate(10_000, 1 / 252, seed=2)[::-1], 252, 0.019), state="level", effort=0.5)


def test_the_index_skews_down_and_its_smile_is_smooth_far_into_the_wings(index_model, index_series):
    state, steps = index_model.states(index_series)[-1], np.array([1, 5, 21, 126, 504])
    sizes = implied_total_vol(quoted(index_model, state, steps, np.ones(1)), 1.0)
    moneyness = np.exp(sizes * np.linspace(-8, 8, 33))
    smiles = implied_total_vol(quoted(index_model, state, steps, moneyness), moneyness) / sizes
    # As shares of the volatility at the money, two standard deviations either side and then over all eight.
    assert 1.2 < smiles[:, 12].min() < smiles[:, 12].max() < 1.65
    assert 0.5 < smiles[1:, 20].min() < smiles[1:, 20].max() < 0.9
    assert (np.diff(smiles[:, :17]) < 0).all()
    assert 0.38 < smiles.min() < smiles.max() < 3
    assert np.abs(np.diff(smiles, 2)).max() < 0.15


def test_there_is_no_calendar_arbitrage_in_any_state(index_model, index_series):
    steps, moneyness = np.append(0, np.geomspace(0.01, index_model.max_steps, 150)), np.geomspace(0.2, 5, 41)
    today = index_model.states(index_series)[-1]
    for state in index_model.moved(today, np.array([0.01, 0.8, 1, 1.3, 100]), hold_state=False):
        values = quoted(index_model, state, steps, moneyness)
        assert not values[0].any()
        assert np.diff(values, axis=0).min() >= -1e-14
