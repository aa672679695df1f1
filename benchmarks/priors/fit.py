"""Chooses a `Pooled` by how well its own simulated prices match what options later cost, across many histories.

    loss = mean over windows of sum over groups of weight (error / historical volatility's error)^(2 power) / power
           + REACTION_WEIGHT (the slope of `benchmarks.accuracy.reaction` - 1)^2

A power above 1 makes losing badly on one series cost more than winning gains on another. The search is Gauss-Newton
on common random numbers.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.accuracy.reaction import slope_of
from benchmarks.accuracy.sales import GROUPS
from benchmarks.priors.windows import Window
from models.series import Floats
from models.spliced.paths import StratifiedDraws
from models.spliced.volatility.families import EwmaParameters
from models.spliced.volatility.priors import Pooled

WEIGHTS, REACTION_WEIGHT = np.array([0.12, 0.68, 0.2]), 0.1
"""For each of `GROUPS`: a year's error has few independent windows behind it, and a week's is mostly luck. The errors
alone hardly notice an overreaction, which shows on a few days."""
PATHS = 512
_TYPICAL = 0.8  # a squared ratio, by which they are divided so that the powers leave the weights their meaning
_SCALES = np.array([1, 1, 1, 0.02, 0.02, 0.5, 0.03, 0.3])  # a large change in each of `as_vector`
_BUMP, _DAMPING = 0.1, 0.01

Misses = tuple[list[list[Floats]], float]
"""For each window and group, and the reaction's slope less 1."""


def as_vector(pooled: Pooled) -> Floats:
    """A history sets its own overall size, so only the ratios between the weights are free."""
    floor, (fast, *slower), slopes = pooled.mean
    shape = [floor - fast / 2, *np.subtract(slower, fast), *slopes, np.log(pooled.large_surprise), pooled.shrinkage]
    return np.array(shape + [pooled.range_share] * bool(pooled.range_share))


def as_pooled(vector: Floats) -> Pooled:
    """Sized so that typical averages give a typical move."""
    floor, weights = np.exp(vector[0]), np.exp([0, *vector[1:3]])
    size = floor + np.sqrt(weights.sum())
    mean = EwmaParameters(float(np.log(floor / size)), tuple(np.log(weights / size**2)), tuple(vector[3:5]))
    return Pooled(mean, float(np.exp(vector[5])), float(vector[6]), *np.clip(vector[7:], 0.01, 1).tolist())


def improve(pooled: Pooled, windows: Sequence[Window], rounds: int) -> Iterator[tuple[Pooled, float]]:
    """Each better choice in turn, with its loss. The first is the one given."""
    draws, vector = StratifiedDraws(PATHS, np.random.default_rng(0)), as_vector(pooled)
    scales, powers = _SCALES[: len(vector)], np.array([each.powers for each in windows])
    weights = np.outer([each.weight for each in windows], WEIGHTS) / sum(each.weight for each in windows)

    def misses(at: Floats) -> Misses:
        found, changes = zip(*(each.priced(as_pooled(at), draws) for each in windows), strict=True)
        scaled = (each.sales.misses(values) / _TYPICAL**0.5 for each, values in zip(windows, found, strict=True))
        return [[each[:, group].ravel() for group in GROUPS.values()] for each in scaled], slope_of(changes)[0] - 1

    def loss(found: Misses) -> float:
        squares = np.array([[each @ each for each in groups] for groups in found[0]])
        return float(np.sum(weights * squares**powers / powers) + REACTION_WEIGHT * found[1] ** 2)

    now = misses(vector)
    yield pooled, loss(now)
    for _ in range(rounds):
        bumped = [misses(vector + _BUMP * each) for each in np.diag(scales)]
        slopes = (np.array([each[1] for each in bumped]) - now[1]) / _BUMP
        gradient = 2 * REACTION_WEIGHT * now[1] * slopes
        hessian = 2 * REACTION_WEIGHT * np.outer(slopes, slopes) + _DAMPING * np.eye(len(vector))
        for (number, group), power in np.ndenumerate(powers):
            miss = now[0][number][group]
            jacobian = (np.array([each[0][number][group] for each in bumped]) - miss) / _BUMP
            square, slopes = miss @ miss, 2 * jacobian @ miss
            factor = weights[number, group] * square ** (power - 1)
            gradient += factor * slopes
            hessian += factor * (2 * jacobian @ jacobian.T + (power - 1) / square * np.outer(slopes, slopes))
        step = -np.linalg.solve(hessian, gradient) * scales
        for length in (1, 0.5, 0.25):
            if loss(trial := misses(vector + length * step)) < loss(now):
                vector, now = vector + length * step, trial
                yield as_pooled(vector), loss(now)
                break
        else:
            return
