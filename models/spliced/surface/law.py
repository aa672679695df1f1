"""The law that V0 gives to the price at expiry over its forward.

    X = exp(g(Z)) / E exp(g(Z)),    g'(z) = sum_j s_j B_j(z),    Z standard normal

g is the quantile function of the log price, and the s_j > 0 are its quantile slopes, on a cubic B-spline basis. Equal
slopes are Black's model with that total volatility; a steeper left side is a downward skew. g is linear on each of
many short pieces, so X is lognormal on each and every price is a closed form.

Any such law is free of arbitrage in strike. If no slope is smaller at a later maturity, the log quantiles lie further
apart, so the later law is larger in convex order and there is no calendar arbitrage either. (The star order implies
the Lorenz order: Shaked and Shanthikumar, 2007, Stochastic Orders.)

>>> Law(np.full((1, SLOPES), 0.2)).otm_values(np.array([[1.0]])).round(4)  # Black's 2 N(0.1) - 1
array([[0.0797]])
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from models.numerics.splines import cubic_basis
from models.series import Floats

# Format, and judgements.
SLOPES = 13  # more would follow the noise of the 15 points of a simulated Lorenz curve
_REACH = 4.0  # in z. No simulation says anything beyond, where the law is lognormal
_PIECE = 1 / 16  # in z. Finer is smoother in strike, and slower to quote
_APART = 1e4  # wider than any log strike or log quantile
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
    """b laws, from `quantile_slopes` (b, SLOPES)."""

    def __init__(self, quantile_slopes: Floats) -> None:
        self._quantile_slopes, self._certain = quantile_slopes, quantile_slopes.max(1, keepdims=True) <= 0
        quantile_slopes = np.maximum(quantile_slopes, 1e-12)
        self._slopes = slopes = quantile_slopes @ _PIECE_SLOPES
        heights = quantile_slopes @ _HEIGHTS
        self._sizes = np.exp(heights + slopes * (slopes / 2 - _ANCHORS))
        # Upper pieces are measured from the right, where the normal tail keeps its precision.
        starts, ends = ndtr(_SIDES * (_EDGES - slopes))
        self._means = self._sizes * np.abs(ends - starts)
        self._total = self._means.sum(1, keepdims=True)
        self._heights = heights - np.log(self._total)

    def __len__(self) -> int:
        return len(self._slopes)

    def stretched(self, factors: Floats) -> "Law":
        """With each law's log price multiplied by one of `factors` (b,), and its mean put back to 1."""
        return Law(self._quantile_slopes * factors[:, None])

    def otm_values(self, moneyness: Floats, laws: NDArray[np.intp] | None = None) -> Floats:
        """(b, k), at strike / forward: the put below 1, else the call, undiscounted and over the forward.

        With `laws`, each row of strikes is priced by the law of that number, so that several rows may share one.
        """
        laws = (np.arange(len(self)) if laws is None else laws)[:, None]
        cell, slope, z = self._locate(np.log(moneyness), laws)
        calls = moneyness >= 1
        side = np.where(calls, -1.0, 1.0)
        below, above = beyond = np.zeros((2, *self._means.shape))
        np.add.accumulate(self._means[:, :-1], 1, out=below[:, 1:])
        np.add.accumulate(self._means[:, :0:-1], 1, out=above[:, -2::-1])
        edge = _EDGES.take(cell % _PIECES + _PIECES * calls)
        within = self._sizes.take(cell) * (ndtr(side * (z - slope)) - ndtr(side * (edge - slope)))
        mean = (within + beyond.take(cell + below.size * calls)) / self._total.take(laws)
        return np.where(self._certain.take(laws), 0.0, np.maximum(side * (moneyness * ndtr(side * z) - mean), 0))

    def _locate(self, logs: Floats, laws: NDArray[np.intp]) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Each log strike's piece, as an index into the flattened laws; that piece's slope; and the strike's z."""
        # Set far apart, the laws' pieces rise as one list, so one search serves them all.
        ends = self._heights[:, 1:] + np.arange(0, _APART * len(self), _APART)[:, None]
        cell = ends.ravel().searchsorted(logs + _APART * laws) + laws
        slope = self._slopes.take(cell)
        return cell, slope, _ANCHORS.take(cell % _PIECES) + (logs - self._heights.take(cell)) / slope
