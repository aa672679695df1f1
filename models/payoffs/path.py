"""Paths of closes, as a payoff reads them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Simulated paths are in single precision, and the windows of a history in double."""
Counts = NDArray[np.unsignedinteger]


@dataclass(frozen=True)
class Schedule:
    """The observations still to come. It counts back from expiry, so it is the same on every day before the first."""

    before_expiry: tuple[int, ...] = ()
    """In closes, so the first is the largest."""
    years: tuple[float, ...] = ()
    """From the first observation to each."""
    rate: float = 0.0

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Schedule":
        return cls(tuple(fields.get("before_expiry", ())), tuple(fields.get("years", ())), fields.get("rate", 0.0))

    @property
    def first(self) -> int:
        return self.before_expiry[0] if self.before_expiry else 0


class Closes:
    """`prices` is (steps + 1, paths), with the spot in row 0. Running figures are found once, for every payoff."""

    def __init__(self, prices: Array) -> None:
        self.prices = prices

    @cached_property
    def highs(self) -> Array:
        return running(np.maximum, self.prices[1:])

    @cached_property
    def lows(self) -> Array:
        return running(np.minimum, self.prices[1:])

    @cached_property
    def totals(self) -> Array:
        return running(np.add, self.prices[1:])


@dataclass(frozen=True)
class Path:
    """The first `steps` closes of many paths, each scaled by every one of `scales` (k, 1). Figures are (k, paths).

    Scaling is how one simulated path serves every spot. The spot itself is no close.
    """

    source: Closes
    steps: int
    scales: Array
    schedule: Schedule

    @classmethod
    def of(cls, prices: Array, schedule: Schedule | None = None) -> "Path":
        """From plain prices (paths, steps + 1), the spot first."""
        return cls(Closes(prices.T), prices.shape[1] - 1, np.ones((1, 1)), schedule or Schedule())

    def close(self, step: int) -> Array:
        return np.asarray(self.scales * self.source.prices[step])

    @property
    def spot(self) -> Array:
        return self.close(0)

    @property
    def last(self) -> Array:
        return self.close(self.steps)

    @property
    def high(self) -> Array:
        return np.asarray(self.scales * self.source.highs[self.steps - 1])

    @property
    def low(self) -> Array:
        return np.asarray(self.scales * self.source.lows[self.steps - 1])

    @property
    def mean(self) -> Array:
        return np.asarray(self.scales / self.steps * self.source.totals[self.steps - 1])

    def observations_below(self, level: float) -> Counts:
        """How many observations pass before the first at or above `level`: all of them if there is none."""
        return first_passage(self.source.prices[self._observed], level / self.scales)

    def low_through(self, observations: NDArray[np.intp]) -> Array:
        """The lowest close up to each path's given observation. One past the last observation stands for expiry."""
        lows = self.source.lows[np.append(self._observed, self.steps) - 1]
        return np.asarray(self.scales * picked(lows, observations))

    @property
    def _observed(self) -> NDArray[np.intp]:
        return self.steps - np.array(self.schedule.before_expiry, dtype=np.intp)


def running(join: Callable[..., Array], rows: Array) -> Array:
    """`join.accumulate` down the rows, which NumPy does far more slowly than this."""
    out = np.array(rows, order="C")
    for row in range(1, len(out)):
        join(out[row - 1], out[row], out=out[row])
    return out


def first_passage(rows: Array, levels: Array) -> Counts:
    """(k, paths): how many of `rows` (n, paths) pass before the first at or above each of `levels` (k, 1)."""
    shape = len(levels), rows.shape[1]
    counts = np.zeros(shape, np.uint8 if len(rows) < 256 else np.uint16)
    below, highest = np.empty(shape, bool), np.full(shape[1], -np.inf, rows.dtype)
    for row in rows:
        counts += np.less(np.maximum(highest, row, out=highest), levels, out=below).view(np.uint8)
    return counts


def picked(rows: Array, which: NDArray[np.intp]) -> Array:
    """From `rows` (n, paths), the entry of each path that `which` (k, paths) names."""
    return np.asarray(rows.take(which * rows.shape[1] + np.arange(rows.shape[1])))
