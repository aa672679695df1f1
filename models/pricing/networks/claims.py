"""Splitting a trade for reuse, so that one network serves other coupons, rebates and pasts.

A trade is cash, plus a European payoff, plus a weighted sum of the *parts* of a *claim*. The network learns the parts.
Each part either doubles with the prices, like a call, or does not, like a probability, so proportional terms share it.

A kind needs no entry here. Without one it is learned whole if it starts now and pays at expiry, and else simulated.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from models.payoffs import catalogue
from models.payoffs.base import Decomposition, Figures, Level, Payoff, Side, Watched, exercise_value, rounded, sign_of
from models.payoffs.kinds.american import American
from models.payoffs.kinds.asian import Asian
from models.payoffs.kinds.barrier import Barrier
from models.payoffs.kinds.digital import Digital
from models.payoffs.kinds.lookback import Lookback
from models.payoffs.kinds.piecewise import Piecewise
from models.payoffs.kinds.snowball import Snowball
from models.payoffs.kinds.vanilla import Vanilla
from models.payoffs.path import Array, Path, Schedule
from models.payoffs.state import TradeState
from models.pricing.base import DeclinedError, Json
from models.pricing.certain import ending_at
from models.pricing.trade import chances, fair_coupon
from models.series import Floats

_SURE = 1e-4
"""An Asian's strike of this share of the spot is as good as none."""


def decompose(payoff: Payoff, state: TradeState) -> Decomposition:
    """For a trade that has not knocked out."""
    return _split(payoff).decompose(payoff, state)


def parts_of(claim: Payoff, path: Path) -> tuple[Array, ...]:
    """Each part on each path, in money at expiry."""
    return _split(claim).parts(claim, path)


def paid_at(claim: Payoff, spot: float, schedule: Schedule, finals: Floats) -> Floats:
    """(parts, len(finals)), on paths of one close."""
    return np.concatenate(parts_of(claim, Path.of(np.column_stack([np.full_like(finals, spot), finals]), schedule)))


def scaling_of(claim: Payoff) -> tuple[bool, ...]:
    return _split(claim).scaling


def read_claim(fields: Json) -> Payoff:
    """The inverse of `catalogue.written`."""
    own: dict[str, type[Payoff]] = {"running_lookback": _RunningLookback, "whole": _Whole}
    return own[fields["kind"]].model_validate(fields) if fields["kind"] in own else catalogue.read(fields)


def settle(left: Decomposition, parts: Floats, european: Callable[[Payoff], Floats], discounts: Floats) -> Floats:
    """Present values (markets,), from the claim's undiscounted `parts` (markets, parts) and a value for Europeans."""
    total = left.cash + parts @ np.array(left.weights)
    if left.whole is not None:
        total = total + shortfall(left, parts, european(left.whole))
    if left.european is not None:
        total = total + european(left.european)
    return np.asarray(
        discounts * total if left.exercise_now is None else np.maximum(discounts * total, left.exercise_now)
    )


def shortfall(left: Decomposition, parts: Floats, whole: Floats) -> Floats:
    """The trade's share of what its first two parts lack of their whole. It makes in + out the vanilla exactly.

    Sharing in proportion leaves a small part with a small error, as subtracting from the whole would not.
    """
    shares = np.maximum(parts[:, :2], 0) + 1e-300
    return np.asarray((whole - parts[:, :2].sum(1)) * (shares / shares.sum(1, keepdims=True) @ left.weights[:2]))


def _digital(digital: Digital, state: TradeState) -> Decomposition:
    return Decomposition(digital.model_copy(update={"cash": 1.0}), state.steps, (digital.cash,))


