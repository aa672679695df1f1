"""Pricing many trades so that each stands or falls alone, today and under scenarios."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from models.errors import ModelError
from models.market import Market, Shift
from models.pricing.base import Model, Options, PricingResult
from models.pricing.engines import falls_back
from models.pricing.trade import Trade
from models.spliced.model import SplicedModel

Outcome = PricingResult | ModelError
Price = Callable[[Sequence[Trade], Model[Any], Market, Options], Sequence[Outcome]]
"""`engines.price`, with some way to come by the networks that it lacks."""


def held(model: Model[Any], market: Market) -> Model[Any]:
    """With the volatility state that it has at the market's spot, which no further move changes."""
    learned = model.trained.learned
    if model.hold_state or not isinstance(learned, SplicedModel):
        return model
    (state,) = learned.dynamics.moved(model.state, np.array([market.spot / model.close]), False)
    return replace(model, state=state, close=market.spot, hold_state=True)


def price_each(
    price: Price, trades: Sequence[Trade], model: Model[Any], market: Market, options: Options
) -> list[Outcome]:
    """`auto` simulates whatever depends on the path, since a network for each trade would take far longer to train."""
    found: dict[int, Outcome] = {}
    simulated = [falls_back(model, options) and not trade.payoff.EUROPEAN for trade in trades]
    for is_simulated in set(simulated):
        own = [index for index, each in enumerate(simulated) if each is is_simulated]
        chosen = options._replace(engine="simulation") if is_simulated else options
        found |= zip(own, _apart(price, [trades[index] for index in own], model, market, chosen), strict=True)
    return [found[index] for index in range(len(trades))]


def under_shifts(
    price: Price,
    results: Sequence[Outcome],
    trades: Sequence[Trade],
    model: Model[Any],
    market: Market,
    options: Options,
) -> list[dict[Shift, float | ModelError]]:
    """The price under each of `options.shifts`, with the state held. What `results` lack is priced afresh."""
    found: list[dict[Shift, float | ModelError]] = [
        dict.fromkeys(options.shifts, each) if isinstance(each, ModelError) else dict(each.shifted) for each in results
    ]
    model, plain = held(model, market), options._replace(greeks=False, shifts=(), charges=None)
    for shift in options.shifts:
        own = [index for index, each in enumerate(found) if shift not in each]
        outcomes = price_each(price, [trades[index] for index in own], model, market.shifted(shift), plain)
        for index, outcome in zip(own, outcomes, strict=True):
            found[index][shift] = outcome if isinstance(outcome, ModelError) else outcome.price
    return found


def _apart(price: Price, trades: Sequence[Trade], model: Model[Any], market: Market, options: Options) -> list[Outcome]:
    """An engine refuses some things for all its trades at once. Halving finds those at fault."""
    options.tick()
    try:
        return list(price(trades, model, market, options))
    except ModelError as error:
        if not (half := len(trades) // 2):
            return [error]
    return [each for some in (trades[:half], trades[half:]) for each in _apart(price, some, model, market, options)]
