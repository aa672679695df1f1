"""A contract placed in a valuation: its term, its past, and what is left of it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from app.calendars.maturities import Expiry, is_date
from app.errors import Notice, RefusalError, shown
from app.quoting.contracts.past import Past, past_since
from app.quoting.contracts.requests import Contract
from app.quoting.contracts.timetable import Timetable
from app.quoting.valuation import Valuation
from models.contracts.european import paid_at
from models.payoffs.base import Life, Payoff, Position, TermsError
from models.payoffs.kinds.american import American
from models.series import Floats

_FARTHEST = 1e6


class Mark(NamedTuple):
    """A method's answer for one deal. `parts` are the undiscounted values of its claim's."""

    price: float
    delta: float
    gamma: float
    theta: float
    interval: tuple[float, float] | None
    error: float
    parts: Floats


@dataclass(frozen=True)
class Deal:
    index: int
    contract: Contract
    term: Expiry
    past: Past
    life: Life
    position: Position

    @property
    def warnings(self) -> list[Notice]:
        own = [Notice(code, f"contracts[{self.index}]: {message}") for code, message in self.position.doubts]
        return [*self.past.warnings, *own]

    def position_at(self, spot: float, steps: float, years: float) -> Position:
        """With the spot bumped or the time left cut. A bump that would trip a barrier leaves the past as it is."""
        life, closes = self.life, max(steps, 1)
        elapsed, held = life.elapsed + life.years - years, life.steps - closes
        moved = replace(life, spot=spot, past=self.past.at(spot), elapsed=elapsed, steps=closes, years=years, held=held)
        position = self.contract.payoff.position(moved)
        if position.status != self.position.status:
            return self.position
        return position if self.position.claim else replace(position, claim=None, weights=())


@contextmanager
def naming(index: int) -> Iterator[None]:
    """Makes a refusal say which contract it is about."""
    try:
        yield
    except TermsError as error:
        raise RefusalError(error.code, f"contracts[{index}].{error}", extra={"contract": index}) from None
    except RefusalError as error:
        field = ".maturity" if error.code in ("bad_maturity", "beyond_horizon") else ""
        detail = f"contracts[{index}]{field}: {error.detail}"
        raise RefusalError(error.code, detail, error.status, error.extra | {"contract": index}) from None


def deal_of(valuation: Valuation, index: int, contract: Contract) -> Deal:
    with naming(index):
        term, spot = valuation.term(contract.maturity), valuation.spot
        for name, price, _ in contract.payoff.prices():
            if not 1 / _FARTHEST <= price / spot <= _FARTHEST:
                reason = f"holds {price:g}, over a million times away from the spot {spot:g}. Check its units."
                raise TermsError(f"payoff.{name}", reason)
        past, elapsed = _past(valuation, contract)
        if not term.steps:
            # On the last day the spot stands for the final close, as it does for a vanilla.
            past = past.without_last()
        timetable = cache(Timetable(valuation, term, contract.start if elapsed else None, past).__call__)
        life = Life(spot, past.opening, past.closes, elapsed, max(term.steps, 1), term.years, valuation.rate, timetable)
        position = contract.payoff.position(life)
    claim = position.claim
    if isinstance(claim, American) and not claim.worth_exercising(valuation.rate, valuation.dividend_yield):
        position = replace(position, claim=None, weights=())
    return Deal(index, contract, term, past, life, position)


def certain_parts(position: Position, claim: Payoff | None, spot: float, forward: float) -> Floats:
    """(1, parts) when no step is left."""
    return np.empty((1, 0)) if claim is None else paid_at(claim, spot, np.array([forward]), position.schedule).T


def _past(valuation: Valuation, contract: Contract) -> tuple[Past, float]:
    """With the years elapsed."""
    start = contract.start
    if start is None:
        return Past(), 0.0
    if valuation.clock is None:
        raise TermsError("start", "has no meaning for a history without dates. Leave it out.")
    as_of = valuation.clock.as_of
    if not is_date(contract.maturity):
        raise TermsError("maturity", f"is {shown(contract.maturity)}, and with `start` it must be a date (YYYY-MM-DD).")
    if start > as_of:
        raise TermsError("start", f"is {start}, after the valuation date {as_of}. Set as_of to the start or later.")
    if contract.payoff.EUROPEAN or isinstance(contract.payoff, American):
        return Past(), 0.0
    return past_since(valuation, start, as_of), (as_of - start).days / 365
