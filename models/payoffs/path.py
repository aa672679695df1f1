"""Paths of closes, as a payoff reads them. A running contract's past is the start of every path.

>>> path = Path.of(np.array([[100.0, 104.0, 98.0, 101.0]]))  # the spot, then three closes
>>> path.high.item(), path.low.item(), path.mean.item(), path.last.item()
(104.0, 98.0, 101.0, 101.0)
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from models.payoffs.state import Fixings, Observations, TradeState

Array = NDArray[Any]
"""Simulated paths are in single precision, and the windows of a history in double."""
Indices = NDArray[np.intp]
Figure = Literal["prices", "highs", "lows", "totals"]

_NO_FIXINGS = Fixings()


@dataclass(frozen=True)
class Schedule:
    """The observations still to come. It counts back from expiry, so it is the same on every day before the first."""

    before_expiry: tuple[int, ...] = ()
    """In closes, so the first is the largest."""
    years: tuple[float, ...] = ()
    rate: float = 0.0
    """For a network alone: the years from the first observation to each, and the rate to discount them at."""

    @property
    def first(self) -> int:
        return self.before_expiry[0] if self.before_expiry else 0


class Closes:
    """`prices` is (steps + 1, paths), with the spot in row 0. Running figures are found once, for every payoff."""

    def __init__(self, prices: Array) -> None:
        self.prices, self.ahead, self.dtype = prices, len(prices) - 1, prices.dtype

    def at(self, figure: Figure, rows: Indices | int) -> Array:
        """After so many closes."""
        return np.asarray(getattr(self, figure)[rows])

    @cached_property
    def highs(self) -> Array:
        return running(np.maximum, -np.inf, self.prices[1:])

    @cached_property
    def lows(self) -> Array:
        return running(np.minimum, np.inf, self.prices[1:])

    @cached_property
    def totals(self) -> Array:
        return running(np.add, 0, self.prices[1:])


@dataclass(frozen=True)
class Path:
    """The fixings in `state`, then the first `ahead` closes of many paths. The spot itself is no close.

    Each path is multiplied by every one of `scales` (k, 1), which is how one simulated path serves every spot. All
    figures are (k, paths).
    """

    source: Closes
    ahead: int
    scales: Array
    schedule: Schedule
    state: TradeState | None = None

    @classmethod
    def of(cls, prices: Array, schedule: Schedule | None = None) -> "Path":
        """A contract that starts now, on plain prices (paths, steps + 1) with the spot first."""
        return cls(Closes(prices.T), prices.shape[1] - 1, np.ones((1, 1)), schedule or Schedule())

    @classmethod
    def after(cls, state: TradeState, closes: Closes) -> "Path":
        """A contract in some state, whose closes to come are `closes` times the spot."""
        ahead, scales = closes.ahead, np.full((1, 1), state.spot, closes.dtype)
        schedule = Schedule(state.observations.before_expiry if ahead else ())
        return cls(closes, ahead, scales, schedule, state)

    @property
    def steps(self) -> int:
        """The closes in the contract's whole life."""
        return len(self._fixings.closes) + round(self._held) + self.ahead

    def close(self, step: int) -> Array:
        """Counted from the start, where it is the opening price. A step past expiry reads the last close."""
        fixings = self._fixings
        if step == 0:
            return self.spot if fixings.opening is None else np.full_like(self.spot, fixings.opening, float)
        if step <= len(fixings.closes):
            return np.full_like(self.spot, fixings.closes[step - 1], float)
        ahead = step - (self.steps - self.ahead)
        return np.asarray(self.scales * self.source.at("prices", min(max(ahead, 0), self.ahead)))

    @property
    def spot(self) -> Array:
        return np.asarray(self.scales * self.source.at("prices", 0))

    @property
    def opening(self) -> Array:
        return self.close(0)

    @property
    def last(self) -> Array:
        return np.asarray(self.scales * self.source.at("prices", self.ahead))

    @property
    def high(self) -> Array:
        return self._with_past(np.maximum, self.scales * self.source.at("highs", self.ahead))

    @property
    def low(self) -> Array:
        return self._with_past(np.minimum, self.scales * self.source.at("lows", self.ahead))

    @property
    def mean(self) -> Array:
        to_come = np.asarray(self.scales / self.ahead * self.source.at("totals", self.ahead))
        if self.state is None:
            return to_come
        past, held, steps = self.state.past, self._held, self.state.steps
        return np.asarray((float(past.sum()) + held * self.state.spot + steps * to_come) / (len(past) + held + steps))

    @property
    def observations(self) -> int:
        """How many the contract has. In the methods below, this count stands for expiry."""
        return len(self._observations.past) + len(self.schedule.before_expiry)

    def first_observation(self, at_or_above: float) -> Indices:
        seen = self._fixings.closes[list(self._observations.past)] >= at_or_above
        passed = first_passage(self.source.at("prices", self._observed), at_or_above / self.scales).astype(np.intp)
        return np.full_like(passed, seen.argmax()) if seen.any() else passed + len(seen)

    observations_below = first_observation
    """Its name in release 0.1."""

    def low_through(self, observation: Indices) -> Array:
        """The lowest close up to each path's given observation."""
        seen, lows = self._observations.past, self.source.at("lows", np.append(self._observed, self.ahead))
        if not seen:
            return self._with_past(np.minimum, self.scales * picked(lows, observation))
        ahead = self._with_past(np.minimum, self.scales * picked(lows, (observation - len(seen)).clip(0)))
        behind = np.minimum.accumulate(self._fixings.closes)[list(seen)]
        return np.where(observation < len(seen), behind.take(observation, mode="clip"), ahead)

    def years_to(self, observation: Indices) -> Array:
        """From the contract's start."""
        assert self.state is not None
        life, observations = self.state.elapsed + self.state.years, self._observations
        # Without a calendar the dates are estimates, and one to come must not pass for one that has been settled.
        ahead = np.maximum(life - np.array([*observations.years_before_expiry, 0.0]), self._fixings.settled + 1e-9)
        return np.append(self._fixings.years[list(observations.past)], ahead).take(observation)

    def _with_past(self, join: np.ufunc, ahead: Array) -> Array:
        """In double precision, so that a fixing which lies exactly on a level still touches it."""
        past = self._fixings.closes
        return np.asarray(join(ahead, join.reduce(past)) if len(past) else ahead)

    @property
    def _fixings(self) -> Fixings:
        return self.state.fixings if self.state else _NO_FIXINGS

    @property
    def _observations(self) -> Observations:
        return self.state.observations if self.state else Observations()

    @property
    def _held(self) -> float:
        return self.state.held if self.state else 0.0

    @property
    def _observed(self) -> Indices:
        return self.ahead - np.array(self.schedule.before_expiry, dtype=np.intp)


