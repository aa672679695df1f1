"""From spliced moves to the market's: each step takes its weight, events come in, and any price limit holds."""

import math
from typing import NamedTuple

import numpy as np

from models.errors import ModelError
from models.market import StepsAhead
from models.numerics import black
from models.payoffs.path import Array, Indices
from models.pricing.simulation.paths import Splice
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.limits import bounds, made_fair
from models.spliced.kernel.one_step import WORST_MOVE


class Moves(NamedTuple):
    """Returns in excess of the forward's. Most are a factor times moves that all expiries share, so none is copied."""

    shared: Array
    factors: Array
    replaced: Array
    sources: Indices
    """For each close, the row of `replaced` that stands for its shared move, or -1."""

    @classmethod
    def of(cls, shared: Array, factors: Array, replaced: dict[int, Array]) -> "Moves":
        sources = np.full(len(factors), -1)
        sources[list(replaced)] = np.arange(len(replaced))
        rows = np.array(list(replaced.values()), np.float32).reshape(len(replaced), shared.shape[1])
        return cls(shared, np.where(sources < 0, factors, 1).astype(np.float32), rows, sources)

    def whole(self) -> Array:
        """(closes, paths)"""
        moves: Array = self.shared[: len(self.factors)] * self.factors[:, None]
        moves[self.sources >= 0] = self.replaced[self.sources[self.sources >= 0]]
        return moves


def market_moves(dynamics: Dynamics, splice: Splice, normals: Array, ahead: StepsAhead, stretch: float) -> Moves:
    """`stretch` scales them all, and `normals` draw the events.

    An event's move never reaches the volatility state, which takes the spliced move of that day instead.
    """
    logs: dict[int, Array] = {}
    variances: dict[int, float] = {}
    for (close, variance), drawn in zip(ahead.events, normals, strict=False):
        logs[close] = logs.get(close, 0) + stretch * variance**0.5 * drawn - stretch**2 * variance / 2
        variances[close] = variances.get(close, 0) + stretch**2 * variance
    if dynamics.price_limit is not None:
        return Moves.of(_limited(dynamics, splice, ahead, stretch, logs, variances), np.ones_like(ahead.weights), {})
    factors: Array = (stretch * np.sqrt(ahead.weights)).astype(np.float32)
    # Only a factor well above 1 can take a move that has been floored past -100%.
    large, worst = np.flatnonzero(factors * WORST_MOVE < -0.99).tolist(), dynamics.kernel.tables.min()
    risky = [close for close in large if factors[close] * splice.sigmas[close].max() * worst < WORST_MOVE]
    replaced = {
        close: dynamics.kernel.stretched(splice.moves[close], splice.sigmas[close], factors[close])
        for close in {*risky, *logs}
    }
    for close, log in logs.items():
        replaced[close] += (1 + replaced[close]) * np.expm1(log)
    return Moves.of(splice.moves, factors, replaced)


def _limited(
    dynamics: Dynamics,
    splice: Splice,
    ahead: StepsAhead,
    stretch: float,
    logs: dict[int, Array],
    variances: dict[int, float],
) -> Array:
    """On an ex-date the limit counts from the last close less the dividend, as exchanges do."""
    assert dynamics.price_limit is not None
    # Two moves that each keep to the limit could pass it together, so an event has its close to itself.
    weights = ahead.weights.copy()
    weights[list(logs)] = 0
    factors = stretch * np.sqrt(weights * (ahead.weights.sum() / (weights.sum() or 1)))
    moves = np.empty((len(weights), splice.moves.shape[1]), np.float32)
    for close, growth in enumerate(np.diff(ahead.growth - ahead.drops, prepend=0).tolist()):
        low, high = bounds(dynamics.price_limit, growth)
        if not low < 0 < high:
            raise ModelError("forward_beyond_limit", change=math.expm1(growth), limit=dynamics.price_limit)
        if close in logs:
            # Cutting a return adds a put at one limit, and takes away a call at the other.
            put, call = black.otm_value([1 + low, 1 + high], variances[close] ** 0.5)
            moves[close] = made_fair(np.expm1(logs[close]), np.asarray(put - call, np.float32), low, high)
        else:
            sigma = splice.sigmas[close] * float(factors[close])
            moves[close] = dynamics.kernel.limiter.moves(*splice.drawn[close], sigma, low, high)
    return moves
