"""How far implied volatilities could be off because the history is finite, and the choice of state unsure.

    variance = mean over replicates of (log vol_replicate - log vol_published)^2 + NETWORK_ERROR^2

Each replicate draws a model of volatility by its weight, its parameters from their posterior, and the shocks by a
circular block bootstrap (Politis and Romano, 1992). It is simulated on the same random numbers as the published
dynamics, so that the differences between them are free of most simulation noise.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from models.numerics.black import total_vol_at_the_forward
from models.series import Floats, Series
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.policy import LARGEST_LOSS
from models.spliced.paths import StratifiedDraws, simulate
from models.spliced.shocks import shocks_of
from models.spliced.surface.law import Law
from models.spliced.surface.lorenz import RANK_SCORES, SIZE, lorenz_curve
from models.spliced.surface.network import SurfaceNetwork, network_inputs
from models.spliced.uncertainty.bands import NINETY_PERCENT, WING, Bands, state_coordinate
from models.spliced.volatility.moves import LogMoves
from models.spliced.volatility.selection import Candidates

# Judgements. `benchmarks.accuracy simulated` measures their joint result: 90% intervals cover 85% to 94%.
REPLICATES, _FEWEST_REPLICATES = 20, 6  # more would steady an interval's width, and slow training
_STRATUM = 15  # resamples are ranked by their variance, and the middle one of each so many is kept
BLOCK, _FEWEST_BLOCKS = 20, 20  # longer blocks keep more of the clustering that sigma missed, and vary less
LONGEST, _MATURITIES, _DOUBLINGS = 160, 7, 4  # past LONGEST steps, variances keep their pace in log maturity
_STATE_KEPT = 0.6  # of what a volatility state adds to the typical variance, with each doubling from there
SHARES = (0.002, 0.03, 0.2, 0.5, 0.8, 0.97, 0.998)  # quantiles of the state; errors change fastest at the ends
_WARM_UP = 50  # closes that are left out, as their moving averages hold little but the starting value
CAUTION = 2.0  # divides the evidence: a model too unlikely to move the price may still widen its interval
NETWORK_ERROR = 0.004  # V0's own relative error, about its gap to simulation on an index
_LEAST_WING_RATIO = 1.15  # a wing is never surer than the forward, whatever a few replicates say
_LEAST_CURVE = 0.2  # of a curve's mean: in a wing that hardly ever pays, noise can take it to zero
_POSITIONS, _BEYOND_SEEN = 17, 1.5  # of a smoothed table, which reaches so many of the states' spans to each side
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
    order = _WARM_UP + np.argsort(places[_WARM_UP:], kind="stable")
    closes = np.append(order[(np.array(SHARES) * len(order)).astype(int)], len(places) - 1)
    closes = closes[np.unique(places[closes], return_index=True)[1]]
    steps = sorted({round(each) for each in np.geomspace(1, min(LONGEST, max_steps), _MATURITIES)})
    seed, count = rng.integers(2**32), max(_FEWEST_REPLICATES, round(REPLICATES * min(effort, 1) ** 0.5))
    draws = StratifiedDraws(SIZE, rng)

    def log_vols(each: Dynamics) -> Floats:
        draws.restart(np.random.default_rng(seed))
        states = each.states(series)[closes, None]
        curves = lorenz_curve(*simulate(each, states, np.full((len(closes), 1), each.carry), steps, draws))[:, 0]
        least = _LEAST_CURVE * np.abs(curves).mean(-1, keepdims=True) + 1e-12
        return np.asarray(np.log(np.maximum(curves[..., _COLUMNS], least)).transpose(0, 2, 1))

    published, errors = log_vols(dynamics), []
    moves = LogMoves.of(series, dynamics.volatility.reference, dynamics.volatility.drift)
    for done, each in enumerate(_replicates(dynamics, candidates, moves, state, count, rng)):
        advance(done / count)
        errors.append(log_vols(each) - published)
    positions, variances = places[closes], np.mean(np.square(errors), axis=0)
    before, typical = np.median(variances[..., -2:, None], axis=0).transpose(1, 0, 2)
    pace, kept = np.maximum(typical - before, 0) / np.log2(steps[-1] / steps[-2]), 1.0
    if dynamics.uses_volatility and not dynamics.uses_level:
        (positions, variances), kept = _smoothed(positions, np.array(errors)), _STATE_KEPT
    doublings = np.arange(1, _DOUBLINGS + 1)
    later = typical + pace * doublings + (variances[..., -1:] - typical) * kept**doublings
    variances = np.concatenate([variances, later], axis=-1) + NETWORK_ERROR**2
    variances[:, ::2] = np.maximum(variances[:, ::2], _LEAST_WING_RATIO * variances[:, 1:2])
    return Bands(positions, np.append(steps, steps[-1] * 2.0**doublings), variances)


def with_drift(bands: Bands, dynamics: Dynamics, surface: SurfaceNetwork, series: Series) -> Bands:
    """Wide enough to reach the history's own volatility, once the maturity is as long as the history.

    The level that a volatility state drifts to rests on how much each move feeds the next. A short history cannot fix
    that, and replicates that stop at LONGEST steps do not show it.
    """
    if not dynamics.uses_volatility:
        return bands
    steps, count = bands.steps, len(bands.steps)
    inputs = network_inputs(dynamics, np.tile(dynamics.states(series)[-1], (count, 1)), np.full(count, dynamics.carry))
    total_vols = total_vol_at_the_forward(Law(surface.quantile_slopes(inputs, steps)).otm_values(np.ones((count, 1))))
    drifts = np.log(total_vols[:, 0] / (dynamics.volatility.unit * np.sqrt(steps)))
    unproven = (steps > LONGEST) * np.minimum(steps / series.spans.sum(), 1)
    return replace(bands, variances=np.maximum(bands.variances, (unproven * drifts / NINETY_PERCENT) ** 2))


def _smoothed(places: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Positions and variances, from each replicate's errors (places, 3, steps) taken as a line in the place.

    One move can carry a volatility state past several places, whose own noise would make its interval jump. The lines
    also say how the variance grows beyond the states seen.
    """
    centre, span = places.mean(), np.ptp(places)
    positions = centre + span * np.linspace(-_BEYOND_SEEN, _BEYOND_SEEN, _POSITIONS)
    seen, wanted = (np.vander(each - centre, 2) for each in (places, positions))
    lines = np.einsum("cp,rpws->rcws", np.linalg.pinv(seen), errors)
    scatter = np.mean((errors - np.einsum("pc,rcws->rpws", seen, lines)) ** 2, axis=(0, 1))
    return positions, np.mean(np.einsum("pc,rcws->rpws", wanted, lines) ** 2, axis=0) + scatter


