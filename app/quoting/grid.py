"""The vanillas of one request as arrays, and the bumped markets from which their Greeks come."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.calendars.maturities import Expiry
from app.errors import Notice
from models.series import Floats

DAY = 1 / 365


@dataclass(frozen=True)
class Grid:
    """Axes run maturity, strike, type; an array has length 1 on those it does not vary along.

    `signs` is 1 for a call and -1 for a put.
    """

    terms: list[Expiry]
    strikes: Floats
    signs: Floats
    forwards: Floats
    discounts: Floats


class Greeks(NamedTuple):
    price: Floats
    delta: Floats
    gamma: Floats
    theta: Floats


@dataclass(frozen=True)
class Marks:
    """A method's answer for a grid. `deviation` is NaN where there is no implied volatility.

    `band` stacks the two deviations that bound its 90% interval. `notes` gives, by index in the grid, a
    reason for a missing implied volatility that only the method knows.
    """

    greeks: Greeks
    deviation: Floats
    band: Floats
    warnings: list[Notice]
    notes: dict[tuple[int, ...], str] = field(default_factory=dict)


class Scenarios:
    """Four markets along a leading axis: today's, the spot bumped up and down, and a calendar day later."""

    def __init__(self, spot: float, bump: float, terms: list[Expiry]) -> None:
        self._move = spot * bump
        self.spots = np.array([spot, spot + self._move, spot - self._move, spot])
        now = [(term.steps, term.years) for term in terms]
        # Steps run down evenly with the days, so that theta does not jump over a weekend.
        later = [(steps * (1 - DAY / years), years - DAY) if years > DAY else (0.0, 0.0) for steps, years in now]
        clocks = np.array([now, now, now, later])
        self.steps, self.years = clocks[..., 0], clocks[..., 1]

    def greeks(self, prices: Floats, for_gamma: Floats | None = None) -> Greeks:
        today, up, down, later = prices
        curved = prices if for_gamma is None else for_gamma
        gamma = (curved[1] + curved[2] - 2 * curved[0]) / self._move**2
        return Greeks(today, (up - down) / (2 * self._move), gamma, later - today)


def settled(grid: Grid, spot: float, greeks: Greeks) -> Greeks:
    """With no step left a price is its kinked payoff, whose slope a bump would smear."""
    if all(term.steps for term in grid.terms):
        return greeks
    done = np.array([not term.steps for term in grid.terms])[:, None, None]
    in_money = np.heaviside(grid.signs * (grid.forwards - grid.strikes), 0.5)
    delta = grid.signs * in_money * grid.discounts * grid.forwards / spot + 0.0
    return greeks._replace(delta=np.where(done, delta, greeks.delta), gamma=np.where(done, 0.0, greeks.gamma))
