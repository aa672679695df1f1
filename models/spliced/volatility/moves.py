"""A history as one-step log returns."""

from dataclasses import dataclass

import numpy as np

from models.series import Floats, Series


@dataclass(frozen=True)
class LogMoves:
    """The moves of a series that took time, each cut to the size of one step."""

    starts: Floats
    """The log of the price before the move, over the reference."""
    logs: Floats
    """Log returns less carry."""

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
