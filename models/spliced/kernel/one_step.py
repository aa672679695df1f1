"""The one-step pricing kernel, and the risk-neutral law of the n shocks e_i that it implies.

At a tilt t, real-world excess moves are sigma (e_i + m), and the investor's wealth grows by 1 + t (e_i + m). The
premium m is that which makes t log-optimal, and the kernel is the inverse of that growth:

    sum_i (e_i + m) / (1 + t (e_i + m)) = 0,        q_i = 1 / (n (1 + t (e_i + m)))

The q_i then sum to 1 and give e + m a mean of 0, so they price both the bond and the stock exactly. This is Theorem 1
of Dai, Jin and Yang for one step, and the numeraire portfolio of Long (1990).

>>> excess, weights = risk_neutral(np.array([-1.0, 1.0]), tilt=0.1)
>>> excess.round(3), weights.round(3)
(array([-0.901,  1.099]), array([0.55, 0.45]))
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike, NDArray

from models.series import Floats
from models.spliced.kernel.limits import Limiter, bounds

# Judgements.
BUCKETS = 2**15  # the law is held as this many equally likely values: several for each shock, yet within the cache
WORST_MOVE = -0.9  # keeps a price positive where sigma is huge
_FLOOR_NODES = 2048
_NEWTON_ROUNDS, _NEWTON_TOLERANCE = 50, 1e-14
Draws = NDArray[np.intp]


def risk_neutral(shocks: Floats, tilt: float) -> tuple[Floats, Floats]:
    """The excess shocks e + m and their weights q, each (n,)."""
    premium = 0.0
    for _ in range(_NEWTON_ROUNDS):
        growth = 1 + tilt * (shocks + premium)
        step = np.sum((shocks + premium) / growth) / np.sum(growth**-2)
        premium -= step
        if abs(step) < _NEWTON_TOLERANCE:
            break
    return shocks + premium, 1 / (len(shocks) * (1 + tilt * (shocks + premium)))


def equally_likely(values: Floats, weights: Floats) -> Floats:
    """The mean of each of BUCKETS slices of a discrete law, given in rising order. The law's mean is kept."""
    partial_means = np.interp(
        np.linspace(0, 1, BUCKETS + 1), np.append(0, np.cumsum(weights)), np.append(0, np.cumsum(weights * values))
    )
    return np.asarray(np.diff(partial_means) * BUCKETS)


@dataclass(frozen=True)
class Kernel:
    """The law is tabulated at the policy's lowest and highest tilt; between them its quantiles are interpolated."""

    shocks: Floats
    """The history's shocks, centred, in rising order."""
    low: float
    high: float

    @cached_property
    def tables(self) -> Floats:
        """(2, BUCKETS), each in rising order."""
        return np.array([equally_likely(*risk_neutral(self.shocks, tilt)) for tilt in (self.low, self.high)])

    @cached_property
    def limiter(self) -> Limiter:
        return Limiter(self.tables)

    def drawn(self, draws: Draws, tilt: Floats | None, dtype: DTypeLike) -> tuple[Floats, Floats | float]:
        """Shocks, and how far each lies from the first table to the second. `tilt` may be None if it never varies."""
        shocks = self.tables[0].take(draws).astype(dtype)
        if tilt is None:
            return shocks, 0.0
        share = (tilt - self.low) / (self.high - self.low)
        return shocks + share * (self.tables[1].take(draws).astype(dtype) - shocks), share

    def moves(self, shocks: Floats, share: Floats | float, sigma: Floats, limit: float | None = None) -> Floats:
        """Risk-neutral excess returns, with mean zero over the draws, and within any price limit."""
        if limit is not None:
            return self.limiter.moves(shocks, share, sigma, *bounds(limit))
        moves = sigma * shocks
        if sigma.max() > self.safe_sigma:
            wild = sigma > self.safe_sigma
            moves[wild] = self._floored(moves[wild], sigma[wild], np.broadcast_to(share, sigma.shape)[wild])
        return np.asarray(moves)

    def stretched(self, moves: Floats, sigma: Floats, factors: Floats) -> Floats:
        """`moves`, of scale `sigma`, times `factors`. They are floored again only if a price could turn negative."""
        moves = moves * factors
        if factors.max() * WORST_MOVE < -0.99 and factors.max() * sigma.max() > self.safe_sigma:
            sigma = sigma * factors
            wild = sigma > self.safe_sigma
            moves[wild] = self._floored(moves[wild], sigma[wild], np.array(0.5))
        return np.asarray(moves)

    @cached_property
    def safe_sigma(self) -> float:
        return float(WORST_MOVE / self.tables.min())

    @cached_property
    def shortfalls(self) -> tuple[Floats, list[Floats]]:
        """E max(floor - shock, 0) under each table, on a grid of floors."""
        floors = np.linspace(self.tables.min(), 0, _FLOOR_NODES)
        below = [np.arange(1, BUCKETS + 1) * table - np.cumsum(table) for table in self.tables]
        return floors, [np.interp(floors, *each) / BUCKETS for each in zip(self.tables, below, strict=True)]

    def _floored(self, moves: Floats, sigma: Floats, share: Floats) -> Floats:
        """Keeps the price positive, and takes back from every outcome what the floor adds to the mean."""
        floors, shortfalls = self.shortfalls
        low, high = (np.interp(WORST_MOVE / sigma, floors, each) for each in shortfalls)
        return np.asarray((1 + np.maximum(moves, WORST_MOVE)) / (1 + sigma * (low + share * (high - low))) - 1)