def running(join: np.ufunc, first: float, rows: Array) -> Array:
    """`first`, then `join.accumulate` down the rows. For many paths, NumPy does that far more slowly than a loop."""
    out = np.empty((len(rows) + 1, rows.shape[1]), rows.dtype)
    out[0] = first
    if rows.shape[1] < 100:
        join.accumulate(rows, out=out[1:])
        return out
    for step, row in enumerate(rows):
        join(out[step], row, out=out[step + 1])
    return out


def first_passage(rows: Array, levels: Array) -> NDArray[np.unsignedinteger]:
    """(k, paths): how many of `rows` (n, paths) pass before the first at or above each of `levels` (k, 1)."""
    shape = len(levels), rows.shape[1]
    counts = np.zeros(shape, np.uint8 if len(rows) < 256 else np.uint16)
    below, highest = np.empty(shape, bool), np.full(shape[1], -np.inf, rows.dtype)
    for row in rows:
        counts += np.less(np.maximum(highest, row, out=highest), levels, out=below).view(np.uint8)
    return counts


def picked(rows: Array, which: Indices) -> Array:
    """From `rows` (n, paths), the entry of each path that `which` (k, paths) names."""
    return np.asarray(rows.take(which * rows.shape[1] + np.arange(rows.shape[1])))
