"""Splitting a change in price into its causes, by moving from one valuation to the next a cause at a time.

    then  ->  without the dividends and events that have passed since      market
          ->  at the new spot                                              delta, and gamma for the rest
          ->  on the new date, with the volatility state held              theta, and unexplained for the rest
          ->  in the new volatility state, at the new marks                volatility
          ->  in the new market                                            market
          ->  by the new version                                           model

Delta and theta come from the earlier date's Greeks. Every other part is a difference of two full valuations.
"""

import math
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from models.market import DAY, Market
from models.pricing.base import PricingResult
from models.pricing.certain import paid_so_far
from models.pricing.trade import Trade


class Attribution(NamedTuple):
    """The parts add up to the change in value."""

    delta: float = 0.0
    gamma: float = 0.0
    theta: float = 0.0
    volatility: float = 0.0
    market: float = 0.0
    model: float = 0.0
    cash: float = 0.0
    """Less what the holder was paid."""
    unexplained: float = 0.0


class Stages(NamedTuple):
    """One trade's price at each stage above."""

    then: float
    passed: PricingResult
    at_spot: float
    on_date: float
    in_state: float
    in_market: float
    by_version: float


def without_passed(market: Market, day: date) -> Market:
    """As if its dividends and events through that day had just gone by, and the spot had fallen by the dividends."""
    dividends = tuple(each for each in market.dividends if each.date > day)
    spot = market.spot - sum(each.amount for each in market.dividends if each.date <= day)
    return replace(market, spot=spot, dividends=dividends, events=tuple(e for e in market.events if e.date > day))


def attribute(stages: Stages, trades: tuple[Trade, Trade], markets: tuple[Market, Market]) -> Attribution:
    """`trades` and `markets` are those of the stages `passed` and `on_date`."""
    (earlier, later), greeks = markets, stages.passed.greeks
    delta = greeks.held_delta * (later.spot - earlier.spot)
    gamma = stages.at_spot - stages.passed.price - delta
    theta = greeks.theta * _days_of_decay(trades, markets)
    theta = 0.0 if math.isnan(theta) else theta
    paid = paid_so_far(trades[1], later) - paid_so_far(trades[0], earlier)
    rest = stages.on_date + paid - stages.at_spot - theta
    # A close that settles something turns a smooth value into a kink or a jump, which is convexity and no mystery.
    settled = _standing(trades[0], earlier) != _standing(trades[1], later)
    return Attribution(
        delta,
        gamma + rest * settled,
        theta,
        volatility=stages.in_state - stages.on_date,
        market=stages.passed.price - stages.then + stages.in_market - stages.in_state,
        model=stages.by_version - stages.in_market,
        cash=-paid,
        unexplained=rest * (not settled),
    )


def _days_of_decay(trades: tuple[Trade, Trade], markets: tuple[Market, Market]) -> float:
    """Theta spreads a life's variance evenly over its calendar days, but a weekend uses up less than a weekday."""
    before, after = (float(market.ordinary_steps(trade.expiry)) for trade, market in zip(trades, markets, strict=True))
    years = trades[0].expiry.years
    return (years * (1 - after / before) if before else years - trades[1].expiry.years) / DAY


def _standing(trade: Trade, market: Market) -> tuple[str, int, bool]:
    state = trade.state(market)
    return trade.payoff.status(state), len(state.observations.past), not trade.expiry.steps
