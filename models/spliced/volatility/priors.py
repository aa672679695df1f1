"""What is assumed before a history is seen. Moves are in units of the history's typical move.

    parameters ~ Normal(mean, diag(spread^2) + scaling scaling' / SIZE_PRECISION)

The second term lets the overall size of volatility move freely: adding `scaling` multiplies it by e.

`CLOSES` and `BARS` were chosen by the errors of their prices on 29 real series, as `benchmarks.priors` does it and
docs/method.md explains. Take the other priors as judgements informed by real histories.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.series import Floats
from models.spliced.volatility.families import EwmaParameters, GarchParameters

SIZE_PRECISION = 10  # of log volatility: the history's typical move gives it to about 30%
STATE_LOG_ODDS = np.array([0.0, 0.0, 2.0])
"""Of constant, level and volatility. Most markets have bursts, even where a short history cannot prove it."""
_EVEN_ODDS_MOVES, _ODDS_POWER, _MOST_LOG_ODDS = 1500, 2, 2.0  # even at six years of days, 7 to 1 from sixteen
RANGE_LOG_ODDS = 3.0
"""That highs and lows are worth using. Real ones win by tens, so this only settles a near tie."""


def family_log_odds(moves: int) -> Floats:
    """Of the EWMA and of GARCH. Only a long history can show a fixed level for volatility to return to."""
    return np.array([0.0, min(_ODDS_POWER * np.log(moves / _EVEN_ODDS_MOVES), _MOST_LOG_ODDS)])


def garch_trust(freedom: float) -> float:
    """The share of its posterior probability that GARCH keeps, given the t law of the shocks that it leaves.

    Fat tails show that volatility moves in ways that GARCH misses, and its fixed level then misleads over months.
    Measured: on real histories it lost to the EWMA whatever its evidence, while a quarter of it did no harm.
    """
    return float(np.interp(1 / freedom, [1 / 30, 1 / 9], [1, 1 / 4]))


@dataclass(frozen=True)
class Prior:
    mean: tuple[Any, ...]
    spread: tuple[Any, ...]
    scaling: tuple[Any, ...]

    @property
    def precision(self) -> Floats:
        spread, scaling = np.hstack(self.spread), np.hstack(self.scaling)
        return np.asarray(np.linalg.inv(np.diag(spread**2) + 1 / SIZE_PRECISION * np.outer(scaling, scaling)))


HALF_LIVES = np.array([2.0, 12, 90, 6, 25])
"""Of the three variances and the two trends. Measured: a fourth variance, of 500 steps, was given no weight."""
_SCALING = EwmaParameters(log_floor=1, log_weights=(2, 2, 2), trend_slopes=(0, 0))

EWMA_NEXT_STEP = Prior(
    mean=EwmaParameters(log_floor=-2.1, log_weights=(-2.1, -1.1, -1.8), trend_slopes=(-0.05, 0)),
    spread=EwmaParameters(log_floor=0.4, log_weights=(0.7, 0.7, 0.7), trend_slopes=(0.08, 0.05)),
    scaling=_SCALING,
)
"""Loose, for judging what kind of market the history came from."""


@dataclass(frozen=True)
class Pooled:
    """The EWMA that prices best across many histories. One history moves little but its size and its fast slope."""

    mean: EwmaParameters
    large_surprise: float
    """As in `MultiscaleEwma`. It sets how far one jump moves a long option."""
    shrinkage: float
    """A factor on the shocks. Most years are calmer than a history's average, which a few crises make."""
    range_share: float = 0.0

    @property
    def prior(self) -> Prior:
        spread = EwmaParameters(log_floor=0.02, log_weights=(0.02, 0.02, 0.02), trend_slopes=(0.08, 0.004))
        return Prior(self.mean, spread, _SCALING)


CLOSES = Pooled(EwmaParameters(-2.17, (-1.14, -1.04, -2.04), (-0.072, 0.027)), 3.2, 0.982)
"""The search would lean further on the slow variance. That prices no better after a long history, and is slow to
believe a storm such as China's in 2015."""
BARS = Pooled(EwmaParameters(-2.41, (-0.99, -1.3, -1.7), (-0.071, 0.019)), 3.9, 0.983, 0.45)

GARCH = Prior(
    mean=GarchParameters(log_omega=-1.6, log_weight=-0.25, logit_rate=-2.4, artanh_asymmetry=0.2),
    spread=GarchParameters(log_omega=1.0, log_weight=0.2, logit_rate=0.8, artanh_asymmetry=0.7),
    scaling=GarchParameters(log_omega=2, log_weight=2, logit_rate=0, artanh_asymmetry=0),
)
"""Loose, about alpha = 0.05, gamma = 0.03 and beta = 0.92."""
