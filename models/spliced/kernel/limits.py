"""Moves under a price limit. Each is cut at the limit, and the cut ones are then made fair again:

    c = clip(move, low, high),    b = E c,    fair move = edge (c - b) / (edge - b)

`edge` is `low` if b is positive, and else `high`. That draws every outcome a little towards one limit, so none passes
either, and their mean is 0.

>>> shocks = np.array([-4.0, 1, 1, 2])
>>> Limiter(np.array([shocks, shocks])).moves(shocks, 0.0, np.full(4, 0.04), -0.1, 0.1).round(4)
array([-0.1   ,  0.0217,  0.0217,  0.0565])
"""

import math
from functools import lru_cache

import numpy as np

from models.series import Floats

# Judgements.
_NODES = 4096  # of sigma / (sigma + high), so close that b needs no interpolation
_TICK = 1e-4  # bounds are rounded inwards to this, so that steps share their tables and rounding never passes a limit
_PLACES = (np.arange(_NODES) + 0.5) / _NODES


def bounds(limit: float, growth: float = 0.0) -> tuple[float, float]:
    """Of the move in excess of carry, over a step in which the forward's log grows by so much."""
    low, high = ((1 + side * limit) * math.exp(-growth) - 1 for side in (-1, 1))
    return math.ceil(low / _TICK + 0.01) * _TICK, math.floor(high / _TICK - 0.01) * _TICK


def made_fair(moves: Floats, means: Floats, low: float, high: float) -> Floats:
    """`means` are those of the moves once they are cut."""
    edges = np.where(means > 0, low, high).astype(moves.dtype)
    return np.asarray(edges * (moves.clip(low, high) - means) / (edges - means))


class Limiter:
    """For the two `tables` of a `Kernel`."""

    def __init__(self, tables: Floats) -> None:
        sums = np.cumsum(tables, axis=1)

        @lru_cache(maxsize=16)
        def means(low: float, high: float) -> Floats:
            sigma, found = high * _PLACES / (1 - _PLACES), []
            for table, running in zip(tables, sums, strict=True):
                below, inside = (table.searchsorted(edge / sigma) for edge in (low, high))
                uncut = np.diff(np.append(0, running)[[below, inside]], axis=0)[0]
                found.append((low * below + sigma * uncut + high * (len(table) - inside)) / len(table))
            return np.array([found[0], found[1] - found[0]], np.float32)

        self.means = means

    def moves(self, shocks: Floats, shares: Floats | float, sigma: Floats, low: float, high: float) -> Floats:
        """From what `Kernel.drawn` gives."""
        nodes, (first, gaps) = (sigma / (sigma + high) * _NODES).astype(np.intp), self.means(low, high)
        means = first.take(nodes, mode="clip") + shares * gaps.take(nodes, mode="clip")
        return made_fair(sigma * shocks, means, low, high)
