"""Early exercise: where to do it, and what it adds to the European.

The boundary is Black and Scholes's, at a volatility that a regression on the state forecasts. Regressing the value of
holding on instead is far noisier: that value meets the exercise value at a tangent, so a small error in it moves the
boundary a long way. In a flat market it is that of Barone-Adesi and Whaley (1987), and `dated_exercise` finds it in
any other. The strike is 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from models.market import FlatRates
from models.payoffs.path import Array, Indices, first_passage, picked

_DEPTHS = np.geomspace(1e-6, 8, 400)
_DISCRETE = 0.5826
"""Exercising only at closes moves the boundary in by this many sigmas (Broadie, Glasserman and Kou, 1997)."""
_SIGMAS, _TIMES = 24, 24
"""The boundary is smooth in the logs of both, so a small table is interpolated."""
NEVER = 100.0
"""A depth that no price reaches."""


@dataclass(frozen=True)
class ExerciseBoundary:
    """For a call if `sign` is 1 and a put if -1. Arrays have a row for each count of steps left, from 0."""

    sign: float
    log_sigmas: Array
    """Evenly spaced."""
    table: Array
    """How far in the money, in logs, to exercise at each of them."""
    interest: Array
    growth: Array
    """From then to expiry: -log(discount factor), and the log growth of the forward."""

    @classmethod
    def flat(cls, sign: float, rates: FlatRates, horizon: int, lowest: float, highest: float) -> "ExerciseBoundary":
        """`rates` are per step, and log sigma lies between `lowest` and `highest`."""
        times, left = np.geomspace(1, max(horizon, 2), _TIMES), np.arange(horizon + 1.0)
        log_sigmas = np.linspace(lowest, highest, _SIGMAS)
        found = _critical(sign, rates, times[:, None, None], np.exp(log_sigmas)[:, None])
        depths = np.column_stack([np.interp(np.log(left.clip(1)), np.log(times), column) for column in found.T])
        table = np.maximum(depths - _DISCRETE * np.exp(log_sigmas), 0).astype(np.float32)
        return cls(sign, log_sigmas, table, rates.interest(left), rates.growth(left))

    def depths(self, left: int, log_sigmas: Array) -> Array:
        (lowest, *_, highest), depths = self.log_sigmas.tolist(), self.table[left]
        place = ((log_sigmas - lowest) * ((len(depths) - 1) / (highest - lowest))).clip(0, len(depths) - 1.001)
        whole = place.astype(np.intp)
        return np.asarray(depths.take(whole) + (place - np.floor(place)) * np.diff(depths).take(whole))

    def stops(self, prices: Array, depths: Array, spots: Array) -> Indices:
        """(len(spots), paths): the close at which each is exercised, or expires. `spots` is a column."""
        passed = first_passage(self.sign * np.log(prices[1:-1] + 1e-30) - depths, -self.sign * np.log(spots))
        return passed.astype(np.intp) + 1

    def premiums(self, prices: Array, depths: Array, spots: Array) -> Array:
        """(len(spots), paths) in money at expiry, on `prices` (steps + 1, paths) from 1. `depths` omits both ends.

        By parity, exercising gains the yields from then on and gives up the opposite option. Only that is random, so
        this is much less noisy than the American's payoff less the European's.
        """
        steps, spots = len(prices) - 1, spots[:, None].astype(prices.dtype)
        accrued, growth = self.interest[steps::-1], self.growth[steps::-1]
        step = self.stops(prices, depths, spots)
        interest, income = np.array([np.expm1(accrued), np.exp(accrued) - np.exp(growth)], prices.dtype)
        gain = self.sign * (spots * picked(prices, step) * income.take(step) - interest.take(step))
        return np.asarray(gain - (step < steps) * np.maximum(self.sign * (1 - spots * prices[-1]), 0))


def _critical(sign: float, rates: FlatRates, time: Array, sigma: Array) -> Array:
    """The first depth at which exercising beats holding. A call is a put with the two yields swapped."""
    earned, forgone = rates[:: -int(sign)]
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
    return np.where(pays.any(-1), depth, NEVER)
