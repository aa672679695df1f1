"""The two usual ways to price without option quotes. Each gives out-of-the-money values over the forward."""

import warnings

import numpy as np
from arch import arch_model

from models.numerics.black import otm_value
from models.series import Floats

YEAR = 252


def trailing_sigma(returns: Floats) -> float:
    return float(returns[-YEAR:].std())


def historical_values(returns: Floats, steps: list[int], moneyness: Floats) -> Floats:
    return otm_value(moneyness, trailing_sigma(returns) * np.sqrt(steps)[:, None])


class FilteredGarch:
    """GJR-GARCH(1, 1) fitted by `arch` to the first `count` returns, then simulated with its own residuals."""

    def __init__(self, returns: Floats, count: int) -> None:
        self._unit = returns[:count].std()
        scaled = returns / self._unit
        with warnings.catch_warnings(action="ignore"):
            fit = arch_model(scaled[:count], mean="Zero", o=1).fit(disp="off")
        self._parameters, self._shocks = fit.params.tolist(), fit.std_resid - fit.std_resid.mean()
        self._variances = [fit.conditional_volatility[0] ** 2]
        for move in scaled.tolist():
            self._variances.append(self._update(self._variances[-1], move))

    def values(self, close: int, steps: list[int], moneyness: Floats, paths: int, rng: np.random.Generator) -> Floats:
        variance, prices, rows = self._variances[close], np.ones(paths), []
        for count, strikes in zip(np.diff(steps, prepend=0), moneyness[..., None], strict=True):
            for shocks in rng.choice(self._shocks, (count, paths)):
                moves = shocks * np.sqrt(variance)
                prices *= (1 + self._unit * moves).clip(min=0.01)
                variance = self._update(variance, moves)
            rows.append((np.maximum(strikes - prices / prices.mean(), 0) - np.maximum(strikes - 1, 0)).mean(1))
        return np.array(rows)

    def _update(self, variance: Floats | float, moves: Floats | float) -> Floats | float:
        fixed, weight, extra, decay = self._parameters
        return fixed + decay * variance + np.square(moves) * (weight + extra * np.less(moves, 0))
