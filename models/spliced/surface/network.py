"""V0 for European payoffs, evaluated in NumPy: from a state to the quantile slopes of `law` at any maturity.

    s_j(T)^2 = integral from 0 to T of exp(network_j(state, t)) dt

The network gives each slope's forward variance, which is constant between pillars. It is positive, so the slopes rise
with maturity, and that rules out calendar arbitrage. It stands for the V0 of Dai, Jin and Yang.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.log_utility import Array
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.surface.law import SLOPES

# Format, and judgements.
CARRY_SPREAD = 0.08  # how far from the history's yearly carry those in training typically lie
CARRY_REACH = 0.3  # and how far V0 is trusted: few in training lie beyond
STEEPEST = 5.0  # slopes approach this total volatility and never pass it, so that prices stay within precision
LARGEST_LOG_VARIANCE = 10  # a guard against overflow


def bounded_slopes(squares: Array) -> Array:
    """The root of `squares`, bent smoothly to stay under STEEPEST. For arrays and tensors alike."""
    excess = squares * (1 / STEEPEST**2)
    slopes: Array = (squares * ((1 + excess * excess) ** -0.5)) ** 0.5
    return slopes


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
    """In steps. Past the last, forward variances stay as they were before it."""
    first: Floats
    second: Floats
    last: Floats
    """Each layer's weights, with the biases as the last row. `last` reads the second layer, then the inputs."""
    lowest: Floats
    highest: Floats
    """The range of each input in training."""

    @cached_property
    def _periods(self) -> tuple[Floats, Floats]:
        starts = np.append(0, self.pillars[:-1])
        return starts, np.append(np.diff(starts), np.inf)

    def quantile_slopes(self, inputs: Floats, steps: Floats) -> Floats:
        """(b m, SLOPES), from `inputs` (b, inputs) and `steps`, which is (b,) or holds m maturities for each."""
        starts, lengths = self._periods
        spent = np.minimum(np.maximum(steps.reshape(len(inputs), -1, 1) - starts, 0), lengths)
        return np.asarray(bounded_slopes((spent @ self.forward_variances(inputs)).reshape(-1, SLOPES)))

    def forward_variances(self, inputs: Floats) -> Floats:
        """(b, pillars, SLOPES), for each step up to each pillar."""
        hidden = np.tanh(inputs @ self.first[:-1] + self.first[-1])
        hidden = np.tanh(hidden @ self.second[:-1] + self.second[-1])
        logs = np.concatenate([hidden, inputs], axis=1) @ self.last[:-1] + self.last[-1]
        return np.asarray(np.exp(np.minimum(logs, LARGEST_LOG_VARIANCE)).reshape(len(inputs), -1, SLOPES))