def _asian(asian: Asian, state: TradeState) -> Decomposition:
    """The fixings so far leave a smaller Asian on the rest, with another strike."""
    fixings, total = len(state.past) + state.held, float(state.past.sum()) + state.held * state.spot
    share = state.steps / (state.steps + fixings)
    needed = asian.strike + (fixings * asian.strike - total) / state.steps
    strike = max(needed, _SURE * min(state.spot, asian.strike))
    cash = share * max(sign_of(asian.type) * (strike - needed), 0)
    return Decomposition(asian.model_copy(update={"strike": strike}), state.steps, (share,), cash)


def _american(american: American, state: TradeState) -> Decomposition:
    """The European, plus a premium that `targets` learns from an exercise rule."""
    now = float(exercise_value(american.type, np.array(state.spot), american.strike))
    european = Vanilla(type=american.type, strike=american.strike)
    if american.early_exercise().is_worth_using(state):
        return Decomposition(american, state.steps, european=european, exercise_now=now)
    return Decomposition(None, state.steps, (), european=european, exercise_now=now)


def _barrier(barrier: Barrier, state: TradeState) -> Decomposition:
    vanilla, rebate = Vanilla.model_construct(type=barrier.type, strike=barrier.strike), barrier.rebate
    if barrier.status(state) == "knocked_in":
        return Decomposition(None, state.steps, (), european=vanilla, figures=lambda _: chances(1, 0))
    claim = barrier.model_copy(update={"knock": "in", "rebate": 0.0})
    if barrier.knock == "in":
        return Decomposition(
            claim, state.steps, (1, 0, -rebate), rebate, whole=vanilla, figures=lambda p: chances(p[2], 0)
        )
    return Decomposition(claim, state.steps, (0, 1, rebate), whole=vanilla, figures=lambda p: chances(0, p[2]))


def _barrier_parts(barrier: Barrier, path: Path) -> tuple[Array, ...]:
    """The vanilla if touched, the vanilla if not, and 1 if touched."""
    vanilla = exercise_value(barrier.type, path.last, barrier.strike)
    touched = barrier.touched(path).astype(vanilla.dtype)
    knocked_in = vanilla * touched
    return knocked_in, vanilla - knocked_in, touched


def _lookback(lookback: Lookback, state: TradeState) -> Decomposition:
    levels = lookback.levels(state.fixings)
    return Decomposition(
        _RunningLookback(type=lookback.type, extreme=levels[0][0]) if levels else lookback, state.steps
    )


class _RunningLookback(Payoff):
    kind: Literal["running_lookback"] = "running_lookback"
    type: Side
    extreme: Level

    def pays(self, path: Path) -> tuple[Array]:
        if self.type == "call":
            return (path.last - np.minimum(path.low, self.extreme),)
        return (np.maximum(path.high, self.extreme) - path.last,)


def _snowball_parts(snowball: Snowball, path: Path) -> tuple[Array, ...]:
    """With t the years from the first observation ahead to the knock-out, and d = exp(-rate t):

    0, 1  d and d t, if it knocks out
    2     1 if it lasts without knocking in
    3, 4  the fall if it lasts, with a knock-in and without
    5, 6  1 if it knocks in before it ends, and 1 if it knocks out
    """
    years, last = np.array(path.schedule.years), path.last
    discounts = np.exp(-path.schedule.rate * years)
    end = path.first_observation(at_or_above=snowball.knock_out)
    early = (np.append(each, 0).astype(last.dtype).take(end) for each in (discounts, discounts * years))
    lasted = (end == len(years)).astype(last.dtype)
    touched = (path.low_through(end) <= snowball.knock_in).astype(last.dtype)
    fall = np.maximum(1 - last / snowball.initial, 0) * lasted
    loss = fall * touched
    return *early, lasted - lasted * touched, loss, fall - loss, touched, 1 - lasted


