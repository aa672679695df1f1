"""Which paths a trade is valued on, and how its Greeks follow. All of them share their random numbers.

A payoff that jumps makes a small bump pure noise, so each bump is a share of the distance over which the value bends:
a day or two's move next to a barrier, and the whole life's deviation far from any. The widths change smoothly with the
spot, and so do the Greeks.

The paths from one state serve every spot, by scaling, which gives the held Greeks. What the spot does through the
state is a second, smooth effect, found from fresh paths one day's move to either side:

    effect(x) = V(spot (1 + x), state after x) - V(spot (1 + x), today's state)

Its slope is taken with the spot left in place. A move of either sign raises volatility, so with the spot moved as well,
the change of vega from one side to the other would pass for slope.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from models.market import DAY, Expiry, Market, Shift
from models.payoffs.base import Watched
from models.payoffs.state import TradeState
from models.pricing.base import Model
from models.pricing.greeks import DOWN, POINT, QUIET, TODAY, UP, VOL_BUMP, Greeks, Scenarios
from models.pricing.surface import scenario_states, spot_bump
from models.pricing.trade import Trade
from models.spliced.model import SplicedModel

_SPOT_SHARE, _TIME_SHARE, _CARRY_SHARE = 0.5, 0.15, 0.15
"""The bumps, as shares of that distance, of the steps to the next observation, and of a year's volatility. They are as
wide as leaves a vanilla's Greeks unbiased to about 1%: benchmarks/payoffs.py holds them against exact values."""
_CLEARANCE, _AT_BARRIER = 0.6, 1.8
"""The outer bumps reach this share of the way to a barrier, and no less than this many days' moves."""
_AVERAGED = 0.7
"""A payoff on the path, such as an Asian, bends over about this share of the last close's deviation."""
_FEW_CLOSES = 64
"""Past this, half a close more or less moves a price by under its error."""
_LARGEST_BUMP, _DISCOUNT_BUMP = 0.15, 1e-3


class PathSet(NamedTuple):
    start: str = "today"
    """One of `StartStates.states`."""
    log_stretch: float = 0.0
    carry: float = 0.0
    """Added to the market's."""
    closes_passed: int = 0
    """At the spot. If negative, so many are added in front."""
    part_passed: float = 0.0
    """Of the first step, where no whole one can pass."""


class Point(NamedTuple):
    """One valuation of a trade. `spot` is a relative move, and `discount` a shift of both rates."""

    paths: PathSet = PathSet()
    spot: float = 0.0
    discount: float = 0.0


class StartStates:
    """The states that paths start from. They depend on the model and the market, and on no trade."""

    def __init__(self, model: Model[SplicedModel], market: Market, shifts: Sequence[Shift] = ()) -> None:
        dynamics, bump = model.trained.learned.dynamics, spot_bump(model, market)
        small = scenario_states(model, Scenarios(market, [Expiry("", None, 1, 1)], bump).spots)
        today, self.uses_level = small[TODAY], dynamics.uses_level
        self.responds = dynamics.uses_volatility and not model.hold_state
        self.sigma = float(dynamics.sigma(today[None])[0])
        rest = 1 - sum(each.amount for each in market.dividends) / market.spot
        self.move = min(self.sigma, _LARGEST_BUMP * max(rest, 0.05))
        self.states = {"today": today, "quiet": small[QUIET]}
        slope, bend = (small[UP] - small[DOWN]) / (2 * bump), (small[UP] + small[DOWN] - 2 * today) / bump**2
        for side, move in (("up", self.move), ("down", -self.move)):
            level = today[0] + math.log1p(move)
            self.states[f"level {side}"] = np.append(level, today[1:])
            # Along the tangent parabola, so that a wide bump gives the derivatives at the spot itself.
            self.states[f"state {side}"] = np.append(level, (today + slope * move + bend * move**2 / 2)[1:])
        for shift in shifts:
            self.states[self.under(shift)] = np.append(today[0] + math.log1p(shift.spot) * self.uses_level, today[1:])

    def under(self, shift: Shift) -> str:
        """Unless volatility depends on the price, today's paths serve every spot."""
        return f"level {shift.spot}" if self.uses_level and shift.spot else "today"


def closes_ahead(trade: Trade, state: TradeState) -> list[tuple[float, int]]:
    """The whole numbers of closes to simulate, each with its share of the price.

    Where the count is fractional, a short life that depends on the path is interpolated, as a network does it.
    """
    span = trade.payoff.position(state).steps if trade.payoff.in_parts() else state.span
    fewer, fraction = math.floor(span), span % 1
    if trade.payoff.EUROPEAN or span > _FEW_CLOSES or min(fraction, 1 - fraction) < 1e-3:
        return [(1.0, math.floor(span + 0.5))]
    return [(1 - fraction, fewer), (fraction, fewer + 1)]


