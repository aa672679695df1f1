"""Options sold along the later part of a history, and what each then cost to replicate."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from benchmarks.accuracy.rivals import YEAR, trailing_sigma
from models.numerics.black import otm_value
from models.series import Floats, Series

STEPS, DEVIATIONS = [5, 21, 63, 252], np.linspace(-1.5, 1.5, 7)
GROUPS = {"week": [0], "1 and 3 months": [1, 2], "year": [3]}
LEARNED, TESTED, EVERY = 2520, 1500, 10


@dataclass(frozen=True)
class Sales:
    """A model learns from the prices through `cut`. Tables are (sales, maturities, strikes), over the spot."""

    series: Series
    cut: int
    rows: Floats
    sizes: Floats
    """The total volatility at the historical rate, which places the strikes and is the unit of an error."""
    costs: Floats
    """NaN where the history ends first."""

    @classmethod
    def of(cls, series: Series, cut: int, every: int = EVERY) -> "Sales":
        prices, returns = series.prices, series.excess_returns
        sigmas = {row: trailing_sigma(returns[:row]) for row in range(max(cut, YEAR), len(prices) - STEPS[2], every)}
        sigmas = {row: sigma for row, sigma in sigmas.items() if sigma}
        sizes = np.multiply.outer(list(sigmas.values()), np.sqrt(STEPS))[..., None]
        costs = np.full((len(sigmas), len(STEPS), len(DEVIATIONS)), np.nan)
        for sale, (row, sigma) in enumerate(sigmas.items()):
            for maturity, steps in enumerate(STEPS):
                if row + steps < len(prices):
                    strikes = np.exp(sizes[sale, maturity] * DEVIATIONS)
                    costs[sale, maturity] = hedged_payoff(prices[row : row + steps + 1] / prices[row], strikes, sigma)
        return cls(series, cut, np.array(list(sigmas), dtype=int), sizes, costs)

    @classmethod
    def latest(cls, series: Series, every: int = EVERY) -> "Sales":
        """Up to ten years to learn from, and the last six to sell in."""
        series = series.between(max(len(series.prices) - LEARNED - TESTED, 0), len(series.prices) - 1)
        return cls.of(series, len(series.prices) - min(TESTED, 2 * len(series.prices) // 5), every)

    @property
    def learned(self) -> Series:
        return self.series.between(0, self.cut)

    @property
    def moneyness(self) -> Floats:
        return np.exp(self.sizes * DEVIATIONS)

    def misses(self, values: Floats) -> Floats:
        """Of out-of-the-money values, scaled so that historical volatility's squares sum to 1 in each group."""
        ours, theirs = (
            np.nan_to_num((each - self.costs) / self.sizes) for each in (values, otm_value(self.moneyness, self.sizes))
        )
        for group in GROUPS.values():
            ours[:, group] /= np.linalg.norm(theirs[:, group])
        return ours

    def ratios(self, values: Floats) -> dict[str, float]:
        """Root mean square errors, over historical volatility's."""
        misses = self.misses(values)
        return {name: float(np.linalg.norm(misses[:, group])) for name, group in GROUPS.items()}


def hedged_payoff(path: Floats, strikes: Floats, sigma: float) -> Floats:
    """What an option pays, less the gains of Black's delta hedge. Parity makes it the same for a call and a put."""
    left = sigma * np.sqrt(np.arange(len(path) - 1, 0, -1))[:, None]
    deltas = ndtr(np.log(path[:-1, None] / strikes) / left + left / 2)
    return np.maximum(path[-1] - strikes, 0) - np.maximum(1 - strikes, 0) - np.diff(path) @ deltas
