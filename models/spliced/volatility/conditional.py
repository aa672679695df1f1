"""The state z, and sigma(z): the size of the next move in that state.

    sigma = unit L(log(S / reference)) sqrt(w_e v_e + w_g v_g + 1 - w_e - w_g)

L is the `LevelCurve`, and v_e and v_g are the variances of the two `families`, with weights w_e and w_g. The families
see each move in units of `unit` L. A state is log(S / reference), then the moving averages of each family in use.
Inside this package states are columns, (d, ...), so that each entry is contiguous over a batch of paths.

>>> doubled = LevelCurve(low=-1, high=1, coefficients=np.full(17, np.log(2)))
>>> ConditionalVolatility(reference=100, drift=0, unit=0.01, curve=doubled).sigma(np.zeros((1, 1))).round(6)
array([0.02])
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.series import Floats, Series
from models.spliced.volatility.families import Family, GjrGarch, MultiscaleEwma
from models.spliced.volatility.level import LevelCurve
from models.spliced.volatility.moves import LogMoves

LARGEST_SIGMA = 1.0  # a guard, far above any market, against a simulated path that runs away


@dataclass(frozen=True)
class ConditionalVolatility:
    reference: float
    drift: float
    """The carry of one step in training."""
    unit: float
    """The standard deviation of the history's moves."""
    curve: LevelCurve | None = None
    ewma: MultiscaleEwma | None = None
    garch: GjrGarch | None = None

    @cached_property
    def families(self) -> list[tuple[Family, slice]]:
        """Those in use, each with its entries of the state."""
        found: list[tuple[Family, slice]] = []
        for family in (self.ewma, self.garch):
            if family is not None:
                start = found[-1][1].stop if found else 1
                found.append((family, slice(start, start + len(family.powers))))
        return found

    @cached_property
    def constant_weight(self) -> float:
        return max(1 - sum(family.weight for family, _ in self.families), 0.0)

    @property
    def uses_ranges(self) -> bool:
        return self.ewma is not None and self.ewma.ranges is not None

    def states(self, series: Series) -> Floats:
        """(d, len(prices)): the state at each close, from that close and earlier ones."""
        levels = np.log(series.prices / self.reference)[None]
        if not self.families:
            return levels
        averages = self._averages(LogMoves.of(series, self.reference, self.drift))
        if averages[0].shape[1] < len(series.prices):
            averages = [each[:, np.append(0, np.cumsum(series.ordinary))] for each in averages]
        return np.concatenate([levels, *averages])

    def sigma_before(self, moves: LogMoves) -> Floats:
        """(n,): the forecast of each move, from earlier ones."""
        return self.sigma(np.concatenate([moves.starts[None], *(each[:, :-1] for each in self._averages(moves))]))

    def sigma(self, states: Floats) -> Floats:
        variances = [family.weight * family.variance(states[rows]) for family, rows in self.families]
        size = np.sqrt(sum(variances, self.constant_weight)) if variances else np.ones_like(states[0])
        return np.asarray(np.minimum(self._local_unit(states[0]) * size, LARGEST_SIGMA))

    def absorb(self, states: Floats, logs: Floats, sigma: Floats | None) -> None:
        """Applies a move, a log return less carry, in place. `sigma` is its scale, or None if it took no time."""
        if self.families:
            unit = self._local_unit(states[0])
            moves, sizes = logs / unit, None if sigma is None else sigma / unit
            for family, rows in self.families:
                family.absorb(states[rows], moves, sizes)
        states[0] += logs

    def describe(self, states: Floats) -> Floats:
        """What the outlook depends on, in terms that act about linearly on log volatility. Log sigma is first."""
        rows = [np.log(self.sigma(states))[None]]
        if self.curve is not None:
            middle, width = (self.curve.high + self.curve.low) / 2, self.curve.high - self.curve.low
            rows.append(np.arcsinh((states[:1] - middle) / width))
        return np.concatenate(rows + [family.describe(states[each]) for family, each in self.families])

    def _local_unit(self, levels: Floats) -> Floats | float:
        return self.unit if self.curve is None else self.unit * self.curve(levels)

    def _averages(self, moves: LogMoves) -> list[Floats]:
        unit = self._local_unit(moves.starts)
        return [family.averages(moves.logs / unit, moves.ranges / unit) for family, _ in self.families]
