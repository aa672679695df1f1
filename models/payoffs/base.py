"""What every kind of payoff is made of: its terms, and its dated cash flows on a path. docs/payoffs.md adds one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from enum import Enum
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from models.errors import KernelquoteError, ModelError
from models.payoffs.path import Array, Closes, Path, Schedule
from models.payoffs.state import Fixings, Observations, Status, TradeState  # noqa: F401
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
Figures = dict[str, Any]


def sign_of(side: Side) -> float:
    return 1.0 if side == "call" else -1.0


def exercise_value(side: Side, prices: Array, strike: float) -> Array:
    return np.maximum(prices - strike if side == "call" else strike - prices, 0)


def rounded(value: float) -> float:
    """Drops the last bits, which differ when the same terms are reached by another sum or in other units."""
    return float(f"{value:.12g}")


class TermsError(KernelquoteError):
    """Terms that make no sense for the contract's dates. `field` is relative to the contract."""

    code = "bad_terms"

    def __init__(self, field: str, reason: str) -> None:
        super().__init__(f"{field} {reason}")


class CashFlow(NamedTuple):
    amount: Array
    years: Array | None = None
    """When each path pays it, from the contract's start. None is at expiry."""


class Knocks(NamedTuple):
    """Whether each path has knocked in, and out. After a knock-out, nothing that is owed depends on the price."""

    knocked_in: Array | bool = False
    knocked_out: Array | bool = False


class EarlyExercise(NamedTuple):
    """The right to take a call's or a put's exercise value, now or at any close."""

    side: Side
    strike: float

    @property
    def sign(self) -> float:
        return sign_of(self.side)

    def is_worth_using(self, state: TradeState) -> bool:
        """Early exercise swaps one yield for the other, which must gain at some time and price in the money."""
        swaps = (each if self.side == "put" else each[::-1] for each in state.market.rates.segments(state.years))
        earns_dividend = self.side == "call" and bool(state.market.dividends)
        return earns_dividend or any(earned > min(forgone, 0) for earned, forgone in swaps)


class Payoff(BaseModel):
    """A term sheet. A kind gives its fields and `cash_flows`, and overrides a trait below only if it has that trait."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)

    EUROPEAN: ClassVar[bool] = False
    """It depends on the last close alone, and is linear in it between its prices."""

    kind: str

    def cash_flows(self, path: Path) -> list[CashFlow]:
        """All that the contract pays on each path, from its start. This default serves a kind written in parts."""
        if path.state is None:
            return [CashFlow(*self.pays(path))]
        left = self.position(path.state)
        return [CashFlow(left.paid(replace(path, schedule=left.schedule, state=None)))]

    def knocks(self, path: Path) -> Knocks | None:
        """It gives the contract's status, and its chances of knocking in and out."""
        return None

    def observed(self) -> tuple[int, tuple[date, ...] | None] | None:
        """When the contract has observations: every so many closes, or else on these dates."""
        return None

    def early_exercise(self) -> EarlyExercise | None:
        """If the holder has this right, `cash_flows` is what is paid when it is not used."""
        return None

    def has_memory(self) -> bool:
        """Whether its past closes matter. This follows from the traits above, so no kind overrides it."""
        return not (self.EUROPEAN or self.early_exercise())

    def with_coupon(self, coupon: float) -> Self | None:
        """The same terms at another coupon, in which they must be linear. It gives the fair coupon."""
        return None

    def prices(self) -> Iterator[tuple[str, float, Watched]]:
        """Each price in the terms, with its field."""
        for name, field in type(self).model_fields.items():
            for mark in field.metadata:
                if isinstance(mark, Watched):
                    yield name, getattr(self, name), mark

    def levels(self, fixings: Fixings) -> list[tuple[float, Watched]]:
        """The spots near which the value bends."""
        return [(price, watched) for _, price, watched in self.prices()]

    def scaled(self, factor: float) -> Self:
        """The same terms with every price multiplied."""
        return self.model_copy(update={name: rounded(price * factor) for name, price, _ in self.prices()})

    def status(self, state: TradeState) -> Status:
        if self.in_parts():
            return self.position(state).status
        if not len(state.past) or (knocks := self.knocks(Path.after(state, Closes(np.ones((1, 1)))))) is None:
            return "live"
        return "knocked_out" if np.any(knocks.knocked_out) else "knocked_in" if np.any(knocks.knocked_in) else "live"

    # A kind may instead be written in the parts that its network learns, by overriding `pays` and what follows.

    SCALING: ClassVar[tuple[bool, ...]] = (True,)
    """For each part, whether it doubles when every price does."""

    def pays(self, path: Path) -> tuple[Array, ...]:
        """Each part on each path, in money at expiry."""
        first, *others = (flow.amount for flow in self.cash_flows(path))
        return (sum(others, first),)

    def position(self, life: TradeState) -> "Decomposition":
        if life.is_running and not self.EUROPEAN:
            raise ModelError("start_unsupported", kind=self.kind)
        return Decomposition(self, life.steps)

    @classmethod
    def in_parts(cls) -> bool:
        return cls.cash_flows is Payoff.cash_flows


@dataclass(frozen=True)
class Decomposition:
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
    """Warnings that a kind written in parts words itself, as (code, message)."""
    early_interest: Callable[[Floats], float] | None = None
    """From the values of the parts, the derivative in the rate of what early payments grow to by expiry."""

    def paid(self, path: Path) -> Array:
        parts = zip(self.weights, self.claim.pays(path), strict=True) if self.claim else ()
        european = self.european.pays(path)[0] if self.european else np.zeros_like(path.last)
        return sum((weight * part for weight, part in parts), european + self.cash)


Life, Position = TradeState, Decomposition
"""The names that a kind written for release 0.1 imports."""
