"""The state, and sigma: the size of the next move at that state.

    sigma = unit x level curve(log price) x sqrt(clustered variance)

Either factor may be absent. A state's first entry is log(price / reference); the moving averages follow, if any.
Inside this module states are columns, (d, ...), so that each entry is contiguous over a batch of paths.
"""

from dataclasses import dataclass

import numpy as np

from models.series import Floats, Series
from models.spliced.level import LevelCurve
from models.spliced.volatility import SIGNED, TREND_SIZES, TRENDS, VARIANCES, Clustering

LARGEST_SIGMA = 1.0


@dataclass(frozen=True)
class Moves:
    """The moves of a series that took time, each cut to the size of one step."""

    starts: Floats
    """The log of the price before the move, over the reference."""
    logs: Floats
    """Log returns less carry."""

    @classmethod
    def of(cls, series: Series, reference: float, drift: float) -> "Moves":
        levels, timed = np.log(series.prices / reference), series.spans > 0
        logs = (np.diff(levels) - drift * series.spans) / np.sqrt(np.maximum(series.spans, 1))
        return cls(levels[:-1][timed], logs[timed])

    @property
    def returns(self) -> Floats:
        return np.expm1(self.logs)

    def first(self, count: int) -> "Moves":
        return Moves(self.starts[:count], self.logs[:count])


@dataclass(frozen=True)
class Scale:
    reference: float
    drift: float
    """The carry of one step in training."""
    unit: float
    curve: LevelCurve | None = None
    clustering: Clustering | None = None
    knee: float = 1e6
    """Above this, in units, clustered volatility grows only as its square root, so that no path feeds on itself."""

    def states(self, series: Series) -> Floats:
        """(d, len(prices)): the state at each close, from that close and earlier ones."""
        levels = np.log(series.prices / self.reference)[None]
        if self.clustering is None:
            return levels
        moves = Moves.of(series, self.reference, self.drift)
        averages = self.clustering.averages(moves.logs / self.local_unit(moves.starts))
        if averages.shape[1] < len(series.prices):
            averages = averages[:, np.append(0, np.cumsum(series.spans > 0))]
        return np.concatenate([levels, averages])

    def local_unit(self, levels: Floats) -> Floats | float:
        return self.unit if self.curve is None else self.unit * self.curve(levels)

    def sigma(self, states: Floats) -> Floats:
        unit = self.local_unit(states[0])
        if self.clustering is None:
            return np.asarray(np.minimum(unit + np.zeros_like(states[0]), LARGEST_SIGMA))
        variance = self.clustering.variance(states[1:])
        excess = variance * self.knee**-2
        return np.asarray(np.minimum(unit * np.sqrt(variance / np.sqrt(np.sqrt(1 + excess * excess))), LARGEST_SIGMA))

    def absorb(self, states: Floats, logs: Floats, *, elapsed: bool) -> None:
        """Applies a move, a log return less carry, in place."""
        if self.clustering is not None:
            self.clustering.absorb(states[1:], logs / self.local_unit(states[0]), elapsed=elapsed)
        states[0] += logs

    def describe(self, states: Floats) -> Floats:
        """What the outlook depends on, in terms that act about linearly on log volatility. Log sigma is first."""
        rows = [np.log(self.sigma(states))[None]]
        if self.curve is not None:
            middle, width = (self.curve.high + self.curve.low) / 2, self.curve.high - self.curve.low
            rows.append(np.tanh((states[:1] - middle) / (1.5 * width)))
        if self.clustering is not None:
            averages = states[1:]
            size = np.sqrt(averages[VARIANCES][1:3].sum(0) / 2 + 0.02)
            trends = (averages[TRENDS].T / TREND_SIZES).T / size
            rows += [np.log(averages[VARIANCES] + 0.02), np.arcsinh(trends / 2), np.log(averages[SIGNED:] + 0.05)]
        return np.concatenate(rows)