class Plan:
    """`stretch` is the market's factor on every move, and `total_vol` the contract's at the forward."""

    def __init__(
        self, trade: Trade, state: TradeState, closes: int, starts: StartStates, stretch: float, total_vol: float
    ) -> None:
        payoff, expiry, self.closes = trade.payoff, trade.expiry, closes
        self.observed = (payoff.position(state).schedule if payoff.in_parts() else state.observations).before_expiry
        to_observation = closes - next(iter(self.observed), 0)
        width = _bending_width(trade, state, starts.sigma * stretch, total_vol, to_observation / closes)
        # Dividends are fixed, so it is the rest of the spot that moves.
        rest = state.market.net_spot(expiry) / state.spot
        bump = min(_SPOT_SHARE * width, _LARGEST_BUMP) * rest
        self._step, self._move = state.spot * bump, state.spot * starts.move
        # A power of two, so that the trades of a request mostly share their bumped paths.
        self._carry = 2.0 ** round(math.log2(max(_CARRY_SHARE * total_vol / expiry.years**0.5, 1e-5)))
        steps_a_day = expiry.steps - expiry.after(DAY).steps
        if to_observation > 1:
            wide = max(int(_TIME_SHARE * to_observation), 1)
            later, earlier, steps_apart = PathSet(closes_passed=wide), PathSet(closes_passed=-wide), 2.0 * wide
        else:
            steps_apart = min(steps_a_day, expiry.steps / closes)
            later, earlier = PathSet(part_passed=steps_apart), PathSet()
        self._days_apart = steps_apart / steps_a_day
        self.points: dict[str | Shift, Point] = {
            "today": Point(),
            **{f"{multiple:+} bumps": Point(spot=multiple * bump) for multiple in (1, -1, 2, -2)},
            "vol up": Point(PathSet(log_stretch=VOL_BUMP)),
            "vol down": Point(PathSet(log_stretch=-VOL_BUMP)),
            "carry up": Point(PathSet(carry=self._carry)),
            "carry down": Point(PathSet(carry=-self._carry)),
            "later": Point(later),
            "earlier": Point(earlier),
            "discounted": Point(discount=_DISCOUNT_BUMP),
        }
        moved = ["level"] * starts.uses_level + ["state"] * starts.responds
        for side, move in (("up", starts.move), ("down", -starts.move)) if moved else ():
            self.points[f"spot {side}"] = Point(spot=move)
            self.points |= {f"{name} {side}": Point(PathSet(f"{name} {side}"), move) for name in moved}
            self.points |= {f"{name} {side} in place": Point(PathSet(f"{name} {side}")) for name in moved}
        if starts.responds:
            self.points["quiet"] = Point(PathSet("quiet"))

    def greeks(self, values: dict[str | Shift, float], vols: dict[PathSet, float], vol_is_fixed: bool) -> Greeks[float]:
        """From the value at each point, and each set's volatility at the forward."""
        today, step, move = vols[PathSet()], self._step, self._move
        rises = {name: vols.get(point.paths, today) - today for name, point in self.points.items()}
        per_vol = (values["vol up"] - values["vol down"]) / (rises["vol up"] - rises["vol down"])
        # V0 holds a fixed mark in each set only roughly, and vega takes back what is left.
        change = {
            name: value - values["today"] - vol_is_fixed * per_vol * rises[name] for name, value in values.items()
        }
        up, down, far_up, far_down = (change[f"{multiple:+} bumps"] for multiple in (1, -1, 2, -2))
        # Five-point differences.
        slope = (8 * (up - down) - (far_up - far_down)) / (12 * step)
        bend = (16 * (up + down) - (far_up + far_down)) / (12 * step**2)

        def with_effect(name: str, otherwise: tuple[float, float]) -> tuple[float, float]:
            if f"{name} up" not in change:
                return otherwise
            above, below = (change[f"{name} {side}"] - change[f"spot {side}"] for side in ("up", "down"))
            rise = change[f"{name} up in place"] - change[f"{name} down in place"]
            return slope + rise / (2 * move), bend + (above + below) / move**2

        held = with_effect("level", (slope, bend))
        carry_rho = (change["carry up"] - change["carry down"]) / (2 * self._carry) * POINT
        return Greeks(
            *with_effect("state", held),
            (change["later"] - change["earlier"]) / self._days_apart,
            change.get("quiet", 0.0),
            *held,
            vega=per_vol * POINT,
            rho=carry_rho + change["discounted"] / _DISCOUNT_BUMP * POINT,
            yield_rho=-carry_rho,
        )


def _bending_width(
    trade: Trade, state: TradeState, sigma: float, total_vol: float, share_to_observation: float
) -> float:
    """In logs. Away from a level the value is smooth over about the distance to it."""
    whole = _AVERAGED * total_vol if trade.payoff.has_memory() else total_vol
    nearest = {
        Watched.AT_EVERY_CLOSE: _AT_BARRIER * sigma,
        Watched.AT_OBSERVATIONS: total_vol * share_to_observation**0.5,
    }
    levels = ((abs(math.log(state.spot / price)), each) for price, each in trade.payoff.levels(state.fixings))
    return max(
        min([whole, *(math.hypot(nearest[each], _CLEARANCE * away) for away, each in levels if each in nearest)]), 1e-5
    )
