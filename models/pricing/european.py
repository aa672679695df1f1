"""A payoff on the last close as a sum of vanillas, so that its value agrees with theirs.

A payoff f that is linear between levels K, where its slope changes by b and it jumps by j, has the expectation

    E f(S) = f(F) + sum b otm(K) - sum j otm'(K)

where otm(K) is the undiscounted put below the forward F and the call above it (Breeden and Litzenberger, 1978).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from models.payoffs.base import Payoff
from models.series import Floats

OtmValues = Callable[[Floats], Floats]
"""From strikes (k,) to out-of-the-money values over the forward, in several markets: (markets, k)."""

# A jump is the slope of the vanillas in strike, here a five-point difference. Its error is of the fourth order, and
# it spans several of the law's pieces, whose joins would otherwise show in gamma.
_OFFSETS, _WEIGHTS = np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
_DEVIATIONS_APART = 0.1
_ROUNDING = 1e-7


class Pieces(NamedTuple):
    """Each part of a payoff on the last close, as lines between its `levels`. Tables have a column a part."""

    levels: Floats
    anchors: Floats
    heights: Floats
    """At each segment's anchor."""
    slopes: Floats
    jumps: Floats

    def values(self, forwards: Floats, total_vol: float, otm_values: OtmValues) -> Floats:
        """(markets, parts), undiscounted. `total_vol` is roughly that of the log price at expiry."""
        home, count = self.levels.searchsorted(forwards, "right"), len(self.levels)
        line = self.heights[home] + self.slopes[home] * (forwards - self.anchors[home])[:, None]
        forwards, steep = forwards[:, None], self.jumps.any(axis=1)
        centres = self.levels[steep, None]
        gaps = centres * _DEVIATIONS_APART * min(total_vol, 1.0)
        around = centres + gaps * _OFFSETS
        otm = forwards * otm_values(np.append(self.levels, around))
        # Calls above the forward and puts below it. Their slopes are the chances of ending beyond, signed.
        sides = np.where(centres > forwards[..., None], 1, -1)
        own_side = otm[:, count:].reshape(len(otm), *around.shape) + np.maximum(
            sides * (forwards[..., None] - around), 0
        )
        bends = otm[:, :count] @ np.diff(self.slopes, axis=0)
        return np.asarray(line + bends - own_side @ _WEIGHTS / gaps[:, 0] @ self.jumps[steep])


def pieces_of(payoff: Payoff, spot: float, pays: Callable[[Floats], Floats]) -> Pieces:
    """`pays` takes last closes (n,) to (parts, n). It is linear between the prices, so two probes find each segment."""
    levels = np.array(sorted({price for _, price, _ in payoff.prices()} or [spot]), dtype=float)
    edges = np.concatenate([[0], levels, [2 * max(levels[-1], spot)]])[:, None]
    near, far = (3 * edges[:-1] + edges[1:]) / 4, (edges[:-1] + 3 * edges[1:]) / 4
    paid = pays(np.append(near, far)).T
    at_near, at_far = paid[: len(near)], paid[len(near) :]
    slopes = (at_far - at_near) / (far - near)
    jumps = (at_near + slopes * (edges[:-1] - near))[1:] - (at_far + slopes * (edges[1:] - far))[:-1]
    return Pieces(levels, near[:, 0], at_near, slopes, jumps * (np.abs(jumps) > _ROUNDING * np.abs(paid).max(0)))
