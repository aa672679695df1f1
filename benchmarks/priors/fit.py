"""Chooses a `Pooled` by how well its own simulated prices match what options later cost, across many histories.

    loss = sum over windows and groups of maturities of weight (error / historical volatility's error)^(2 power) / power

A power above 1 makes losing badly on one series cost more than winning gains on another. The search is Gauss-Newton
on common random numbers. Each window is fitted as a training would fit it, but without a tilt.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.accuracy.sales import GROUPS, STEPS, Sales
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.policy import Policy
from models.spliced.paths import BATCH, StratifiedDraws, simulate
from models.spliced.shocks import shocks_of
from models.spliced.volatility.conditional import ConditionalVolatility
from models.spliced.volatility.families import EwmaParameters
from models.spliced.volatility.fitting import Scaled
from models.spliced.volatility.moves import LogMoves
from models.spliced.volatility.priors import Pooled

WEIGHTS, POWERS = np.array([0.12, 0.68, 0.2]), np.array([1, 5, 1])
"""For each of `GROUPS`. A year's error has few independent windows behind it, and a week's is mostly luck."""
PATHS = 512
_TYPICAL = 0.8  # a squared ratio, by which they are divided so that the powers leave the weights their meaning
_SCALES = np.array([1, 1, 1, 0.02, 0.02, 0.5, 0.3])  # a large change in each of `as_vector`
_BUMP, _DAMPING = 0.1, 1e-3
_NO_TILT = Policy(1, 0, np.zeros((1, 3)), np.zeros(1), 0, 0)

Window = tuple[Sales, float]
"""With its weight."""


def as_vector(pooled: Pooled) -> Floats:
    """A history sets its own overall size, so only the ratios between the weights are free."""
    floor, (fast, *slower), slopes = pooled.mean
    shape = [floor - fast / 2, *np.subtract(slower, fast), *slopes, np.log(pooled.large_move)]
    return np.array(shape + [pooled.range_share] * bool(pooled.range_share))


def as_pooled(vector: Floats) -> Pooled:
    """Sized so that typical averages give a typical move."""
    floor, weights = np.exp(vector[0]), np.exp([0, *vector[1:3]])
    size = floor + np.sqrt(weights.sum())
    mean = EwmaParameters(float(np.log(floor / size)), tuple(np.log(weights / size**2)), tuple(vector[3:5]))
    return Pooled(mean, float(np.exp(vector[5])), *np.clip(vector[6:], 0.01, 1).tolist())


def dynamics_under(pooled: Pooled, sales: Sales) -> Dynamics:
    series = sales.learned
    moves = LogMoves.of(series, series.prices[-1], drift=0)
    scaled = Scaled.of(moves)
    ewma = scaled.ewma(pooled)
    ewma = replace(ewma, parameters=scaled.fit_ewma(ewma, pooled.prior).parameters)
    volatility, shocks = shocks_of(ConditionalVolatility(series.prices[-1], 0, scaled.unit, ewma=ewma), moves)
    return Dynamics(volatility, _NO_TILT, np.sort(shocks), series.steps_per_year, np.zeros(1), np.ones(1))


def simulated(dynamics: Dynamics, sales: Sales, draws: StratifiedDraws, seed: int = 0) -> Floats:
    """The value of every option that has a cost."""
    draws.restart(np.random.default_rng(seed))
    states, values = dynamics.states(sales.series)[sales.rows, None], np.zeros_like(sales.costs)
    reaches = np.isfinite(sales.costs[..., 0]).sum(1)
    for reach in np.unique(reaches):
        alike = np.flatnonzero(reaches == reach)
        for some in np.array_split(alike, -(-len(alike) * draws.size // BATCH)):
            finals, gains = simulate(dynamics, states[some], np.zeros((len(some), 1)), STEPS[:reach], draws)
            prices = (1 + finals[:, 0]) / (1 + gains[:, 0].mean(-1, keepdims=True))
            strikes = sales.moneyness[some, :reach]
            puts = np.maximum(strikes[..., None].astype(np.float32) - prices[:, :, None], 0).mean(-1)
            values[some, :reach] = puts - np.maximum(strikes - 1, 0)
    return values


def improve(pooled: Pooled, windows: Sequence[Window], rounds: int) -> Iterator[tuple[Pooled, float]]:
    """Each better choice in turn, with its loss. The first is the one given."""
    draws, vector = StratifiedDraws(PATHS, np.random.default_rng(0)), as_vector(pooled)
    scales = _SCALES[: len(vector)]

    def misses(at: Floats) -> list[list[Floats]]:
        found = (each.misses(simulated(dynamics_under(as_pooled(at), each), each, draws)) for each, _ in windows)
        return [[each[:, group].ravel() / _TYPICAL**0.5 for group in GROUPS.values()] for each in found]

    def loss(found: list[list[Floats]]) -> float:
        squares = np.array([[each @ each for each in groups] for groups in found])
        return float(np.average(squares**POWERS @ (WEIGHTS / POWERS), weights=[weight for _, weight in windows]))

    now = misses(vector)
    yield pooled, loss(now)
    for _ in range(rounds):
        bumped = [misses(vector + _BUMP * each) for each in np.diag(scales)]
        gradient, hessian = np.zeros(len(vector)), _DAMPING * len(windows) * np.eye(len(vector))
        for number, (_, weight) in enumerate(windows):
            for group, (miss, power) in enumerate(zip(now[number], POWERS, strict=True)):
                jacobian = (np.array([each[number][group] for each in bumped]) - miss) / _BUMP
                square, slope = miss @ miss, 2 * jacobian @ miss
                factor = weight * WEIGHTS[group] * square ** (power - 1)
                gradient += factor * slope
                hessian += factor * (2 * jacobian @ jacobian.T + (power - 1) / square * np.outer(slope, slope))
        step = -np.linalg.solve(hessian, gradient) * scales
        for length in (1, 0.5, 0.25):
            if loss(trial := misses(vector + length * step)) < loss(now):
                vector, now = vector + length * step, trial
                yield as_pooled(vector), loss(now)
                break
        else:
            return
