"""90% intervals for implied volatility, read from a table of standard errors that `bootstrap` fills."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from models.series import Floats
from models.spliced.dynamics import Dynamics

WING = 2.15
"""How many standard deviations from the forward the table's wing entries lie."""
NINETY_PERCENT = 1.645
FURTHEST = 8.0


def state_coordinate(dynamics: Dynamics, states: Floats) -> Floats:
    """One number that orders states: the log price if it matters, else the log of recent variance."""
    if dynamics.uses_level:
        return states[..., 0]
    return np.asarray(np.log(states[..., 1:4].sum(-1) + 0.01))


@dataclass(frozen=True)
class Bands:
    positions: Floats
    """Of the states in the table, rising."""
    steps: Floats
    variances: Floats
    """(positions, 3, steps): of log implied vol in the left wing, at the forward and in the right wing."""

    def multipliers(self, place: float, steps: Floats, moneyness: Floats, total_vol: Floats) -> tuple[Floats, Floats]:
        """Beyond the table's strikes and states, the error grows in proportion to the distance."""
        positions = self.positions.tolist()
        first, last = positions[0], positions[-1]
        row = float(np.interp(place, positions, range(len(positions))))
        growth = 1 + (5 * max(first - place, place - last, 0) / (last - first + 1e-3)) ** 2
        table = self.variances[int(row)] * (growth * (1 - row % 1)) + self.variances[ceil(row)] * (growth * (row % 1))
        left, middle, right = (np.interp(steps[:, None], self.steps, each) for each in table)
        # A quote with no total_vol lies as far out as any.
        reach = np.fmin((np.log(moneyness) / np.maximum(total_vol, 1e-12)) ** 2, FURTHEST**2) / WING**2
        variance = middle + (np.where(moneyness < 1, left, right) - middle) * reach
        high = np.exp(NINETY_PERCENT * np.sqrt(np.minimum(variance, 1)))
        return 1 / high, high
