"""What is assumed before a history is seen. Moves are in units of the history's typical move."""

from dataclasses import dataclass

import numpy as np

from models.series import Floats

STATE_LOG_ODDS = np.array([0.0, 0.0, 2.0])
"""Of constant, level and volatility. Most markets have bursts, even where a short history cannot prove it."""


def family_log_odds(moves: int) -> Floats:
    """Of memory and reverting. Only a long history can show a fixed level for volatility to return to."""
    return np.array([0.0, min(2 * np.log(moves / 1500), 2.0)])


@dataclass(frozen=True)
class Prior:
    """Independent normal laws, and a loose one on the overall scale, which moves the parameters along `scaling`."""

    mean: tuple[float, ...]
    spread: tuple[float, ...]
    scaling: tuple[float, ...]

    @property
    def precision(self) -> Floats:
        return np.asarray(np.linalg.inv(np.diag(np.square(self.spread)) + 0.1 * np.outer(self.scaling, self.scaling)))


_EWMA_SCALING = (1, 2, 2, 2, 2, 0, 0)

EWMA_NEXT_STEP = Prior(
    (-2.1, -1.9, -1.3, -2.1, -2.7, -0.05, -0.01), (0.4, 0.7, 0.7, 0.7, 0.7, 0.08, 0.05), _EWMA_SCALING
)
"""Loose, for judging which family the history came from."""

EWMA_FORECAST = Prior(
    (-3.6, -2.7, -0.65, -1.5, -2.8, -0.05, -0.015), (0.1, 0.2, 0.2, 0.2, 0.15, 0.08, 0.02), _EWMA_SCALING
)
"""Tight, for pricing. Fitted freely to the next step, the family returns too fast to the history's average level.

These values gave the best out-of-sample prices, from a week to nine months, over a pool of real histories.
"""

GARCH = Prior((-1.6, -0.25, -2.4, 0.2), (1.0, 0.2, 0.8, 0.7), (2, 2, 0, 0))
