"""Pricing results as the rows of an answer."""

import math
from typing import Any

import numpy as np

from app import wording
from app.errors import Json
from app.quoting.requests import Contract
from models.market import Expiry, Market
from models.pricing.base import Engine, PricingResult
from models.pricing.trade import Trade
from models.pricing.vanillas import VanillaGrid, VanillaResults

_PRICES = "price", "implied_vol", "implied_vol_note", "price_interval", "implied_vol_interval"
_GREEKS = (
    "delta",
    "gamma",
    "theta",
    "vega",
    "bs_delta",
    "bs_gamma",
    "vol_decay",
    "held_delta",
    "held_gamma",
    "rho",
    "yield_rho",
)
_UNFILLED = dict.fromkeys(_PRICES + _GREEKS)


def vanilla_rows(grid: VanillaGrid, results: VanillaResults, spot: float, engine: Engine) -> list[Json]:
    table, rows = results.table(grid, spot), []
    expiries = zip(grid.expiries, grid.forwards.ravel().tolist(), grid.discounts.ravel().tolist(), strict=True)
    for each, block in zip(
        expiries, table.reshape(len(table), len(grid.expiries), -1).transpose(1, 2, 0).tolist(), strict=True
    ):
        # Copying a row that already has every key is the quickest way to make one.
        blank = {"type": None, "strike": None, **_expiry_fields(*each), **_UNFILLED, "engine": engine}
        for figures in block:
            row = blank.copy()
            # fmt: off
            (
                sign, row["strike"], row["price"], row["implied_vol"], cheap, dear, low, high,
                row["delta"], row["gamma"], row["theta"], row["vol_decay"], row["held_delta"], row["held_gamma"],
                row["vega"], row["rho"], row["yield_rho"], row["bs_delta"], row["bs_gamma"], error,
            ) = figures
            # fmt: on
            row["type"] = "call" if sign > 0 else "put"
            row["price_interval"], row["implied_vol_interval"] = (cheap, dear), (low, high)
            if results.paths:
                row["numerical_error"], row["paths"] = error, results.paths
            rows.append(row)
    if (unknown := np.isnan(table)).any():
        for number in np.flatnonzero(unknown.any(axis=0)).tolist():
            row = rows[number] = _with_nulls(rows[number])
            if row["implied_vol"] is None:
                index = tuple(map(int, np.unravel_index(number, grid.signs.shape)))
                row["implied_vol_note"] = wording.warning(results.note(grid, index)).message
    return rows


def contract_row(contract: Contract, trade: Trade, result: PricingResult, market: Market) -> Json:
    payoff, years = contract.payoff, trade.expiry.years
    note = result.note and wording.warning(result.note).message
    row: Json = {
        "kind": payoff.kind,
        "payoff": payoff.model_dump(mode="json", exclude_none=True),
        "quantity": contract.quantity,
        "start": contract.start and contract.start.isoformat(),
        "status": payoff.status(trade.state(market)),
        **{name: result.figures[name] for name in ("type", "strike") if name in result.figures},
        **_expiry_fields(trade.expiry, float(market.forward(years)), float(market.discount(years))),
        "price": result.price,
        "implied_vol": None,
        "implied_vol_note": note if "implied_vol" in result.figures else "Only a vanilla has an implied volatility.",
        "price_interval": result.interval,
        "implied_vol_interval": None,
        **result.greeks._asdict(),
        "numerical_error": result.error,
        **result.figures,
        "engine": result.engine,
    }
    return _with_nulls(row)


def _expiry_fields(expiry: Expiry, forward: float, discount_factor: float) -> Json:
    return {
        "maturity": expiry.maturity,
        "expiry": expiry.date and expiry.date.isoformat(),
        "steps": expiry.steps,
        "years": expiry.years,
        "forward": forward,
        "discount_factor": discount_factor,
    }


def _with_nulls(row: Json) -> Json:
    def unknown(value: Any) -> bool:
        return math.isnan(sum(value)) if isinstance(value, tuple) else isinstance(value, float) and math.isnan(value)

    return {name: None if unknown(value) else value for name, value in row.items()}
