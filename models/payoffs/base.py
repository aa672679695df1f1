"""What every payoff is made of. See docs/payoffs.md for how to add one."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from enum import Enum
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from models.errors import KernelquoteError
from models.payoffs.path import Path, Schedule
from models.series import Floats


class Watched(Enum):
    """When a price in the terms is compared with the path. Marking a field so also declares it a price."""

    AT_EXPIRY = "at expiry"
    AT_OBSERVATIONS = "at observations"
    AT_EVERY_CLOSE = "at every close"


Amount = Annotated[float, Field(strict=True, ge=-1e30, le=1e30)]
_Positive = Annotated[float, Field(strict=True, gt=0, le=1e30)]
Strike = Annotated[_Positive, Watched.AT_EXPIRY]
Trigger = Annotated[_Positive, Watched.AT_OBSERVATIONS]
Level = Annotated[_Positive, Watched.AT_EVERY_CLOSE]
Side = Literal["call", "put"]
Status = Literal["live", "knocked_in", "knocked_out"]
Figures = dict[str, float | None]


def sign_of(side: Side) -> float:
    return 1.0 if side == "call" else -1.0


def exercise_value(side: Side, prices: Floats, strike: float) -> Floats:
    return np.maximum(prices - strike if side == "call" else strike - prices, 0)


def rounded(value: float) -> float:
    """Drops the last bits, which differ when the same terms are reached by another sum or in other units."""
    return float(f"{value:.12g}")


class TermsError(KernelquoteError):
    """Terms that make no sense for the contract's dates. `field` is relative to the contract."""

    code = "bad_terms"

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(f"{field} {reason}")


@dataclass(frozen=True)
class Observations:
    """A contract's observations, placed among its closes."""

    past: tuple[int, ...]
    """Indices into `Life.past`."""
    before_expiry: tuple[int, ...]
    years_before_expiry: tuple[float, ...]
    slack: float
    """What to add to the steps left, so that the next observation is the right distance away despite rounding."""


Timetable = Callable[[int, tuple[date, ...] | None], Observations]
"""From a spacing in closes, or else from dates."""


@dataclass(frozen=True)
class Life:
    """Where a contract stands on the valuation date. At least one close is left: on the last day, it is the spot."""

    spot: float
    opening: float | None
    """The close on `start`. None for a contract that starts now."""
    past: Floats
    """The closes since."""
    elapsed: float
    steps: float
    years: float
    rate: float
    timetable: Timetable
    held: float = 0.0
    """The closes, possibly a fraction of one, that pass at the spot when time is moved on for theta."""


class Payoff(BaseModel):
    """Terms, and what they pay.

    A payoff may pay in several parts, so that one valuation serves other coupons, rebates and states of the
    contract. Each part either scales with the prices, like a call, or does not, like a probability.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    SCALING: ClassVar[tuple[bool, ...]] = (True,)
    """For each part, whether it doubles when every price does."""
    EUROPEAN: ClassVar[bool] = False
    """It depends on the last close alone, and is linear in it between its prices."""

    kind: str

    @abstractmethod
    def pays(self, path: Path) -> tuple[Floats, ...]:
        """Each part on each path, in money at expiry."""

    def position(self, life: Life) -> "Position":
        """What is left of the contract. A kind that depends on the path overrides this to accept `start`."""
        if (life.opening is not None or len(life.past)) and not self.EUROPEAN:
            raise TermsError("start", f"is not supported for the kind {self.kind}. Leave it out.")
        return Position(self, life.steps)

    def prices(self) -> Iterator[tuple[str, float, Watched]]:
        """Each price in the terms, with its field."""
        for name, field in type(self).model_fields.items():
            for mark in field.metadata:
                if isinstance(mark, Watched):
                    yield name, getattr(self, name), mark

    def scaled(self, factor: float) -> Self:
        """The same terms with every price multiplied."""
        return self.model_copy(update={name: rounded(price * factor) for name, price, _ in self.prices()})


@dataclass(frozen=True)
class Position:
    """What is left of a contract, in money at expiry: `cash`, plus `european`, plus the weighted parts of `claim`.

    `claim` holds only the terms that shape its parts, so that contracts which differ otherwise share a network.
    """

    claim: Payoff | None
    steps: float
    weights: tuple[float, ...] = (1.0,)
    cash: float = 0.0
    european: Payoff | None = None
    whole: Payoff | None = None
    """A European payoff that the claim's first two parts add up to."""
    exercise_now: float | None = None
    schedule: Schedule = Schedule()  # noqa: RUF009
    status: Status = "live"
    figures: Callable[[Floats], Figures] | None = None
    """Further figures for the quote, from the values of the parts."""
    doubts: tuple[tuple[str, str], ...] = ()
    """Warnings, as (code, message)."""
