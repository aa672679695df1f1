"""The simulation's compiled loops, against plain NumPy."""

from itertools import pairwise

import numpy as np
import pytest

from models.pricing.simulation.loops import compound, tamed_sums

STEPS, PATHS = 23, 37


@pytest.mark.parametrize("seed", range(5))
def test_compounding_is_a_running_product(seed):
    rng = np.random.default_rng(seed)
    moves, replaced = (rng.normal(0, 0.02, (count, PATHS)).astype(np.float32) for count in (STEPS, 2))
    factors, forwards = rng.uniform(0.8, 1.2, (2, STEPS)).astype(np.float32)
    sources = np.full(STEPS, -1)
    sources[rng.choice(STEPS, 2, replace=False)] = 0, 1
    rows = np.sort(rng.choice(np.arange(1, STEPS + 1), 3, replace=False))

    own = np.where(sources[:, None] < 0, moves, replaced[sources]).astype(float)
    prices = np.cumprod(1 + factors[:, None] * own, axis=0) * forwards[:, None]
    expected = np.array([prices, np.maximum.accumulate(prices), np.minimum.accumulate(prices), prices.cumsum(0)])
    assert compound(moves, factors, replaced, sources, forwards, rows) == pytest.approx(expected[:, rows - 1], rel=1e-5)


def test_tamed_sums_hold_each_scale_to_its_limit():
    rng = np.random.default_rng(0)
    shocks, sigmas = rng.normal(size=(STEPS, PATHS)), rng.uniform(0.5, 2, (STEPS, PATHS))
    factors, means, edges = rng.uniform(0.8, 1.2, STEPS), np.array([0.1, 1.2]), np.array([0, 4, 5, STEPS])

    scales = np.minimum(sigmas * factors[:, None], 1.5)
    moves = (shocks - means[0]) * scales
    terms = np.array([moves, moves**2, (shocks**2 - means[1]) * scales**2])
    expected = np.stack([terms[:, first:last].sum(1) for first, last in pairwise(edges)], axis=1)
    shocks, sigmas, factors, means = (each.astype(np.float32) for each in (shocks, sigmas, factors, means))
    assert tamed_sums(shocks, sigmas, factors, 1.5, means, edges) == pytest.approx(expected, abs=1e-4)
