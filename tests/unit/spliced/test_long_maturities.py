"""What a trader reads from one to five years out, on the S&P 500."""

import numpy as np
import pytest

from models.numerics.black import implied_total_vol
from models.spliced.paths import StratifiedDraws, simulate
from models.spliced.surface.direct import value_gaps
from models.spliced.training import train


@pytest.fixture(scope="module")
def states(index_model, index_series):
    return index_model.states(index_series)


def calls(model, state, ratios, steps, strike):
    """At spots of `ratios`, which the state has taken in."""
    moved, count = model.moved(state, ratios, hold_state=False), len(ratios)
    otm = model.otm_values(moved, np.full(count, float(steps)), np.zeros(count), strike / ratios[:, None])[:, 0]
    return ratios * otm + np.maximum(ratios - strike, 0)


def test_a_fall_of_five_percent_lifts_a_years_volatility_and_does_not_enrich_a_far_call(index_model, states):
    typical, ratios = states[np.argsort(index_model.dynamics.sigma(states))[len(states) // 2]], np.array([1, 0.95])
    before, after = calls(index_model, typical, ratios, 252, strike=1.2)
    assert after < before
    moved = index_model.moved(typical, ratios, hold_state=False)
    vols = implied_total_vol(index_model.otm_values(moved, np.full(2, 252.0), np.zeros(2), np.ones((2, 1))), 1.0)
    assert 1.08 < vols[1, 0] / vols[0, 0] < 1.3


def test_long_gammas_are_those_of_the_paths(index_model, states):
    dynamics, state, steps = index_model.dynamics, states[-300], [252, 1260]
    ratios = 1 + dynamics.sigma(state[None])[0] * np.array([-1.5, 0, 1.5])
    starts, draws = dynamics.moved(state, ratios, False)[None], StratifiedDraws(4096, np.random.default_rng(0))
    finals, gains = (each[0].astype(float) for each in simulate(dynamics, starts, np.zeros((1, 3)), steps, draws))
    puts = np.maximum(1 - ratios[:, None, None] * (1 + finals), 0) + 0.4 * gains
    quoted = [np.diff(calls(index_model, state, ratios, each, strike=1.0), 2)[0] for each in steps]
    np.testing.assert_allclose(quoted, np.diff(puts.mean(-1), 2, axis=0)[0], rtol=0.3)


def test_v0_agrees_with_its_paths_at_five_years(index_model, states):
    vols, gaps, _ = value_gaps(
        index_model.dynamics, index_model.surface, states[-1], [1260], 16_000, np.random.default_rng(0)
    )
    assert len(gaps) == 5
    assert np.abs(gaps / vols).max() < 0.04


def test_an_interval_widens_with_maturity_and_is_steady_from_day_to_day(index_model, states):
    steps, ones = np.array([21.0, 252, 504, 1260]), np.ones((4, 1))
    widths = np.log([index_model.vol_band(each, steps, ones, ones)[1][:, 0] for each in states[-1000:]])
    assert (np.diff(np.median(widths, axis=0)) > 0).all()
    assert np.abs(np.diff(np.log(widths[:, 2:]), axis=0)).max() < 0.15


def test_five_years_from_one_has_an_interval_that_reaches_the_historys_own_volatility(index_series):
    year = index_series.between(0, 252)
    model, steps, ones = train(year, state="volatility", effort=0.05), np.array([1280.0]), np.ones((1, 1))
    state = model.states(year)[-1]
    total_vol = implied_total_vol(model.otm_values(state[None], steps, np.zeros(1), ones), 1.0)
    low, high = (np.array(model.vol_band(state, steps, ones, total_vol)) * total_vol).ravel() / 1280**0.5
    assert 0.999 * low < np.diff(np.log(year.prices)).std() < 1.001 * high
