"""What is left of each move once its size is taken out. Paths are spliced from these.

    z_t = (excess return_t - their mean) / sigma_t
    e_t = k shrinkage z_t,        k = (sum |z| sigma / sum sigma) / mean |z|

A forecast that errs is beaten more widely when it is low than when it is high. Shocks that were drawn regardless of
sigma would then overstate the history's moves, and a path would compound that. The factor k restores their mean size,
which is what an option at the money pays for. Both factors apply to the EWMA's share of the volatility alone.
"""

from dataclasses import replace

import numpy as np

from models.series import Floats
from models.spliced.volatility.conditional import ConditionalVolatility
from models.spliced.volatility.moves import LogMoves

# Judgements.
FREAK = 1.25  # a shock over this times the n-th largest is pulled in; lower would cut into genuine tails
_MOVES_PER_RANK, _RANKS = 250, (3, 10)  # n: one for each year of days, so that a jump that comes yearly is kept
_FACTORS = 0.8, 1.1  # bounds on k, which one collapse could otherwise decide


def tamed_shocks(scaled: Floats) -> Floats:
    """Shocks from moves over their sigma, centred and in the same order.

    Each shock is drawn once in a history's length, which is far too often for a day like 19 October 1987. So one
    beyond an edge, well clear of the other large shocks, is pulled in to edge (1 + log(size / edge)).
    """
    sizes = np.abs(scaled)
    edge = max(FREAK * np.sort(sizes)[-int(np.clip(len(sizes) / _MOVES_PER_RANK, *_RANKS))], 1e-9)
    shocks = np.where(sizes > edge, np.sign(scaled) * edge * (1 + np.log(np.maximum(sizes / edge, 1))), scaled)
    return np.asarray(shocks - shocks.mean())


def shocks_of(
    volatility: ConditionalVolatility, moves: LogMoves, shrinkage: float
) -> tuple[ConditionalVolatility, Floats]:
    """The shocks in time order, and the volatility with the range that it is to expect of each."""
    sigma, ewma = volatility.sigma_before(moves), volatility.ewma
    shocks = tamed_shocks(moves.surprises / sigma)
    if ewma is None:
        return volatility, shocks
    factor = np.average(np.abs(shocks), weights=sigma) / np.abs(shocks).mean()
    shocks *= (shrinkage * np.clip(factor, *_FACTORS)) ** ewma.weight
    if ewma.ranges:
        scaled = np.array([moves.logs, moves.ranges, sigma]) / volatility.unit
        ranges = ewma.ranges.regressed(scaled[0], scaled[1], scaled[2], float(shocks.var()))
        volatility = replace(volatility, ewma=replace(ewma, ranges=ranges))
    return volatility, shocks
