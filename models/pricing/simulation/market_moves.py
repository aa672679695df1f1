"""From spliced moves to the market's: each step takes its weight, events come in, and any price limit holds."""

import math

import numpy as np

from models.errors import ModelError
from models.market import StepsAhead
from models.numerics import black
from models.payoffs.path import Array
from models.pricing.simulation.paths import Splice
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.limits import bounds, made_fair


def market_moves(dynamics: Dynamics, splice: Splice, normals: Array, ahead: StepsAhead, stretch: float) -> Array:
    """(closes, paths): returns in excess of the forward's. `stretch` scales them all, and `normals` draw the events.

    An event's move never reaches the volatility state, which takes the spliced move of that day instead.
    """
    logs: dict[int, Array] = {}
    variances: dict[int, float] = {}
    for (close, variance), drawn in zip(ahead.events, normals, strict=False):
        logs[close] = logs.get(close, 0) + stretch * variance**0.5 * drawn - stretch**2 * variance / 2
        variances[close] = variances.get(close, 0) + stretch**2 * variance
    if dynamics.price_limit is not None:
        return _limited(dynamics, splice, ahead, stretch, logs, variances)
    factors: Array = (stretch * np.sqrt(ahead.weights)).astype(np.float32)[:, None]
    count = len(factors)
    moves = dynamics.kernel.stretched(splice.moves[:count], splice.sigmas[:count], factors)
    for close, log in logs.items():
        moves[close] += (1 + moves[close]) * np.expm1(log)
    return moves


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
