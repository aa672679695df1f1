"""Does a long quote react to one day's move by as much as that move goes on to cost?

    later cost / quote before the move - 1 = a + slope (quote after / quote before - 1)

A slope of 1 is right, and one below 1 is too strong a reaction. Each series has its own intercept.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.accuracy.rivals import YEAR, trailing_sigma
from benchmarks.accuracy.sales import Sales, hedged_payoff
from models.series import Floats

LARGE_SHARE = 0.02


@dataclass(frozen=True)
class Reactions:
    """The closes after the largest moves, as many others, and the cost of a year's option at the money from each."""

    rows: Floats
    costs: Floats

    @classmethod
    def of(cls, sales: Sales) -> "Reactions":
        prices, returns = sales.series.prices, sales.series.excess_returns
        sigmas = {row: trailing_sigma(returns[: row - 1]) for row in range(sales.cut, len(prices) - YEAR)}
        ranked = sorted(filter(sigmas.get, sigmas), key=lambda row: -abs(returns[row - 1]) / sigmas[row])
        count = max(round(LARGE_SHARE * len(ranked)), 1)
        rows = ranked[:count] + ranked[count :: len(ranked) // count]
        costs = [hedged_payoff(prices[row : row + YEAR + 1] / prices[row], np.ones(1), sigmas[row])[0] for row in rows]
        return cls(np.array(rows), np.array(costs))

    def changes(self, before: Floats, after: Floats) -> Floats:
        """(2, rows): of the quote and of the cost, centred."""
        found = np.array([after, self.costs]) / before
        return found - found.mean(1, keepdims=True)


def slope_of(changes: Sequence[Floats]) -> tuple[float, float]:
    """Over several series, with a standard error that takes them to be independent of each other."""
    products, squares = np.array([each @ each[0] for each in changes]).T[::-1]
    slope = products.sum() / squares.sum()
    return float(slope), float(np.linalg.norm(products - slope * squares) / squares.sum())
