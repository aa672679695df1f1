"""Early exercise: where to do it, and what it adds to the European.

The boundary is that of Barone-Adesi and Whaley (1987), at a volatility that a regression on the state forecasts.
Regressing the value of holding on instead is far noisier: that value meets the exercise value at a tangent, so a
small error in it moves the boundary a long way. Rates are per step here, and the strike is 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from models.payoffs.path import Array, first_passage, picked

_DEPTHS = np.geomspace(1e-6, 8, 400)
_DISCRETE = 0.5826
"""Exercising only at closes moves the boundary in by this many sigmas (Broadie, Glasserman and Kou, 1997)."""
_SIGMAS, _TIMES = 24, 24
"""The boundary is smooth in the logs of both, so a small table is interpolated."""


@dataclass(frozen=True)
class ExerciseBoundary:
    """For a call if `sign` is 1 and a put if -1, with log sigma between `lowest` and `highest`."""

    sign: float
    rate: float
    dividend_yield: float
    horizon: int
    lowest: float
    highest: float

    def depths(self, left: int, log_sigmas: Array) -> Array:
        """How far in the money, in logs, to exercise with `left` steps to go."""
        place = ((log_sigmas - self.lowest) * ((_SIGMAS - 1) / (self.highest - self.lowest))).clip(0, _SIGMAS - 1.001)
        whole = place.astype(np.intp)
        depths, slopes = (each[left] for each in self._table)
        return np.asarray(depths.take(whole) + (place - np.floor(place)) * slopes.take(whole))

    def premiums(self, prices: Array, depths: Array, spots: Array) -> Array:
        """(len(spots), paths) in money at expiry, on `prices` (steps + 1, paths) from 1. `depths` omits both ends.

        By parity, exercising gains the yields from then on and gives up the opposite option. Only that is random, so
        this is much less noisy than the American's payoff less the European's.
        """
        steps, spots = len(prices) - 1, spots[:, None].astype(prices.dtype)
        passed = first_passage(self.sign * np.log(prices[1:-1] + 1e-30) - depths, -self.sign * np.log(spots))
        step = passed.astype(np.intp) + 1
        left = steps - np.arange(steps + 1)
        interest = np.expm1(self.rate * left).astype(prices.dtype)
        income = (-np.exp(self.rate * left) * np.expm1(-self.dividend_yield * left)).astype(prices.dtype)
        gain = self.sign * (spots * picked(prices, step) * income.take(step) - interest.take(step))
        return np.asarray(gain - (step < steps) * np.maximum(self.sign * (1 - spots * prices[-1]), 0))

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        times = np.geomspace(1, max(self.horizon, 2), _TIMES)
        sigmas = np.exp(np.linspace(self.lowest, self.highest, _SIGMAS))
        found = self._critical(times[:, None, None], sigmas[:, None])
        every = np.log(np.arange(self.horizon + 1).clip(1))
        depths = np.column_stack([np.interp(every, np.log(times), column) for column in found.T])
        depths = np.maximum(depths - _DISCRETE * sigmas, 0).astype(np.float32)
        return depths, np.diff(depths)

    def _critical(self, time: Array, sigma: Array) -> Array:
        """The first depth at which exercising beats holding. A call is a put with the two yields swapped."""
        earned, forgone = (self.rate, self.dividend_yield)[:: -int(self.sign)]
        annuity = -np.expm1(-earned * time) / earned if earned else time
        lean = (earned - forgone) / sigma**2 - 0.5
        power = -lean - np.sqrt(lean**2 + 2 / (annuity * sigma**2))
        price, total_vol = np.exp(-_DEPTHS), sigma * np.sqrt(time)
        d1 = ((earned - forgone) * time - _DEPTHS) / total_vol + total_vol / 2
        delta = np.exp(-forgone * time) * ndtr(-d1)
        edge = 1 - price - (np.exp(-earned * time) * ndtr(total_vol - d1) - price * delta) + (1 - delta) * price / power
        pays = edge > 0
        after = pays.argmax(-1).clip(1)[..., None]
        low, high = (np.take_along_axis(edge, each, -1)[..., 0] for each in (after - 1, after))
        share = (-low / np.maximum(high - low, 1e-300)).clip(0, 1)
        depth = _DEPTHS[after[..., 0] - 1] + share * np.diff(_DEPTHS)[after[..., 0] - 1]
        return np.where(pays.any(-1), depth, 100.0)
