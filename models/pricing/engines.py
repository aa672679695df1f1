"""Pricing, as a pure function of trades, a model and a market.

>>> from models.markets import GARCH
>>> from models.market import Expiry, FlatRates
>>> from models.payoffs.kinds.asian import Asian
>>> from models.pricing.base import TrainedModel
>>> from models.series import Series
>>> from models.spliced.training import train
>>> series = Series.regular(GARCH.simulate(1000, 1 / 252, seed=0), steps_per_year=252)
>>> trained = TrainedModel("spliced", train(series, effort=0.05), series)
>>> model = Model(trained, state=trained.learned.states(series)[-1], close=100.0)
>>> trade = Trade(Asian(type="call", strike=100), Expiry("21bd", None, steps=21, years=21 / 252))
>>> (result,) = price([trade], model, Market(100.0, FlatRates(rate=0.03)), Options("simulation"))
>>> result.error < 0.01 * result.price, round(result.greeks.held_delta, 1)
(True, 0.5)
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from models.errors import ModelError
from models.market import Market
from models.methods import METHODS
from models.payoffs.base import sign_of
from models.payoffs.kinds.vanilla import Vanilla
from models.pricing.base import (
    DeclinedError,
    Engine,
    Model,
    NetworksMissingError,
    Options,
    Pricer,
    PricingResult,
    Result,
    attempt,
)
from models.pricing.certain import certain_result, is_certain
from models.pricing.greeks import Greeks
from models.pricing.hedging.risk import HedgeRisk
from models.pricing.hedging.sides import TwoWay, two_way
from models.pricing.simulation.pricer import SplicedSimulation
from models.pricing.trade import Trade
from models.pricing.vanillas import COLUMNS, VanillaGrid


def price(trades: Sequence[Trade], model: Model[Any], market: Market, options: Options = Options()) -> list[Result]:  # noqa: B008
    """A result for each trade. `auto` reads a network wherever one can serve, and simulates the rest."""
    return simulate_rest(read_networks(trades, model, market, options), trades, model, market, options)


def read_networks(trades: Sequence[Trade], model: Model[Any], market: Market, options: Options) -> list[Result | None]:
    """The quick half of `price`. None stands for a trade that is left to the simulation."""
    if options.engine == "simulation":
        return [None] * len(trades)
    results = _priced(trades, "network", pricer_for("network", model, market, options))
    return [None if isinstance(each, DeclinedError) and falls_back(model, options) else each for each in results]


def falls_back(model: Model[Any], options: Options) -> bool:
    """Whether what the networks decline is simulated."""
    return options.engine == "auto" and "simulation" in METHODS[model.trained.method].pricers


def simulate_rest(
    results: Sequence[Result | None], trades: Sequence[Trade], model: Model[Any], market: Market, options: Options
) -> list[Result]:
    rest = [trade for trade, result in zip(trades, results, strict=True) if result is None]
    simulated = iter(_priced(rest, "simulation", pricer_for("simulation", model, market, options)) if rest else ())
    return [next(simulated) if each is None else each for each in results]


def both_sides(
    results: Sequence[PricingResult],
    trades: Sequence[Trade],
    quantities: Sequence[float],
    model: Model[Any],
    market: Market,
    options: Options,
) -> tuple[list[TwoWay], TwoWay]:
    """For each trade that has been priced with `options.charges`, and for all of them hedged together."""
    pricer = pricer_for("simulation", model, market, options)
    if not isinstance(pricer, SplicedSimulation) or options.charges is None:
        raise ModelError("method_lacks_two_way", method=model.trained.method)
    return two_way(pricer.simulation(), trades, quantities, results, options.charges)


def pricer_for(engine: Engine, model: Model[Any], market: Market, options: Options) -> Pricer[Any]:
    method = METHODS[model.trained.method]
    if options.charges and "simulation" not in method.pricers:
        raise ModelError("method_lacks_two_way", method=method.name)
    if engine not in method.pricers:
        raise ModelError("method_lacks_engine", method=method.name, engine=engine)
    return method.pricers[engine](model, market, options)


def _priced(trades: Sequence[Trade], engine: Engine, pricer: Pricer[Any]) -> list[Result]:
    """Vanillas go together as a grid, and a trade whose cash flows are known needs no engine."""
    market, remarks = pricer.market, {}
    results: dict[int, Result] = {}
    groups: dict[bool, list[int]] = {True: [], False: []}
    for index, trade in enumerate(trades):
        try:
            market.net_spot(trade.expiry)
            state = trade.state(market)
            remarks[index] = tuple(trade.warnings(state))
            if type(trade.payoff) is not Vanilla and is_certain(trade, state):
                results[index] = attempt(lambda each: certain_result(each, market), trade)
            else:
                groups[type(trade.payoff) is Vanilla].append(index)
        except ModelError as error:
            results[index] = error
    for are_vanillas, own in groups.items():
        some = [trades[index] for index in own]
        results |= dict(zip(own, _vanillas(some, pricer) if are_vanillas else pricer.price(some), strict=True))
    priced = {index: each for index, each in results.items() if isinstance(each, PricingResult)}
    found = [each for result in priced.values() for each in result.common_warnings]
    found += pricer.warnings([trade.expiry for trade in trades])
    common = tuple({each.reason: each for each in found}.values())
    for index, each in priced.items():
        results[index] = replace(each, engine=engine, warnings=remarks[index] + each.warnings, common_warnings=common)
    return [results[index] for index in range(len(trades))]


def _vanillas(trades: list[Trade], pricer: Pricer[Any]) -> list[Result]:
    if not trades:
        return []
    terms = np.array(
        [[each.strike, sign_of(each.type)] for trade in trades if isinstance(each := trade.payoff, Vanilla)]
    )
    grid = VanillaGrid.of(pricer.market, [trade.expiry for trade in trades], terms[:, :1], terms[:, 1:, None])
    try:
        found = pricer.price_vanillas(grid)
        # What is simulated is hedged later, together with the other trades.
        risks = pricer.hedge_vanillas(grid, found) if pricer.options.charges and not found.paths else None
    except NetworksMissingError as error:
        return [error] * len(trades)
    except DeclinedError as error:
        # Priced apart, only the trades at fault fail.
        half = len(trades) // 2
        return _vanillas(trades[:half], pricer) + _vanillas(trades[half:], pricer) if half else [error]
    results: list[Result] = []
    for index, column in enumerate(found.table(grid)[..., 0, 0].T.tolist()):
        row = dict(zip(COLUMNS, column, strict=True))
        figures = {name: row[name] for name in ("strike", "implied_vol", "bs_delta", "bs_gamma")}
        figures |= {
            "type": "call" if terms[index, 1] > 0 else "put",
            "implied_vol_interval": (row["vol_low"], row["vol_high"]),
        }
        figures |= {"paths": found.paths} if found.paths else {}
        note = found.note(grid, (index, 0, 0)) if math.isnan(row["implied_vol"]) else None
        greeks, interval = Greeks(*(row[name] for name in Greeks._fields)), (row["price_low"], row["price_high"])
        result = PricingResult(row["price"], greeks, interval, row["error"], figures, (), tuple(found.warnings), note)
        results.append(replace(result, hedging=risks and HedgeRisk(*(each[index].item() for each in risks))))
    return results
