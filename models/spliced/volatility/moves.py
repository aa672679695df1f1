"""A history as one-step log returns and ranges.

    x_t = (log(S_{t+1} / S_t) - drift n_t) / sqrt(n_t),    where the move took n_t steps
    r_t = log(high_{t+1} / low_{t+1}) / sqrt(4 log 2)

In a Brownian motion the mean square of r is that of x, and it is five times as precise (Parkinson, 1980).

>>> suspended = Series(np.exp([0, 0.01, 0.01, 0.07]), spans=np.array([1, 0, 4]), steps_per_year=252)
>>> LogMoves.of(suspended, reference=1, drift=0).logs.round(6)
array([0.01, 0.03])
"""

from dataclasses import dataclass

import numpy as np

from models.series import Floats, Series

PARKINSON = float(np.sqrt(4 * np.log(2)))
_ONE_STEP = 1.5


@dataclass(frozen=True)
class LogMoves:
    """The ordinary moves of a series, each cut to the size of one step."""

    starts: Floats
    """(n,): log(S_t / reference), before each move."""
    logs: Floats
    """(n,): x_t."""
    ranges: Floats
    """(n,): r_t, or NaN where the step has no high and low that tell of it."""

    @classmethod
    def of(cls, series: Series, reference: float, drift: float) -> "LogMoves":
        levels, kept = np.log(series.prices / reference), series.ordinary
        payouts = 0 if series.payouts is None else series.payouts
        logs = (np.diff(levels) + payouts - drift * series.spans) / np.sqrt(np.maximum(series.spans, 1))
        ranges = np.full(len(logs), np.nan)
        if series.bars is not None:
            _, highs, lows = series.bars[1:].T
            # A day locked at its limit has no range, and after a gap a bar may cover one step or all of them.
            ranges = np.where((highs > lows) & (series.spans < _ONE_STEP), np.log(highs / lows) / PARKINSON, np.nan)
        return cls(levels[:-1][kept], logs[kept], ranges[kept])

    @property
    def returns(self) -> Floats:
        return np.expm1(self.logs)

    @property
    def surprises(self) -> Floats:
        """Returns less their mean."""
        return np.asarray(self.returns - self.returns.mean())

    def first(self, count: int) -> "LogMoves":
        return LogMoves(self.starts[:count], self.logs[:count], self.ranges[:count])
