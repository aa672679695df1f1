"""A low-noise summary of a simulated law: its Lorenz curve (Gastwirth, 1971), as a shortfall from the forward.

    C(p) = E[(1 - X) 1{X among the lowest share p}] / phi(N^-1(p)),    X = price / forward

A narrow normal law reads about its standard deviation at every p. The numerator is the Legendre transform of the
put's price in strike, so an error in it is the same error in a price. It is a plain average of bounded terms, so
noise in it adds no bias to a fit, however wild the tails.

>>> gains = 0.1 * ndtri((np.arange(SIZE) + 0.5) / SIZE)
>>> lorenz_curve(gains, gains)[[3, 7, 11]].round(3)
array([0.1, 0.1, 0.1])
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import bdtr, ndtr, ndtri

from models.log_utility import Array
from models.numerics.black import density
from models.series import Floats
from models.spliced.surface.law import slope_basis

# Judgements.
SIZE = 512  # paths behind one curve: more would reach further into the wings, from fewer start states
RANKS = np.array([1, 3, 8, 20, 45, 90, 160, 256, 352, 422, 467, 492, 504, 509, 511])  # p SIZE, about even in z
RANK_SCORES: Floats = ndtri(RANKS / SIZE)
_TRUSTED_SCORE = 1.8  # ranks beyond this z are noisier, and count for less in a fit
RANK_WEIGHTS: Floats = 1 / np.sqrt(1 + (RANK_SCORES / _TRUSTED_SCORE) ** 4)
# In z. Each node costs time in every round of training. A wide law's mean lies far to the right.
_NODES, _FINE_NODES = np.append(np.linspace(-4.8, 3.6, 22), np.linspace(4.1, 9, 8)), 2761


def lorenz_curve(finals: Floats, gains: Floats) -> Floats:
    """From the results of `paths.simulate`, (..., SIZE), to (..., ranks)."""
    sums = np.cumsum(np.add.reduceat(np.sort(finals), np.append(0, RANKS), axis=-1)[..., :-1], axis=-1, dtype=float)
    return np.asarray((gains.mean(-1, keepdims=True) * RANKS - sums) / SIZE / density(RANK_SCORES))


@dataclass(frozen=True)
class Quadrature:
    """The curve that a `Law` leads one to expect, as sums over a few nodes."""

    heights: Floats
    """(SLOPES, nodes): from the quantile slopes to g at each node."""
    weights: Floats
    """(nodes, 1 + ranks): the first column gives the mean price, and the others each rank's shortfall."""

    def curve(self, slopes: Floats) -> Floats:
        return np.asarray(expected_curve(np.expm1(slopes @ self.heights), self.weights))


def expected_curve(gains: Array, weights: Array) -> Array:
    """From the price less 1 at each node, before the mean is pinned to 1."""
    sums = gains @ weights
    return sums[..., 1:] / (1 + sums[..., :1])


@cache
def quadrature(finer: int = 1) -> Quadrature:
    """With so many nodes in place of each usual one."""
    nodes = np.interp(np.arange((len(_NODES) - 1) * finer + 1) / finer, np.arange(len(_NODES)), _NODES)
    z, spacing = np.linspace(_NODES[0], _NODES[-1], _FINE_NODES, retstep=True)
    heights = np.cumsum(slope_basis(z - spacing / 2), axis=0)[np.round((nodes - z[0]) / spacing).astype(int)] * spacing
    # Price x density is a smooth bump, so it is that which is interpolated between the nodes.
    weights = CubicSpline(nodes, np.diag(density(nodes)), bc_type="natural")(z) * spacing
    # The chance that an outcome at z is among the lowest. Stratified paths sort like twice as many independent ones.
    included = bdtr(2 * RANKS - 1, 2 * SIZE - 1, ndtr(z)[:, None])
    chances = weights.sum(0) / weights.sum()
    shares = weights.T @ included / density(RANK_SCORES)
    shortfalls = np.outer(chances, shares.sum(0)) - shares
    return Quadrature((heights - chances @ heights).T, np.column_stack([chances, shortfalls]))
