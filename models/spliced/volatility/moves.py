"""A history as one-step log returns.

    x_t = (log(S_{t+1} / S_t) - drift n_t) / sqrt(n_t),    where the move took n_t steps

>>> suspended = Series(np.exp([0, 0.01, 0.01, 0.07]), spans=np.array([1, 0, 4]), steps_per_year=252)
>>> LogMoves.of(suspended, reference=1, drift=0).logs.round(6)
array([0.01, 0.03])
"""

from dataclasses import dataclass

import numpy as np

from models.series import Floats, Series


@dataclass(frozen=True)
class LogMoves:
    """The moves of a series that took time, each cut to the size of one step."""

    starts: Floats
    """(n,): log(S_t / reference), before each move."""
    logs: Floats
    """(n,): x_t."""

    @classmethod
    def of(cls, series: Series, reference: float, drift: float) -> "LogMoves":
        levels, timed = np.log(series.prices / reference), series.spans > 0
        logs = (np.diff(levels) - drift * series.spans) / np.sqrt(np.maximum(series.spans, 1))
        return cls(levels[:-1][timed], logs[timed])

    @property
    def returns(self) -> Floats:
        return np.expm1(self.logs)

    @property
    def surprises(self) -> Floats:
        """Returns less their mean."""
        return np.asarray(self.returns - self.returns.mean())

    def first(self, count: int) -> "LogMoves":
        return LogMoves(self.starts[:count], self.logs[:count])
