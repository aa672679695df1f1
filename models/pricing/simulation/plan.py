"""Which paths a trade is valued on, and how its Greeks follow. All of them share their random numbers.

A payoff that jumps makes a small bump pure noise, so each bump is a share of the distance over which the value bends:
a day or two's move next to a barrier, and the whole life's deviation far from any. The widths change smoothly with the
spot, and so do the Greeks.

The paths from one state serve every spot, by scaling, which gives the held Greeks. What the spot does through the
state is a second, smooth effect, found from fresh paths one day's move to either side:

    effect(x) = V(spot (1 + x), state after x) - V(spot (1 + x), today's state)
"""

import math
from typing import NamedTuple

import numpy as np

from models.market import DAY, Expiry, Market
from models.payoffs.base import Watched
from models.payoffs.state import TradeState
from models.pricing.base import Model
from models.pricing.greeks import DOWN, POINT, QUIET, TODAY, UP, VOL_BUMP, Greeks, Scenarios
from models.pricing.surface import scenario_states, spot_bump
from models.pricing.trade import Trade
from models.series import Floats
from models.spliced.model import SplicedModel

_SPOT_SHARE, _TIME_SHARE, _CARRY_SHARE = 0.5, 0.15, 0.15
"""The bumps, as shares of that distance, of the steps to the next observation, and of a year's volatility. They are as
wide as leaves a vanilla's Greeks unbiased to about 1%: benchmarks/payoffs.py holds them against exact values."""
_CLEARANCE, _AT_BARRIER = 0.6, 1.8
"""The outer bumps reach this share of the way to a barrier, and no less than this many days' moves."""
_AVERAGED = 0.7
"""A payoff on the path, such as an Asian, bends over about this share of the last close's deviation."""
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

    def __init__(self, model: Model[SplicedModel], market: Market) -> None:
        dynamics, bump = model.trained.learned.dynamics, spot_bump(model)
        small = scenario_states(model, Scenarios(market, [Expiry("", None, 1, 1)], bump).spots)
        today, self.uses_level = small[TODAY], dynamics.uses_level
        self.responds = dynamics.uses_volatility and not model.hold_state
        self.sigma = float(dynamics.sigma(today[None])[0])
        self.move = min(self.sigma, _LARGEST_BUMP)
        self.states = {"today": today, "quiet": small[QUIET]}
        slope, bend = (small[UP] - small[DOWN]) / (2 * bump), (small[UP] + small[DOWN] - 2 * today) / bump**2
        for side, move in (("up", self.move), ("down", -self.move)):
            level = today[0] + math.log1p(move)
            self.states[f"level {side}"] = np.append(level, today[1:])
            # Along the tangent parabola, so that a wide bump gives the derivatives at the spot itself.
            self.states[f"state {side}"] = np.append(level, (today + slope * move + bend * move**2 / 2)[1:])


class Plan:
    """`stretch` is the market's factor on every move, and `total_vol` the contract's at the forward."""

    VOL_POINTS = 5, 6

    def __init__(self, trade: Trade, state: TradeState, starts: StartStates, stretch: float, total_vol: float) -> None:
        self._starts, self._spot = starts, state.spot
        self.closes = max(math.floor(state.steps + state.observations.slack + 0.5), 1)
        to_observation = self.closes - next(iter(state.observations.before_expiry), 0)
        width = _bending_width(trade, state, starts.sigma * stretch, total_vol, to_observation / self.closes)
        self._bump = bump = min(_SPOT_SHARE * width, _LARGEST_BUMP)
        steps, wide = trade.expiry.steps, max(int(_TIME_SHARE * to_observation), 1)
        self._steps_a_day = steps - trade.expiry.after(DAY).steps
        if to_observation > 1:
            times, self._steps_apart = (PathSet(closes_passed=wide), PathSet(closes_passed=-wide)), 2.0 * wide
        else:
            self._steps_apart = min(self._steps_a_day, steps / self.closes)
            times = PathSet(part_passed=self._steps_apart), PathSet()
        # A power of two, so that the trades of a request mostly share their bumped paths.
        self._carry = 2.0 ** round(math.log2(max(_CARRY_SHARE * total_vol / trade.expiry.years**0.5, 1e-5)))
        self.points = [
            *(Point(spot=bump * multiple) for multiple in (0, 1, -1, 2, -2)),
            *(Point(PathSet(log_stretch=each)) for each in (VOL_BUMP, -VOL_BUMP)),
            *(Point(PathSet(carry=each)) for each in (self._carry, -self._carry)),
            *map(Point, times),
            Point(discount=_DISCOUNT_BUMP),
        ]
        moved = ["level"] * starts.uses_level + ["state"] * starts.responds
        for name in ["today", *moved] if moved else ():
            sides = ("today", "today") if name == "today" else (f"{name} up", f"{name} down")
            self.points += [
                Point(PathSet(side), move) for side, move in zip(sides, (starts.move, -starts.move), strict=True)
            ]
        self.points += [Point(PathSet("quiet"))] * starts.responds

    def greeks(self, values: Floats, vols: dict[PathSet, float], vol_is_fixed: bool) -> Greeks[float]:
        """From the value at each of `points`, and each set's volatility at the forward."""
        changes = np.array([vols.get(point.paths, vols[PathSet()]) - vols[PathSet()] for point in self.points])
        higher, lower = self.VOL_POINTS
        per_vol = float((values[higher] - values[lower]) / (changes[higher] - changes[lower]))
        # V0 holds a fixed mark in each set only roughly, and vega takes back what is left.
        values = values - per_vol * changes * vol_is_fixed
        today, up, down, far_up, far_down, _, _, more, less, later, earlier, discounted, *rest = values.tolist()
        starts, step, move = self._starts, self._spot * self._bump, self._spot * self._starts.move
        slope = (8 * (up - down) - (far_up - far_down)) / (12 * step)
        bend = (16 * (up + down) - (far_up + far_down) - 30 * today) / (12 * step**2)
        sets = [(slope, bend)]
        for moved_up, moved_down in zip(rest[2::2], rest[3::2], strict=False):
            effect_up, effect_down = moved_up - rest[0], moved_down - rest[1]
            sets.append((slope + (effect_up - effect_down) / (2 * move), bend + (effect_up + effect_down) / move**2))
        (delta, gamma), (held_delta, held_gamma) = sets[-1], sets[starts.uses_level]
        carry_rho = (more - less) / (2 * self._carry) * POINT
        return Greeks(
            delta=delta,
            gamma=gamma,
            theta=(later - earlier) / self._steps_apart * self._steps_a_day,
            vol_decay=rest[-1] - today if starts.responds else 0.0,
            held_delta=held_delta,
            held_gamma=held_gamma,
            vega=per_vol * POINT,
            rho=carry_rho + (discounted - today) / _DISCOUNT_BUMP * POINT,
            yield_rho=-carry_rho,
        )


def _bending_width(
    trade: Trade, state: TradeState, sigma: float, total_vol: float, share_to_observation: float
) -> float:
    """In logs. Away from a level the value is smooth over about the distance to it."""
    whole = total_vol if trade.payoff.EUROPEAN or trade.payoff.early_exercise() else _AVERAGED * total_vol
    nearest = {
        Watched.AT_EVERY_CLOSE: _AT_BARRIER * sigma,
        Watched.AT_OBSERVATIONS: total_vol * share_to_observation**0.5,
    }
    levels = ((abs(math.log(state.spot / price)), each) for price, each in trade.payoff.levels(state.fixings))
    return max(
        min([whole, *(math.hypot(nearest[each], _CLEARANCE * away) for away, each in levels if each in nearest)]), 1e-5
    )