def _snowball(snowball: Snowball, state: TradeState) -> Decomposition:
    observations, knocked_in = state.observations, snowball.status(state) == "knocked_in"
    ahead = observations.years_before_expiry
    first = ahead[0] if ahead else 0.0
    schedule = Schedule(observations.before_expiry, tuple(round(first - each, 9) for each in ahead), state.rate)
    life, growth = state.elapsed + state.years, math.exp(state.rate * first)
    annuity = np.array([growth * (life - first), growth, 0 if knocked_in else life, 0, 0, 0, 0])
    loss = np.array([0, 0, 0, 1, knocked_in, 0, 0])

    def figures(parts: Floats) -> Figures:
        return fair_coupon(float(annuity @ parts), float(loss @ parts)) | chances(knocked_in or parts[5], parts[6])

    def early_interest(parts: Floats) -> float:
        # No part holds d t^2. This is exact if the knock-outs are all at the end, or are spread evenly.
        mean = min(parts[1] / max(parts[0], 1e-12), first)
        squares = parts[1] * (first + 2 * mean) / 3
        return float(
            snowball.coupon * growth * ((life - first) * first * parts[0] + (2 * first - life) * parts[1] - squares)
        )

    claim = snowball.model_copy(update={"coupon": 0.0, "observe_every": None, "observation_dates": None})
    weights, steps = tuple((snowball.coupon * annuity - loss).tolist()), state.span
    return Decomposition(claim, steps, weights, schedule=schedule, figures=figures, early_interest=early_interest)


def _whole(payoff: Payoff, state: TradeState) -> Decomposition:
    if not payoff.EUROPEAN:
        probe = ending_at(state, np.array([state.spot]))
        pays_early = any(flow.years is not None for flow in payoff.cash_flows(probe))
        traits = payoff.knocks(probe), payoff.observed(), payoff.early_exercise(), payoff.with_coupon(0.0)
        if state.is_running or pays_early or any(each is not None for each in traits) or not any(payoff.prices()):
            raise DeclinedError("kind_has_no_network", kind=payoff.kind)
    return Decomposition(_Whole(terms=catalogue.written(payoff), factor=1.0), state.steps)


class _Whole(Payoff):
    """Any kind, on prices that are `factor` times its own. How its value scales is unknown, so its terms never are."""

    SCALING: ClassVar[tuple[bool, ...]] = (False,)

    kind: Literal["whole"] = "whole"
    terms: Json
    factor: float

    def __hash__(self) -> int:
        return hash((self._payoff, self.factor))

    @property
    def EUROPEAN(self) -> bool:  # type: ignore[override]
        return self._payoff.EUROPEAN

    @property
    def _payoff(self) -> Payoff:
        return catalogue.read(self.terms)

    def pays(self, path: Path) -> tuple[Array, ...]:
        return self._payoff.pays(replace(path, scales=path.scales / self.factor))

    def prices(self) -> Iterator[tuple[str, float, Watched]]:
        return ((name, price * self.factor, watched) for name, price, watched in self._payoff.prices())

    def scaled(self, factor: float) -> Self:
        return self.model_copy(update={"factor": rounded(self.factor * factor)})


class _Split(NamedTuple):
    scaling: tuple[bool, ...]
    decompose: Callable[[Any, TradeState], Decomposition] = lambda payoff, state: payoff.position(state)
    parts: Callable[[Any, Path], tuple[Array, ...]] = lambda claim, path: claim.pays(path)


_SPLITS: dict[type[Payoff], _Split] = {
    Vanilla: _Split((True,)),
    Digital: _Split((False,), _digital),
    Piecewise: _Split((False,)),
    Asian: _Split((True,), _asian),
    Lookback: _Split((True,), _lookback),
    American: _Split((True,), _american, lambda claim, path: (np.zeros_like(path.last),)),
    Barrier: _Split((True, True, False), _barrier, _barrier_parts),
    Snowball: _Split((False,) * 7, _snowball, _snowball_parts),
}
"""By exact class, since a subclass may pay something else."""


def _split(payoff: Payoff) -> _Split:
    return _SPLITS.get(type(payoff)) or (_Split(payoff.SCALING) if payoff.in_parts() else _Split((False,), _whole))
