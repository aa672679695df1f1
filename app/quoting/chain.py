"""Quoting vanillas: every maturity x strike x type."""

from __future__ import annotations  # or every quote would evaluate those of the inner functions

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from sqlalchemy import Connection

from app import wording
from app.errors import Json, RefusalError
from app.quoting import strikes
from app.quoting.cache import ModelCache
from app.quoting.pending import PendingSimulation
from app.quoting.requests import ChainRequest
from app.quoting.rows import vanilla_rows
from app.quoting.valuation import Valuation, value_at, worded
from app.quoting.warnings import valuation_warnings
from models.market import Expiry
from models.pricing.base import DeclinedError, Engine, NetworksMissingError
from models.pricing.engines import falls_back, pricer_for
from models.pricing.hedging.sides import vanilla_sides
from models.pricing.vanillas import VanillaGrid
from models.series import Floats

MAX_ROWS = 10_000
MAX_MATURITIES = 800
_SIGNS = {"call": 1.0, "put": -1.0, "otm": 0.0}
_MOST_NEW_NETWORKS = 100


@worded
def quote_chain(
    connection: Connection, cache: ModelCache, symbol: str, request: ChainRequest
) -> Json | PendingSimulation:
    valuation, types = value_at(connection, cache, symbol, request), request.type or ["call", "put"]
    model, market = valuation.model, valuation.market
    engine: Engine = "simulation" if request.engine == "simulation" else "network"
    maturities = request.maturity or pricer_for(engine, model, market, valuation.options()).usual_maturities()
    count = len(maturities) * (len(request.strike) or strikes.LADDER_SIZE) * len(types)
    if count > MAX_ROWS or len(maturities) > MAX_MATURITIES:
        detail = (
            f"The request asks for {count} quotes at {len(maturities)} maturities, and one answer holds {MAX_ROWS} "
            f"at {MAX_MATURITIES}. Split it."
        )
        raise RefusalError("too_many_quotes", detail)
    expiries, signs = [valuation.expiry(each) for each in maturities], np.array([_SIGNS[side] for side in types])
    grid = VanillaGrid.of(market, expiries, _strikes(valuation, expiries, request.strike), signs)

    def answer(engine: Engine, tick: Callable[[], None] = lambda: None) -> Json:
        pricer = pricer_for(engine, model, market, valuation.options(tick))
        results, sides = pricer.price_vanillas(grid), None
        if charges := pricer.options.charges:
            sides = vanilla_sides(grid, results.price, pricer.hedge_vanillas(grid, results), charges)
        warnings = [*valuation_warnings(valuation, expiries), *map(wording.warning, results.warnings)]
        return {**valuation.envelope(warnings, expiries), "quotes": vanilla_rows(grid, results, engine, sides)}

    try:
        if engine == "network":
            return answer(engine)
    except DeclinedError:
        if not falls_back(model, valuation.options()):
            raise
    except NetworksMissingError as missing:
        raise valuation.training_job([(None, missing)], _MOST_NEW_NETWORKS) from None
    return PendingSimulation(worded(partial(answer, "simulation")), expiries, request.paths)


def _strikes(valuation: Valuation, expiries: list[Expiry], written: list[str]) -> Floats:
    market = valuation.market
    if written:
        return np.array([[strikes.parse(strike, market.spot) for strike in written]] * len(expiries))
    move = valuation.model.trained.step_volatility
    return np.array([strikes.ladder(market.forward(each), move * math.sqrt(max(each.steps, 1))) for each in expiries])
