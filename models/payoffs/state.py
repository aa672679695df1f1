"""Where a contract stands on the valuation date: the closes that it has seen, and the observations and time left."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np

from models.market import Market
from models.series import Floats

Status = Literal["live", "knocked_in", "knocked_out"]


@dataclass(frozen=True)
class Fixings:
    """The closes since a contract's start. The last `stand_ins` are not known yet, and are taken to be the spot."""

    opening: float | None = None
    """The close on the start date. None if that is the spot."""
    closes: Floats = field(default_factory=lambda: np.empty(0))
    years: Floats = field(default_factory=lambda: np.empty(0))
    """From the start to each close."""
    stand_ins: int = 0

    @property
    def settled(self) -> float:
        """The years from the start to the last real close. Whatever fell due by then has been paid."""
        real = len(self.closes) - self.stand_ins
        return float(self.years[real - 1]) if real else -1.0

    def at(self, spot: float) -> "Fixings":
        return replace(self, closes=np.append(self.closes[: -self.stand_ins or None], [spot] * self.stand_ins))

    def without_last(self) -> "Fixings":
        return Fixings(self.opening, self.closes[:-1], self.years[:-1], max(self.stand_ins - 1, 0))


@dataclass(frozen=True)
class Observations:
    """A contract's observations, placed among its closes."""

    past: tuple[int, ...] = ()
    """Indices into the fixings."""
    before_expiry: tuple[int, ...] = ()
    """Those to come, in closes before expiry. Counted so, they stay the same from one day to the next."""
    years_before_expiry: tuple[float, ...] = ()
    slack: float = 0.0
    """What to add to the steps left, so that the next observation is the right distance away despite rounding."""


Scheduler = Callable[[int, tuple[date, ...] | None], Observations]
"""Places observations that come every so many closes, or else on given dates."""


@dataclass(frozen=True)
class TradeState:
    """At least one close is left: on the last day, it is the spot."""

    market: Market
    """As far as it bears on the contract."""
    fixings: Fixings
    elapsed: float
    """In years since the start."""
    steps: float
    years: float
    timetable: Scheduler
    observations: Observations = Observations()
    held: float = 0.0
    """The closes, possibly a fraction of one, that pass at the spot when time is moved on for theta."""

    @property
    def spot(self) -> float:
        return self.market.spot

    @property
    def rate(self) -> float:
        """The zero rate to expiry."""
        return self.market.rates.through(self.years).rate

    @property
    def opening(self) -> float | None:
        return self.fixings.opening

    @property
    def past(self) -> Floats:
        return self.fixings.closes

    @property
    def span(self) -> float:
        """The closes to come, placed so that the next observation is the right distance away. It may be fractional."""
        return self.steps + self.observations.slack

    @property
    def is_running(self) -> bool:
        return self.opening is not None or len(self.past) > 0
