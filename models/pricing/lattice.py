"""How the premium for early exercise changes with the market: by Black and Scholes, on a lattice.

A premium that is estimated from paths is good enough for a price, but its second derivative is noise. So, as a desk
would, we take the shape of the premium from the Black-Scholes model at the European's implied volatility.

With x = log(spot / strike) and a strike of 1, the value after each close is rolled back by

    V(x) <- max(exercise(x), exp(-r) sum_j w_j V(x + j h))

where r is that step's interest, and w is the normal law of its move on a grid of spacing h. The last roll is made at
the spot itself, so the result is smooth in it.
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from models.numerics import black
from models.payoffs.base import EarlyExercise
from models.pricing.greeks import TODAY, Scenarios
from models.series import Floats

_NODES_PER_MOVE, _TAIL = 2.0, 7.0
"""Two nodes to a standard deviation sum a normal law exactly, in double precision, out to seven of them."""
_MOST_CLOSES = 512
_RUNG, _RATE_STEP = 0.03, 1e-3
"""Lattices are kept for total volatilities this far apart in logs, so that a live spot seldom needs a new one. The
rates are bumped by this share of the total volatility."""
_LEAST_VOL_TO_CARRY = 1 / 200
"""Bounds the grid for a pegged currency."""


def premiums(right: EarlyExercise, scenarios: Scenarios, total_vols: Floats) -> Floats:
    """(scenarios,): the present value of the right to exercise at a later close, given each one's total volatility.

    The market is flat. It is exact in the spot, and linear in the log of the volatility and in the rates, which
    all change very little.
    """
    interest = -np.log(scenarios.discounts[:, 0])
    income = interest - scenarios.growth[:, 0]
    floor = max(_LEAST_VOL_TO_CARRY * abs(scenarios.growth[TODAY, 0]), 1e-7)
    places = np.log(np.maximum(total_vols, floor)) / _RUNG
    rung, logs = math.floor(places[TODAY]), np.log(scenarios.spots / right.strike)
    closes = min(max(round(scenarios.steps[TODAY, 0]), 1), _MOST_CLOSES)
    total_vol, today = math.exp(_RUNG * rung), np.array([interest[TODAY], income[TODAY]])
    centre, step = total_vol * round(logs[TODAY] / total_vol), _RATE_STEP * total_vol

    def premium(rungs_up: int, more_interest: float, more_income: float) -> Floats:
        rates = float(today[0] + more_interest), float(today[1] + more_income)
        return _premium(logs, right.sign, total_vol * math.exp(_RUNG * rungs_up), *rates, closes, centre)

    base = premium(0, 0, 0)
    slopes = premium(1, 0, 0) - base, (premium(0, step, 0) - base) / step, (premium(0, 0, step) - base) / step
    changes = places - rung, interest - today[0], income - today[1]
    return right.strike * sum((slope * change for slope, change in zip(slopes, changes, strict=True)), base)


def _premium(
    logs: Floats, sign: float, total_vol: float, interest: float, income: float, closes: int, centre: float
) -> Floats:
    """`interest` and `income` are the rate and the dividend yield times the years."""
    if closes == 1:
        return np.zeros_like(logs)
    return _even_lattice(sign, total_vol, interest, income, closes, centre).premiums(logs)


@lru_cache(maxsize=512)
def _even_lattice(
    sign: float, total_vol: float, interest: float, income: float, closes: int, centre: float
) -> "Lattice":
    steps = Steps(*(np.broadcast_to(each / closes, closes) for each in (interest, interest - income, total_vol**2)))
    return Lattice(sign, steps, steps.grid(centre, centre))


class Steps(NamedTuple):
    """For each step: the interest, the log growth of the forward, and the variance."""

    interest: Floats
    growth: Floats
    variances: Floats

    @property
    def taps(self) -> float:
        """How far the widest step reaches."""
        return float(np.max(_TAIL * np.sqrt(self.variances) + np.abs(self.growth - self.variances / 2)))

    def grid(self, low: float, high: float) -> Floats:
        """Of log prices, for paths that start between these two."""
        gap, drift = float(self.variances.min()) ** 0.5 / _NODES_PER_MOVE, np.cumsum(self.growth - self.variances / 2)
        reach = _TAIL * float(self.variances.sum()) ** 0.5 + float(np.abs(drift).max())
        half = math.ceil(reach / gap) + math.ceil(self.taps / gap)
        return np.asarray(gap * (np.arange(round(low / gap) - half, round(high / gap) + half + 1) + 0.5))


class Lattice:
    """An American option with a strike of 1, rolled back to just after the first close."""

    def __init__(self, sign: float, steps: Steps, grid: Floats) -> None:
        self._sign, self._steps, self._grid, self._values = sign, steps, grid, np.empty(0)
        for _, values in rolled_back(sign, steps, grid):
            self._values = values

    def premiums(self, logs: Floats, steps: Steps | None = None) -> Floats:
        """At these log spots. `steps` may differ from the lattice's own in the first."""
        interest, growth, variances = self._steps if steps is None else steps
        weights = np.exp(-0.5 * (self._grid - logs[:, None] - growth[0] + variances[0] / 2) ** 2 / variances[0])
        american = math.exp(-interest[0]) * weights @ self._values / weights.sum(1)
        forwards = np.exp(logs + growth.sum())
        european = forwards * black.otm_value(1 / forwards, variances.sum() ** 0.5)
        return np.asarray(
            american - math.exp(-interest.sum()) * (european + np.maximum(self._sign * (forwards - 1), 0))
        )


def rolled_back(sign: float, steps: Steps, grid: Floats) -> Iterator[tuple[Floats, Floats]]:
    """At each close from the last but one to the first: what exercising gains over holding on, and the value."""
    gap, exercise = grid[1] - grid[0], np.maximum(sign * np.expm1(grid), 0)

    @cache
    def weights(interest: float, growth: float, variance: float) -> Floats:
        drift = growth - variance / 2
        taps = math.ceil((_TAIL * variance**0.5 + abs(drift)) / gap)
        found = np.exp(-0.5 * (gap * np.arange(-taps, taps + 1) - drift) ** 2 / variance)
        return np.asarray(found * (math.exp(-interest) / found.sum()))

    values = exercise
    for step in np.transpose(steps)[:0:-1].tolist():
        # The ends lie too far off to matter, and keep their exercise value.
        held, taps = exercise.copy(), len(weights(*step)) // 2
        held[taps:-taps] = np.correlate(values, weights(*step))
        values = np.maximum(held, exercise)
        yield exercise - held, values
