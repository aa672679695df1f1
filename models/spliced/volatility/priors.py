"""What is assumed before a history is seen. Moves are in units of the history's typical move.

    parameters ~ Normal(mean, diag(spread^2) + scaling scaling' / SIZE_PRECISION)

The second term lets the overall size of volatility move freely: adding `scaling` multiplies it by e.

These priors were chosen on 45 stretches of index, currency, commodity and US stock prices (docs/accuracy.md). Only for
`EWMA_FORECAST` is the criterion on record, so take the rest as judgements informed by those histories.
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


def family_log_odds(moves: int) -> Floats:
    """Of the EWMA and of GARCH. Only a long history can show a fixed level for volatility to return to."""
    return np.array([0.0, min(_ODDS_POWER * np.log(moves / _EVEN_ODDS_MOVES), _MOST_LOG_ODDS)])


@dataclass(frozen=True)
class Prior:
    mean: tuple[Any, ...]
    spread: tuple[Any, ...]
    scaling: tuple[Any, ...]

    @property
    def precision(self) -> Floats:
        spread, scaling = np.hstack(self.spread), np.hstack(self.scaling)
        return np.asarray(np.linalg.inv(np.diag(spread**2) + 1 / SIZE_PRECISION * np.outer(scaling, scaling)))


EWMA_NEXT_STEP = Prior(
    mean=EwmaParameters(log_floor=-2.1, log_weights=(-1.9, -1.3, -2.1, -2.7), trend_slopes=(-0.05, -0.01)),
    spread=EwmaParameters(log_floor=0.4, log_weights=(0.7, 0.7, 0.7, 0.7), trend_slopes=(0.08, 0.05)),
    scaling=EwmaParameters(log_floor=1, log_weights=(2, 2, 2, 2), trend_slopes=(0, 0)),
)
"""Loose, for judging which family the history came from."""

EWMA_FORECAST = Prior(
    mean=EwmaParameters(log_floor=-3.6, log_weights=(-2.7, -0.65, -1.5, -2.8), trend_slopes=(-0.05, -0.015)),
    spread=EwmaParameters(log_floor=0.1, log_weights=(0.2, 0.2, 0.2, 0.15), trend_slopes=(0.08, 0.02)),
    scaling=EWMA_NEXT_STEP.scaling,
)
"""Tight, for pricing: fitted freely to the next step, the family returns too fast to the history's average level.
Measured: these values gave the best out-of-sample prices, from a week to nine months, over the pool."""

GARCH = Prior(
    mean=GarchParameters(log_omega=-1.6, log_weight=-0.25, logit_rate=-2.4, artanh_asymmetry=0.2),
    spread=GarchParameters(log_omega=1.0, log_weight=0.2, logit_rate=0.8, artanh_asymmetry=0.7),
    scaling=GarchParameters(log_omega=2, log_weight=2, logit_rate=0, artanh_asymmetry=0),
)
"""Loose, about alpha = 0.05, gamma = 0.03 and beta = 0.92."""
