"""Trades whose cash flows are known, because they have knocked out or have no step left. They need no model."""

import math

import numpy as np

from models.market import Market
from models.payoffs.base import Payoff, exercise_value
from models.payoffs.path import Closes, Path
from models.payoffs.state import TradeState
from models.pricing.base import PricingResult
from models.pricing.greeks import DOWN, LATER, RATE, TODAY, UP, VOL_UP, YIELD, Scenarios, as_floats
from models.pricing.trade import Trade, figures, outcomes, present_values
from models.series import Floats

_BUMP = 1e-6


def is_certain(trade: Trade, state: TradeState) -> bool:
    return not trade.expiry.steps or (not trade.payoff.in_parts() and trade.payoff.status(state) == "knocked_out")


def ending_at(state: TradeState, finals: Floats) -> Path:
    """Paths that go to each of `finals` at the next close, and stay there."""
    prices = np.tile(finals / state.spot, (math.ceil(state.span - 1e-9) + 1, 1))
    prices[0] = 1
    return Path.after(state, Closes(prices))


def value_ending_at(payoff: Payoff, state: TradeState, finals: Floats) -> Floats:
    return np.broadcast_to(present_values(payoff, ending_at(state, finals)), len(finals))


def paid_so_far(trade: Trade, market: Market) -> float:
    """The cash flows that fell due by the last real close, and so are no part of the price."""
    state = trade.state(market)
    flows = trade.payoff.cash_flows(ending_at(state, np.array([state.spot])))
    return float(sum(np.sum(amount * (years <= state.fixings.settled)) for amount, years in flows if years is not None))


def certain_result(trade: Trade, market: Market) -> PricingResult:
    payoff, right, scenarios = trade.payoff, trade.payoff.early_exercise(), Scenarios(market, [trade.expiry], _BUMP)
    paths, values = {}, {}
    for scenario in (TODAY, UP, DOWN, LATER, RATE, YIELD):
        state = trade.state(scenarios.market_in(scenario), scenarios.later[0] if scenario == LATER else None)
        paths[scenario] = ending_at(state, scenarios.forwards[scenario])
        now = exercise_value(right.side, np.array(state.spot), right.strike) if right else -np.inf
        values[scenario] = max(present_values(payoff, paths[scenario]).item(), float(now))
    price, today = values[TODAY], trade.state(market)
    # The gentler side, since a jump in the payoff has no slope.
    delta = min(values[UP] - price, price - values[DOWN], key=abs) / (market.spot * _BUMP)
    greeks = as_floats(scenarios.greeks(np.array([values.get(each, price) for each in range(VOL_UP)])))
    greeks = greeks._replace(delta=delta, held_delta=delta, gamma=0.0)
    found = figures(payoff, today, np.array([np.mean(each) for each in outcomes(payoff, paths[TODAY])]))
    if "fair_coupon" in found and payoff.status(today) == "knocked_out":
        found["fair_coupon"] = None
    return PricingResult(price + 0.0, greeks, (price, price), 0.0, found)
