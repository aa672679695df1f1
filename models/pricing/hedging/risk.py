"""The risk of a hedged contract, and what is charged for it."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from models.payoffs.path import Array
from models.series import Floats

T = TypeVar("T", float, Floats)

TAIL = 0.05
LEVELS = np.array([0.5, 1, 2.5, *range(5, 100, 5), 97.5, 99, 99.5]) / 100
"""Of the quantiles that give a cost's whole distribution."""
LOW, HIGH = (int(np.abs(LEVELS - each).argmin()) for each in (TAIL, 1 - TAIL))


class HedgeRisk(NamedTuple, Generic[T]):
    deviation: T
    low: T
    high: T
    """The cost's 5% and 95% points, less the price."""
    turnover: T
    """The expected present value of all that the hedge trades, from opening to closing."""


class Charges(NamedTuple):
    sharpe: float = 0.5
    """What is asked for each unit of risk, as a yearly Sharpe ratio."""
    trading_cost: float = 0.0
    """A share of the value traded."""

    def half_spread(self, risk: HedgeRisk[T], years: T) -> T:
        spread: T = self.trading_cost * risk.turnover + self.sharpe * years**0.5 * risk.deviation
        return spread


def gains(holdings: Array, fair: Array) -> Array:
    """From holdings (closes, ...) and fair prices (closes + 1, ...)."""
    return np.asarray(np.einsum("t...,t...->...", holdings, np.diff(fair, axis=0)))


def traded(holdings: Array, fair: Array) -> Array:
    nothing = np.zeros_like(holdings[:1])
    return np.asarray(
        np.einsum("t...,t...->...", np.abs(np.diff(holdings, axis=0, prepend=nothing, append=nothing)), fair)
    )
