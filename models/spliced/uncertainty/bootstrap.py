"""How far implied vols could be off because the history is finite, and the choice of state unsure.

Each replicate draws a state by its weight, the scale's parameters from their posterior, and the shocks by resampling
blocks of the history. It is then simulated on the same random numbers as the published dynamics, so that the
differences between them are free of most simulation noise.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from models.series import Floats, Series
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.one_step import tamed_shocks
from models.spliced.paths import StratifiedDraws, simulate
from models.spliced.surface.lorenz import RANK_SCORES, SIZE, lorenz_curve
from models.spliced.uncertainty.bands import WING, Bands, state_coordinate
from models.spliced.volatility.moves import LogMoves
from models.spliced.volatility.selection import Candidates

REPLICATES = 20
BLOCK = 20
LONGEST = 160
"""In steps. Past it, errors go on growing with the log of maturity at the pace measured before."""
CAUTION = 2.0
"""Divides the evidence between states: a doubt too small to move the price may still widen its interval."""
SHARES = (0.002, 0.03, 0.2, 0.5, 0.8, 0.97, 0.998)
NETWORK_ERROR = 0.004
"""V0's own relative error, which is added."""
_COLUMNS = [int(np.abs(RANK_SCORES - each).argmin()) for each in (-WING, 0, WING)]


def estimate_bands(
    dynamics: Dynamics,
    candidates: Candidates,
    series: Series,
    state: str,
    max_steps: float,
    effort: float,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> Bands:
    places = state_coordinate(dynamics, dynamics.states(series))
    # The first closes are left out: their moving averages hold little but the starting value.
    order = 50 + np.argsort(places[50:], kind="stable")
    closes = np.append(order[(np.array(SHARES) * len(order)).astype(int)], len(places) - 1)
    closes = closes[np.unique(places[closes], return_index=True)[1]]
    steps = sorted({round(each) for each in np.geomspace(1, min(LONGEST, max_steps), 7)})
    seed, count = rng.integers(2**32), max(6, round(REPLICATES * min(effort, 1) ** 0.5))
    draws = StratifiedDraws(SIZE, rng)

    def log_vols(each: Dynamics) -> Floats:
        draws.restart(np.random.default_rng(seed))
        states = each.states(series)[closes, None]
        curves = lorenz_curve(*simulate(each, states, np.full((len(closes), 1), each.carry), steps, draws))[:, 0]
        # In a wing that hardly ever pays, noise can take the curve to zero.
        least = 0.2 * np.abs(curves).mean(-1, keepdims=True) + 1e-12
        return np.asarray(np.log(np.maximum(curves[..., _COLUMNS], least)).transpose(0, 2, 1))

    published, variances = log_vols(dynamics), np.full((len(closes), 3, len(steps)), NETWORK_ERROR**2)
    moves = LogMoves.of(series, dynamics.volatility.reference, dynamics.volatility.drift)
    for done, each in enumerate(_replicates(dynamics, candidates, moves, state, count, rng)):
        advance(done / count)
        variances += (log_vols(each) - published) ** 2 / count
    variances[:, ::2] = np.maximum(variances[:, ::2], 1.15 * variances[:, 1:2])
    further = steps[-1] * 2.0 ** np.arange(1, 5)
    pace = np.maximum(variances[..., -1:] - variances[..., -2:-1], 0) / np.log(steps[-1] / steps[-2])
    extended = variances[..., -1:] + pace * np.log(further / steps[-1])
    return Bands(places[closes], np.append(steps, further), np.concatenate([variances, extended], axis=-1))


def _replicates(
    dynamics: Dynamics, candidates: Candidates, moves: LogMoves, state: str, count: int, rng: np.random.Generator
) -> Iterator[Dynamics]:
    """Models and resamples are stratified, so that a few replicates give a steady spread."""
    models = np.searchsorted(np.cumsum(candidates.weights(state, CAUTION)), (np.arange(count) + 0.5) / count)
    size = len(moves.logs)
    block = min(BLOCK, size // 20)
    squares = tamed_shocks(moves.surprises / dynamics.volatility.sigma_before(moves)) ** 2
    block_sums = np.convolve(np.append(squares, squares[: block - 1]), np.ones(block), "valid")
    starts = rng.integers(size, size=(15 * count, size // block))
    starts = rng.permutation(starts[np.argsort(block_sums[starts].sum(1))[7::15]])
    # The published tilt stands in for each replicate's own, since errors in the policy move prices little.
    middle = (dynamics.policy.low + dynamics.policy.high) / 2
    for model, firsts in zip(models, starts, strict=True):
        scale = candidates.blend(np.eye(4)[model], candidates.draw_parameters(rng))
        shocks = tamed_shocks(moves.surprises / scale.sigma_before(moves))
        shocks = shocks[(firsts[:, None] + np.arange(block)).ravel() % size]
        tilt = float(np.clip(middle, *np.array([-0.5, 0.5]) / np.abs(shocks).max()))
        policy = replace(dynamics.policy, low=tilt, high=tilt)
        yield replace(dynamics, volatility=scale, policy=policy, shocks=np.sort(shocks - shocks.mean()))
