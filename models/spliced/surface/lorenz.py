"""A low-noise summary of a simulated law: its Lorenz curve, how far the lowest outcomes fall short of the forward.

The curve is the Legendre transform of the put's price in strike, so an error in it is the same error in a price.
It is a plain average of bounded terms, so noise in it adds no bias to a fit, however wild the tails.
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

SIZE = 512
"""The number of paths behind one curve."""
RANKS = np.array([1, 3, 8, 20, 45, 90, 160, 256, 352, 422, 467, 492, 504, 509, 511])
RANK_SCORES: Floats = ndtri(RANKS / SIZE)
RANK_WEIGHTS: Floats = 1 / np.sqrt(1 + (RANK_SCORES / 1.8) ** 4)
"""The outer ranks are noisier, and count for less in a fit."""


def lorenz_curve(finals: Floats, gains: Floats) -> Floats:
    """From the results of `paths.simulate`, (..., SIZE), to (..., ranks).

    Scaled so that a narrow normal law reads about its standard deviation at every rank.
    """
    sums = np.cumsum(np.add.reduceat(np.sort(finals), np.append(0, RANKS), axis=-1)[..., :-1], axis=-1, dtype=float)
    return np.asarray((gains.mean(-1, keepdims=True) * RANKS - sums) / SIZE / density(RANK_SCORES))


@dataclass(frozen=True)
class Quadrature:
    """The curve that a `Law` leads one to expect, as sums over a few nodes."""

    heights: Floats
    weights: Floats
    """The first column gives the mean price, and the others each rank's shortfall."""

    def curve(self, widths: Floats) -> Floats:
        return np.asarray(expected_curve(np.expm1(widths @ self.heights), self.weights))


def expected_curve(gains: Array, weights: Array) -> Array:
    """From the price less 1 at each node, before the mean is pinned to 1."""
    sums = gains @ weights
    return sums[..., 1:] / (1 + sums[..., :1])


@cache
def quadrature() -> Quadrature:
    nodes = np.append(np.linspace(-4.8, 3.6, 22), np.linspace(4.1, 9, 8))
    z, spacing = np.linspace(nodes[0], nodes[-1], 2761, retstep=True)
    heights = np.cumsum(slope_basis(z - spacing / 2), axis=0)[np.round((nodes - z[0]) / spacing).astype(int)] * spacing
    # Price x density is a smooth bump, so it is that which is interpolated between the nodes.
    weights = CubicSpline(nodes, np.diag(density(nodes)), bc_type="natural")(z) * spacing
    # The chance that an outcome at z is among the lowest. Stratified paths sort like twice as many independent ones.
    included = bdtr(2 * RANKS - 1, 2 * SIZE - 1, ndtr(z)[:, None])
    chances = weights.sum(0) / weights.sum()
    shares = weights.T @ included / density(RANK_SCORES)
    shortfalls = np.outer(chances, shares.sum(0)) - shares
    return Quadrature((heights - chances @ heights).T, np.column_stack([chances, shortfalls]))
