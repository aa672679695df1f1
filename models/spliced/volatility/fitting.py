"""Fits each family to one history, under a prior."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from models.series import Floats
from models.spliced.volatility import priors
from models.spliced.volatility.families import GjrGarch, MultiscaleEwma
from models.spliced.volatility.likelihood import Posterior, fit_volatility
from models.spliced.volatility.moves import LogMoves
from models.spliced.volatility.ranges import RangeNews

# Judgements.
_OUTLOOK_LIVES = 2  # in half-lives: by then an average has given three quarters of what it holds
_FIRST_MOVES, _INITIAL_VARIANCES = 60, (0.1, 10)  # the averages start from a quarter's variance, within these bounds


@dataclass(frozen=True)
class Scaled:
    """A history's moves in units of its typical move, which is what the families are fitted to."""

    unit: float
    logs: Floats
    ranges: Floats
    """(n - 1,) each: the news before the last move."""
    returns: Floats
    """(n,): the moves to forecast."""

    @classmethod
    def of(cls, moves: LogMoves) -> "Scaled":
        unit = float(moves.logs.std())
        return cls(unit, moves.logs[:-1] / unit, moves.ranges[:-1] / unit, moves.surprises / unit)

    @property
    def initial_variance(self) -> float:
        return float(np.clip(np.mean(self.logs[:_FIRST_MOVES] ** 2), *_INITIAL_VARIANCES))

    def ewma(self, pooled: priors.Pooled) -> MultiscaleEwma:
        """Before this history is heard. It has no `ranges` if there are too few."""
        return MultiscaleEwma(
            np.hstack(pooled.mean),
            self.initial_variance,
            half_lives=priors.HALF_LIVES,
            large_surprise=pooled.large_surprise,
            outlooks=_outlooks(np.exp(pooled.mean.log_weights)),
            ranges=RangeNews.of(pooled.range_share, self.logs, self.ranges) if pooled.range_share else None,
        )

    def fit_ewma(self, ewma: MultiscaleEwma, prior: priors.Prior) -> Posterior:
        averages = ewma.averages(self.logs, self.ranges)
        return self._fit(lambda parameters: replace(ewma, parameters=parameters).variance(averages), prior)

    def fit_garch(self) -> Posterior:
        def variances(parameters: Floats) -> Floats:
            family = GjrGarch(parameters, self.initial_variance)
            return family.variance(family.averages(self.logs, self.ranges))

        return self._fit(variances, priors.GARCH)

    def fit_constant(self) -> Posterior:
        ones, precision = np.ones((len(self.returns), 1)), np.eye(1) * priors.SIZE_PRECISION
        return fit_volatility(ones.__matmul__, self.returns, np.zeros(1), precision, design=ones)

    def _fit(self, variances: Callable[[Floats], Floats], prior: priors.Prior) -> Posterior:
        mean = np.hstack(prior.mean)
        return fit_volatility(lambda each: np.log(variances(each)) / 2, self.returns, mean, prior.precision)


def _outlooks(weights: Floats) -> Floats:
    """How much each variance will add to the forecasts, over horizons from the fastest's life to the slowest's.

    Prices depend on these sums. The log of a fast variance alone swings after a quiet day, and a network's small
    errors in it would become large errors in gamma.
    """
    lives = priors.HALF_LIVES[: len(weights)]
    added = weights * lives * (1 - 0.5 ** (_OUTLOOK_LIVES * lives[:, None] / lives))
    return np.asarray(added / added.sum(1, keepdims=True))
