"""The law that V0 gives to the price at expiry over its forward: X = exp(g(Z)), with Z standard normal.

g rises with slope s(z), a positive spline, and is shifted so that X has mean 1. A constant slope is Black's model
with that total deviation; a steeper left side is a downward skew. g is linear on each of many short pieces, so X is
lognormal on each and every price is a closed form.

Any such law is free of arbitrage in strike. If the slope is nowhere smaller at a later maturity, the log quantiles
lie further apart, so the later law is larger in convex order and there is no calendar arbitrage either.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from models.numerics.splines import cubic_basis
from models.series import Floats

SLOPES = 13
"""The number of the spline's coefficients. They are called widths, each being the deviation of one part of the law."""
_REACH, _PIECE = 4.0, 1 / 16
_KNOTS = np.arange(-_REACH, _REACH + _PIECE / 2, _PIECE)
_ANCHORS = np.append(_KNOTS[0], _KNOTS)
_PIECES = len(_ANCHORS)
_EDGES = np.array([[np.append(-np.inf, _KNOTS)], [np.append(_KNOTS, np.inf)]])
"""(2, 1, pieces): where each piece starts and ends."""


def slope_basis(z: Floats) -> Floats:
    """(len(z), SLOPES): never negative, and each row sums to 1."""
    # The sine crowds the spline's pieces in the middle, and levels it off where the lognormal wings take over.
    return cubic_basis((1 + np.sin(np.clip(z / _REACH, -1, 1) * np.pi / 2)) / 2, SLOPES - 3)


_PIECE_SLOPES = slope_basis(np.concatenate([[-_REACH], _KNOTS[1:] - _PIECE / 2, [_REACH]])).T
_HEIGHTS = np.hstack([np.zeros((SLOPES, 2)), np.cumsum(_PIECE_SLOPES[:, 1:-1] * _PIECE, axis=1)])
_HEIGHTS -= _HEIGHTS[:, [_PIECES // 2]]
_SIDES = np.where(_ANCHORS >= 0, -1.0, 1.0)


class Law:
    """b laws, from `widths` (b, SLOPES)."""

    def __init__(self, widths: Floats) -> None:
        self._certain = widths.max(1, keepdims=True) <= 0
        widths = np.maximum(widths, 1e-12)
        self._slopes = slopes = widths @ _PIECE_SLOPES
        heights = widths @ _HEIGHTS
        self._sizes = np.exp(heights + slopes * (slopes / 2 - _ANCHORS))
        # Upper pieces are measured from the right, where the normal tail keeps its precision.
        starts, ends = ndtr(_SIDES * (_EDGES - slopes))
        self._means = self._sizes * np.abs(ends - starts)
        self._total = self._means.sum(1, keepdims=True)
        self._heights = heights - np.log(self._total)

    def otm_values(self, moneyness: Floats) -> Floats:
        """(b, k), at strike / forward: the put below 1, else the call, undiscounted and over the forward."""
        cell, slope, z = self._locate(moneyness)
        calls = moneyness >= 1
        side = np.where(calls, -1.0, 1.0)
        below, above = beyond = np.zeros((2, *self._means.shape))
        np.add.accumulate(self._means[:, :-1], 1, out=below[:, 1:])
        np.add.accumulate(self._means[:, :0:-1], 1, out=above[:, -2::-1])
        edge = _EDGES.take(cell % _PIECES + _PIECES * calls)
        within = self._sizes.take(cell) * (ndtr(side * (z - slope)) - ndtr(side * (edge - slope)))
        mean = (within + beyond.take(cell + below.size * calls)) / self._total
        return np.where(self._certain, 0.0, np.maximum(side * (moneyness * ndtr(side * z) - mean), 0))

    def _locate(self, moneyness: Floats) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Each strike's piece, as an index into the flattened laws; that piece's slope; and the strike's z."""
        logs = np.log(moneyness)
        piece = np.array([ends.searchsorted(row) for ends, row in zip(self._heights[:, 1:], logs, strict=True)])
        cell = piece + np.arange(0, self._slopes.size, _PIECES)[:, None]
        slope = self._slopes.take(cell)
        return cell, slope, _ANCHORS.take(piece) + (logs - self._heights.take(cell)) / slope