def _replicates(
    dynamics: Dynamics, candidates: Candidates, moves: LogMoves, state: str, count: int, rng: np.random.Generator
) -> Iterator[Dynamics]:
    """Models and resamples are stratified, so that a few replicates give a steady spread."""
    models = np.searchsorted(np.cumsum(candidates.weights(state, CAUTION)), (np.arange(count) + 0.5) / count)
    size, shrinkage = len(moves.logs), candidates.pooled.shrinkage
    block = min(BLOCK, size // _FEWEST_BLOCKS)
    squares = shocks_of(dynamics.volatility, moves, shrinkage)[1] ** 2
    block_sums = np.convolve(np.append(squares, squares[: block - 1]), np.ones(block), "valid")
    starts = rng.integers(size, size=(_STRATUM * count, size // block))
    starts = rng.permutation(starts[np.argsort(block_sums[starts].sum(1))[_STRATUM // 2 :: _STRATUM]])
    # The published tilt stands in for each replicate's own, since errors in the policy move prices little.
    middle = (dynamics.policy.low + dynamics.policy.high) / 2
    for model, firsts in zip(models, starts, strict=True):
        drawn = candidates.blend(np.eye(4)[model], candidates.draw_parameters(rng))
        volatility, shocks = shocks_of(drawn, moves, shrinkage)
        shocks = shocks[(firsts[:, None] + np.arange(block)).ravel() % size]
        tilt = float(np.clip(middle, *np.array([-LARGEST_LOSS, LARGEST_LOSS]) / np.abs(shocks).max()))
        policy = replace(dynamics.policy, low=tilt, high=tilt)
        yield replace(dynamics, volatility=volatility, policy=policy, shocks=np.sort(shocks - shocks.mean()))
