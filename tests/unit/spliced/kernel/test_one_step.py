from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from models.spliced.kernel.one_step import BUCKETS, WORST_MOVE, Kernel, risk_neutral
from models.spliced.paths import Paths, StratifiedDraws
from models.spliced.shocks import tamed_shocks
from models.spliced.training import train_dynamics

SHOCKS = np.sort(1 - np.random.default_rng(0).exponential(1, 2000))
SHOCKS -= SHOCKS.mean()


@pytest.mark.parametrize("tilt", [-0.05, 0, 0.01, 0.05])
def test_the_kernel_prices_the_bond_and_the_stock(tilt):
    excess, weights = risk_neutral(SHOCKS, tilt)
    assert weights.min() > 0
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert weights @ excess == pytest.approx(0, abs=1e-12)


def test_the_tilt_is_log_optimal_for_the_moves_that_it_implies():
    excess, _ = risk_neutral(SHOCKS, 0.04)
    best = minimize_scalar(lambda tilt: -np.log1p(tilt * excess).mean(), bounds=(-0.08, 0.08), options={"xatol": 1e-9})
    assert best.x == pytest.approx(0.04, abs=1e-6)


@pytest.mark.parametrize("sigma", [0.01, 0.2, 0.9])
@pytest.mark.parametrize("tilt", [-0.02, 0.015, 0.05])
def test_moves_keep_the_price_positive_and_a_martingale(sigma, tilt):
    kernel = Kernel(SHOCKS, -0.02, 0.05)
    moves = kernel.moves(*kernel.drawn(np.arange(BUCKETS), np.full(BUCKETS, tilt), float), np.full(BUCKETS, sigma))
    assert moves.min() > -1
    floored = sigma * SHOCKS[0] < WORST_MOVE
    # The floor's correction is interpolated between the two tabulated tilts.
    assert abs(moves.mean()) < (3e-4 * sigma if floored else 1e-14)


def test_a_freak_day_is_pulled_in_and_recurring_jumps_are_kept():
    shocks = np.random.default_rng(1).standard_normal(2500)
    shocks[7] = -20
    assert tamed_shocks(shocks).argmin() == 7
    assert -12 < tamed_shocks(shocks).min() < -8
    shocks[7::63] = np.linspace(-7, -8, 40)
    np.testing.assert_allclose(tamed_shocks(shocks), shocks - shocks.mean())


def test_spliced_paths_price_like_real_world_paths_weighted_by_the_kernel(index_series):
    dynamics, tilt, count = train_dynamics(index_series, state="constant"), 0.06, 400_000
    dynamics = replace(dynamics, policy=replace(dynamics.policy, low=tilt, high=tilt))
    rng, paths = np.random.default_rng(2), Paths(dynamics, np.zeros((count, 1)))
    spliced = np.prod([paths.step(rng.random(count)) for _ in range(10)], axis=0)

    excess = rng.choice(risk_neutral(dynamics.shocks, tilt)[0], (10, count))
    real, kernel = (1 + dynamics.volatility.unit * excess).prod(0), 1 / (1 + tilt * excess).prod(0)
    # Each put has a standard error of 0.3%. Unweighted, the real-world put is a fifth cheaper.
    assert np.maximum(1 - spliced, 0).mean() == pytest.approx((kernel * np.maximum(1 - real, 0)).mean(), rel=0.012)
    assert np.maximum(1 - real, 0).mean() < 0.9 * np.maximum(1 - spliced, 0).mean()


def test_each_path_grows_at_its_own_carry_on_average(index_model, index_series):
    carries, uniforms = np.array([[-0.1], [0.4]]), (np.arange(BUCKETS) + 0.5) / BUCKETS
    states = np.tile(index_model.states(index_series)[-1], (2, BUCKETS, 1))
    ratios = Paths(index_model.dynamics, states, carries, np.float64).step(uniforms)
    np.testing.assert_allclose(ratios.mean(1), np.exp(carries[:, 0] / 252), rtol=1e-12)
    assert np.diff(ratios).min() >= -1e-9


def test_every_set_of_draws_holds_one_from_each_slice():
    draws = StratifiedDraws(512, np.random.default_rng(0))(20)
    assert (np.sort(draws) // (BUCKETS // 512) == np.arange(512)).all()
    assert len({row.tobytes() for row in draws}) == 20
