"""The one-step pricing kernel, and the risk-neutral law of the shocks that it implies.

At a tilt t, real-world excess moves are sigma x (e + m), where the premium m makes t exactly log-optimal. The
investor's wealth then grows by 1 + t (e + m), and weighting each shock by the inverse of that prices both the bond
and the stock exactly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from models.series import Floats

BUCKETS = 2**15
"""The law is held as this many equally likely values, in rising order."""
WORST_MOVE = -0.9
FREAK = 1.25
Draws = NDArray[np.intp]


def tamed_shocks(scaled: Floats) -> Floats:
    """Shocks from moves over their sigma, centred and in the same order.

    Each shock is drawn once in a history's length, which is far too often for a day like 19 October 1987. So one
    that stands well clear of the other large shocks is pulled in, but stays the largest. Tails that recur are kept.
    """
    sizes = np.abs(scaled)
    edge = max(FREAK * np.sort(sizes)[-int(np.clip(len(sizes) / 250, 3, 10))], 1e-9)
    shocks = np.where(sizes > edge, np.sign(scaled) * edge * (1 + np.log(np.maximum(sizes / edge, 1))), scaled)
    return np.asarray(shocks - shocks.mean())


def risk_neutral(shocks: Floats, tilt: float) -> tuple[Floats, Floats]:
    """The excess shocks e + m, and their kernel weights."""
    premium = 0.0
    for _ in range(50):
        growth = 1 + tilt * (shocks + premium)
        step = np.sum((shocks + premium) / growth) / np.sum(growth**-2)
        premium -= step
        if abs(step) < 1e-14:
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
        return np.array([equally_likely(*risk_neutral(self.shocks, tilt)) for tilt in (self.low, self.high)])

    def moves(self, draws: Draws, sigma: Floats, tilt: Floats | None) -> Floats:
        """Risk-neutral excess returns, with mean zero over the draws. `tilt` may be None if it never varies."""
        shocks = self.tables[0].take(draws).astype(sigma.dtype)
        share: Floats | float = 0.0
        if tilt is not None:
            share = (tilt - self.low) / (self.high - self.low)
            shocks = shocks + share * (self.tables[1].take(draws).astype(sigma.dtype) - shocks)
        moves = sigma * shocks
        if sigma.max() > self._safe_sigma:
            wild = sigma > self._safe_sigma
            moves[wild] = self._floored(moves[wild], sigma[wild], np.broadcast_to(share, sigma.shape)[wild])
        return np.asarray(moves)

    @cached_property
    def _safe_sigma(self) -> float:
        return float(WORST_MOVE / self.tables.min())

    @cached_property
    def _shortfalls(self) -> tuple[Floats, list[Floats]]:
        """E max(floor - shock, 0) under each table, on a grid of floors."""
        floors = np.linspace(self.tables.min(), 0, 2048)
        below = [np.arange(1, BUCKETS + 1) * table - np.cumsum(table) for table in self.tables]
        return floors, [np.interp(floors, *each) / BUCKETS for each in zip(self.tables, below, strict=True)]

    def _floored(self, moves: Floats, sigma: Floats, share: Floats) -> Floats:
        """Keeps the price positive, and takes back from every outcome what the floor adds to the mean."""
        floors, shortfalls = self._shortfalls
        low, high = (np.interp(WORST_MOVE / sigma, floors, each) for each in shortfalls)
        return np.asarray((1 + np.maximum(moves, WORST_MOVE)) / (1 + sigma * (low + share * (high - low))) - 1)
