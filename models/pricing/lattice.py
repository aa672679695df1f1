"""How the premium for early exercise changes with the market: by Black and Scholes, on a lattice.

A premium that is estimated from paths is good enough for a price, but its second derivative is noise. So, as a desk
would, we take the shape of the premium from the Black-Scholes model at the European's implied volatility.

With x = log(spot / strike) and a strike of 1, the value after each close is rolled back by

    V(x) <- max(exercise(x), exp(-r) sum_j w_j V(x + j h))

where r is the rate of one step, and w is the normal law of one step's move on a grid of spacing h. The last roll is
made at the spot itself, so the result is smooth in it.
"""

import math
from functools import lru_cache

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

    It is exact in the spot, and linear in the log of the volatility and in the rates, which all change very little.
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
    """At a strike of 1. `interest` and `income` are the rate and the dividend yield times the years."""
    if closes == 1:
        return np.zeros_like(logs)
    grid, values = _after_first_close(sign, total_vol, interest, income, closes, centre)
    drift, sigma = (interest - income - total_vol**2 / 2) / closes, total_vol / closes**0.5
    weights = np.exp(-0.5 * ((grid - logs[:, None] - drift) / sigma) ** 2)
    american = math.exp(-interest / closes) * weights @ values / weights.sum(1)
    forwards = np.exp(logs + interest - income)
    european = forwards * black.otm_value(1 / forwards, total_vol) + np.maximum(sign * (forwards - 1), 0)
    return np.asarray(american - math.exp(-interest) * european)


@lru_cache(maxsize=512)
def _after_first_close(
    sign: float, total_vol: float, interest: float, income: float, closes: int, centre: float
) -> tuple[Floats, Floats]:
    """The grid of log prices, and the American's value on it."""
    drift, sigma = interest - income - total_vol**2 / 2, total_vol / closes**0.5
    gap = sigma / _NODES_PER_MOVE
    half, taps = (
        math.ceil(each / gap) for each in (_TAIL * total_vol + abs(drift), _TAIL * sigma + abs(drift) / closes)
    )
    grid = gap * (round(centre / gap) + np.arange(-half - taps, half + taps + 1) + 0.5)
    weights = np.exp(-0.5 * ((gap * np.arange(-taps, taps + 1) - drift / closes) / sigma) ** 2)
    weights *= math.exp(-interest / closes) / weights.sum()
    exercise = np.maximum(sign * np.expm1(grid), 0)
    # The ends lie too far off to matter, and keep their exercise value.
    values = exercise.copy()
    for _ in range(closes - 1):
        np.maximum(np.correlate(values, weights), exercise[taps:-taps], out=values[taps:-taps])
    return grid, values
