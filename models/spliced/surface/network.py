"""V0 for European payoffs, evaluated in NumPy: from a state to the law of the price at any maturity.

The network gives the growth of each squared width between the pillars of a ladder of maturities. Growth is positive,
so the widths rise with maturity, which rules out calendar arbitrage (see `law`).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.log_utility import Array
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.surface.law import SLOPES

CARRY_SPREAD, CARRY_REACH = 0.08, 0.3
"""How far from the history's carry those in training typically lie, and how far V0 can be trusted."""
STEEPEST = 5.0
"""Widths approach this bound and never pass it."""


def bounded_slopes(squares: Array) -> Array:
    """Rises with the square, for arrays and tensors alike."""
    excess = squares * (1 / STEEPEST**2)
    widths: Array = (squares * ((1 + excess * excess) ** -0.5)) ** 0.5
    return widths


def network_inputs(dynamics: Dynamics, states: Floats, carries: Floats) -> Floats:
    return with_carry(dynamics, dynamics.features(states), carries)


def with_carry(dynamics: Dynamics, features: Floats, carries: Floats) -> Floats:
    """Carry matters only where it moves the price along the level curve."""
    if not dynamics.uses_level:
        return features
    return np.concatenate([features, np.arcsinh((carries - dynamics.carry) / CARRY_SPREAD)[..., None]], axis=-1)


@dataclass(frozen=True)
class SurfaceNetwork:
    """Two tanh layers beside a linear path, which takes over smoothly in states beyond those trained on."""

    pillars: Floats
    """In steps. Past the last, the widths go on growing as they did before it."""
    first: Floats
    second: Floats
    last: Floats
    """Each layer's weights, with the biases as the last row. `last` reads the second layer, then the inputs."""
    lowest: Floats
    highest: Floats
    """The range of each input in training."""

    @cached_property
    def _ladder(self) -> tuple[Floats, Floats]:
        starts = np.append(0, self.pillars[:-1])
        return starts, np.append(np.diff(starts), np.inf)

    def quantile_slopes(self, inputs: Floats, steps: Floats) -> Floats:
        hidden = np.tanh(inputs @ self.first[:-1] + self.first[-1])
        hidden = np.tanh(hidden @ self.second[:-1] + self.second[-1])
        logs = np.concatenate([hidden, inputs], axis=1) @ self.last[:-1] + self.last[-1]
        starts, lengths = self._ladder
        spent = np.minimum(np.maximum(steps[:, None] - starts, 0), lengths)
        squares = (spent[:, None] @ np.exp(np.minimum(logs, 10)).reshape(len(steps), -1, SLOPES))[:, 0]
        return np.asarray(bounded_slopes(squares))
