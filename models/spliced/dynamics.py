"""Everything but V0: how the state moves and how the price moves with it. Enough to price by simulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.series import Floats, Series
from models.spliced.kernel.one_step import Kernel
from models.spliced.kernel.policy import Policy
from models.spliced.volatility.conditional import ConditionalVolatility


@dataclass(frozen=True)
class Dynamics:
    """States are rows here, (..., d). The first entry of each is log(price / `volatility.reference`)."""

    volatility: ConditionalVolatility
    policy: Policy
    shocks: Floats
    """As `shocks.shocks_of` gives them, in rising order."""
    steps_per_year: float
    centre: Floats
    spread: Floats
    """The mean and standard deviation of `volatility.describe` over the history."""
    closure_power: float = 0.0
    """As in `closures`. Paths here take even steps, and pricing weights them."""
    price_limit: float | None = None

    @cached_property
    def kernel(self) -> Kernel:
        return Kernel(self.shocks, self.policy.low, self.policy.high)

    @property
    def carry(self) -> float:
        """The yearly carry in training."""
        return self.volatility.drift * self.steps_per_year

    @property
    def uses_level(self) -> bool:
        return self.volatility.curve is not None

    @property
    def uses_volatility(self) -> bool:
        return bool(self.volatility.families)

    def states(self, series: Series) -> Floats:
        """(len(prices), d): the state at each close, from that close and earlier ones."""
        return self.volatility.states(series).T

    def moved(self, state: Floats, ratios: Floats, hold_state: bool) -> Floats:
        """(b, d): `state`, one or b of them, after moves by `ratios` that took no time."""
        states = np.empty((state.shape[-1], len(ratios)))
        states.T[:] = state
        if hold_state:
            states[0] += np.log(ratios)
        else:
            self.volatility.absorb(states, np.log(ratios), sigma=None)
        return states.T

    def fading(self, state: Floats) -> Floats:
        """(d,): what a close adds to `state` whatever its move, and a move that took no time does not."""
        if not self.volatility.uses_ranges:
            return -self._fade_rates * state
        # Even a close with no move has a range.
        after = state[:, None].copy()
        self.volatility.absorb(after, np.zeros(1), self.volatility.sigma(after))
        return after[:, 0] - state

    @cached_property
    def _fade_rates(self) -> Floats:
        return np.array([0.0, *(rate for family, _ in self.volatility.families for rate in family.rates)])

    def sigma(self, states: Floats) -> Floats:
        """The scale of the next move. Its standard deviation is this times that of the shocks, which is near 1."""
        return self.volatility.sigma(states.T).T

    def features(self, states: Floats) -> Floats:
        """(..., f): inputs for networks and regressions, standardised over the history.

        Log sigma is first, then the level if it matters, then the moving averages. In the constant state, f is 1
        and the feature is 0.
        """
        return (self.volatility.describe(states.T).T - self.centre) / self.spread

    def fraction(self, states: Floats) -> Floats:
        """The share of wealth that the log-utility investor holds in the underlying."""
        sigma = self.sigma(states)
        return self.policy.tilt(sigma, states[..., 0]) / sigma
