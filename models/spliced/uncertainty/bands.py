"""90% intervals for implied volatility, read from a table of variances of its log that `bootstrap` fills.

    variance = at the forward + (in the wing - at the forward) (z / WING)^2,    z = log(K / F) / total volatility
    interval = implied volatility exp(+-1.645 sqrt(variance))

>>> bands = Bands(positions=np.zeros(1), steps=np.ones(1), variances=np.full((1, 3, 1), 0.1**2))
>>> np.round(bands.multipliers(0, steps=np.ones(1), moneyness=np.ones((1, 1)), total_vol=np.ones((1, 1))), 3).ravel()
array([0.848, 1.179])
"""

from bisect import bisect
from dataclasses import dataclass

import numpy as np

from models.series import Floats
from models.spliced.dynamics import Dynamics

NINETY_PERCENT = 1.645
WING = 2.15  # format: the z of the table's wings, which is that of rank 8 of a Lorenz curve
_VARIANCE_FLOOR = 0.01  # format: keeps a log finite
# Judgements on extrapolation, which trade a needlessly wide interval against a falsely narrow one.
FURTHEST = 8.0  # the z beyond which the interval stops widening
_BEYOND_GROWTH, _LEAST_RANGE = 5, 1e-3  # the variance doubles a fifth of the table's range beyond its states
_LARGEST_VARIANCE = 1  # a factor of five either way already says that nothing is known


def state_coordinate(dynamics: Dynamics, states: Floats) -> Floats:
    """One number that orders states: the log price if it matters, else the log of recent variance."""
    if dynamics.uses_level:
        return states[..., 0]
    return np.asarray(np.log(states[..., 1:4].sum(-1) + _VARIANCE_FLOOR))


@dataclass(frozen=True)
class Bands:
    positions: Floats
    """Of the states in the table, rising."""
    steps: Floats
    variances: Floats
    """(positions, 3, steps): of log implied vol in the left wing, at the forward and in the right wing."""

    def multipliers(self, place: float, steps: Floats, moneyness: Floats, total_vol: Floats) -> tuple[Floats, Floats]:
        """Low and high, each (m, k), at the `state_coordinate` `place`."""
        positions = self.positions.tolist()
        first, last = positions[0], positions[-1]
        above = min(max(bisect(positions, place), 1), len(positions) - 1)
        gap = positions[above] - positions[above - 1]
        share = min(max((place - positions[above - 1]) / gap, 0.0), 1.0) if gap > 0 else 1.0
        growth = 1 + (_BEYOND_GROWTH * max(first - place, place - last, 0) / (last - first + _LEAST_RANGE)) ** 2
        table = self.variances[above - 1] * (growth * (1 - share)) + self.variances[above] * (growth * share)
        left, middle, right = (np.interp(steps[:, None], self.steps, each) for each in table)
        # A quote with no volatility lies as far out as any.
        reach = np.fmin((np.log(moneyness) / np.maximum(total_vol, 1e-12)) ** 2, FURTHEST**2) / WING**2
        variance = middle + (np.where(moneyness < 1, left, right) - middle) * reach
        high = np.exp(NINETY_PERCENT * np.sqrt(np.minimum(variance, _LARGEST_VARIANCE)))
        return 1 / high, high
