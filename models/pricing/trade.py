"""A trade: a payoff placed in time, with the closes that it has seen."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from models.errors import Finding
from models.market import Expiry, Market
from models.payoffs.base import Figures, Payoff, Watched
from models.payoffs.path import Array, Path
from models.payoffs.state import Fixings, Observations, Scheduler, TradeState
from models.series import Floats

_FEW_CLOSES = 3
"""A schedule may miss expiry by this many closes unremarked: a year's holidays vary by about that."""
_LEAST_ANNUITY = 1e-6
"""In years. A note that earns its coupon for less has no fair coupon."""


def evenly(expiry: Expiry) -> Scheduler:
    """For a trade that starts now, with no calendar."""

    def place(every: int, dates: tuple[date, ...] | None) -> Observations:
        before = tuple(range(round(expiry.steps) - every, -1, -every))
        return Observations((), before, tuple(expiry.years * each / expiry.steps for each in before))

    return place


@dataclass(frozen=True)
class Trade:
    payoff: Payoff
    expiry: Expiry
    fixings: Fixings = field(default_factory=Fixings)
    elapsed: float = 0.0
    """In years since the start."""
    scheduler: Scheduler | None = None

    def state(self, market: Market, later: Expiry | None = None) -> TradeState:
        """Today's, or with only `later` left. A spot that would change the status leaves the stand-ins as they are."""
        now, later, scheduler = self.expiry, later or self.expiry, self.scheduler or evenly(self.expiry)
        observed, steps = self.payoff.observed(), max(later.steps, 1)
        observations = scheduler(*observed) if observed else Observations()
        elapsed, held = self.elapsed + now.years - later.years, max(now.steps, 1) - steps
        market = market.through(now).after(now.years - later.years)
        state = TradeState(market, self.fixings, elapsed, steps, later.years, scheduler, observations, held)
        if not self.fixings.stand_ins or self.fixings.closes[-1] == market.spot:
            return state
        moved = replace(state, fixings=self.fixings.at(market.spot))
        return moved if self.payoff.status(moved) == self.payoff.status(state) else state

    def warnings(self, state: TradeState) -> Iterator[Finding]:
        """Terms that are valid, and probably not what was meant."""
        payoff, observations = self.payoff, state.observations
        if payoff.in_parts():
            for code, message in payoff.position(state).doubts:
                yield Finding("worded_by_kind", {"code": code, "message": message})
            return
        if (status := payoff.status(state)) == "knocked_out":
            return
        market = state.market
        if (
            (market.dividends or market.events)
            and market.calendar
            and market.calendar.steps_per_day < 0.5
            and not payoff.EUROPEAN
        ):
            yield Finding("ex_date_between_closes")
        barriers = {name: price for name, price, watched in payoff.prices() if watched is Watched.AT_EVERY_CLOSE}
        closed_here = replace(state.fixings, closes=np.append(state.past, state.spot))
        if barriers and payoff.status(replace(state, fixings=closed_here)) != status:
            name = min(barriers, key=lambda each: abs(barriers[each] - state.spot))
            yield Finding("spot_beyond_barrier", {"spot": state.spot, "field": name, "level": barriers[name]})
        if observations.before_expiry or observations.past:
            ahead = observations.before_expiry
            short = ahead[-1] if ahead else len(state.past) - 1 - observations.past[-1] + round(state.steps)
            if short > _FEW_CLOSES:
                yield Finding("expiry_not_observed", {"closes": short})
        elif payoff.observed():
            yield Finding("never_observed")


def present_values(payoff: Payoff, path: Path) -> Array:
    """(paths,): the cash flows that are still to be paid, each discounted from its own date."""
    state, total = path.state, np.zeros(1, path.scales.dtype)
    assert state is not None
    for amount, years in payoff.cash_flows(path):
        if years is None:
            total = total + amount * float(state.market.discount(state.years))
        else:
            # A flow that only a stand-in close brought about is not known to be paid, and is due at once.
            discount = state.market.discount(np.maximum(years - state.elapsed, 0))
            total = total + amount * discount * (years > state.fixings.settled)
    return np.ravel(total)


def outcomes(payoff: Payoff, path: Path) -> list[Array | bool]:
    """What `figures` needs the means of: the knock-in and the knock-out, then the values at coupons of 0 and 1."""
    if path.state and payoff.in_parts():
        left = payoff.position(path.state)
        parts = (
            left.claim.pays(replace(path, schedule=left.schedule, state=None)) if left.figures and left.claim else ()
        )
        return [np.ravel(each) for each in parts]
    knocks = [np.ravel(each) for each in payoff.knocks(path) or ()]
    coupons = (payoff.with_coupon(coupon) for coupon in (0.0, 1.0))
    return [*knocks, *(present_values(each, path) for each in coupons if each)]


def figures(payoff: Payoff, state: TradeState, means: Floats) -> Figures:
    if payoff.in_parts():
        own = payoff.position(state).figures
        return own(means) if own else {}
    if payoff.with_coupon(0.0) is None:
        return chances(*means) if len(means) else {}
    *knocks, bare, with_unit_coupon = means.tolist()
    return fair_coupon(with_unit_coupon - bare, -bare) | (chances(*knocks) if knocks else {})


def fair_coupon(annuity: float, loss: float) -> Figures:
    """The price is coupon x annuity - loss."""
    return {"fair_coupon": loss / annuity + 0.0 if annuity > _LEAST_ANNUITY else None}


def chances(knock_in: float, knock_out: float) -> Figures:
    knock_in, knock_out = (min(max(round(float(each), 12), 0.0), 1.0) for each in (knock_in, knock_out))
    return {"knock_in_probability": knock_in, "knock_out_probability": knock_out}
