"""Pricing results as the rows of an answer."""

from __future__ import annotations  # or every quote would evaluate those of the inner functions

import math
from dataclasses import asdict
from typing import Any

import numpy as np
import orjson

from app import wording
from app.errors import Json
from app.quoting.requests import Contract
from models.errors import Finding
from models.market import Expiry, Market
from models.pricing.base import Engine, PricingResult
from models.pricing.greeks import Greeks
from models.pricing.hedging.sides import Hedge, TwoWay
from models.pricing.trade import Trade
from models.pricing.vanillas import COLUMNS, GREEK_COLUMNS, VanillaGrid, VanillaResults
from models.series import Floats

CONTRACT_FIELDS = (
    *("kind", "payoff", "quantity", "start", "status", "maturity", "expiry", "steps", "years", "forward"),
    *("discount_factor", "price", "implied_vol", "implied_vol_note", "price_interval", "implied_vol_interval"),
    *(*Greeks._fields, "numerical_error", "engine"),
)
"""Those that the row of every contract has."""
_SLOT, _PAIR, _NO_PAIR = (orjson.Fragment(each) for each in (b"\0b", b"[\0b,\0b]", b"\0.0b\0.0bnull"))
"""Where a row's figures go. JSON never holds a NUL, so it can stand for the % of a format."""


def vanilla_rows(
    grid: VanillaGrid, results: VanillaResults, engine: Engine, sides: Floats | None = None
) -> orjson.Fragment:
    """As JSON. Making a dict and thirty objects for each row took as long as pricing it, so rows that are alike share
    a format, which is filled in with the table's figures.
    """
    table = results.table(grid).reshape(len(COLUMNS), -1)
    expiries = list(zip(grid.expiries, grid.forwards.ravel().tolist(), grid.discounts.ravel().tolist(), strict=True))

    def row_format(expiry: int, sign: float, note: Finding | None, no_prices: bool, no_vols: bool) -> bytes:
        row = {
            "type": "call" if sign > 0 else "put",
            "strike": _SLOT,
            **_expiry_fields(*expiries[expiry]),
            "price": _SLOT,
            "implied_vol": _SLOT,
            "implied_vol_note": note and wording.warning(note).message,
            "price_interval": _NO_PAIR if no_prices else _PAIR,
            "implied_vol_interval": _NO_PAIR if no_vols else _PAIR,
            **dict.fromkeys(GREEK_COLUMNS, _SLOT),
            **({"numerical_error": _SLOT, "paths": results.paths} if results.paths else {}),
            "engine": engine,
            **({} if sides is None else _sides_format(note, grid.expiries[expiry])),
        }
        return orjson.dumps(row).replace(b"%", b"%%").replace(b"\0", b"%")

    per_expiry = table.shape[1] // len(expiries)
    alike: list[tuple[int, float, Finding | None, bool, bool]] = [
        (number // per_expiry, sign, None, False, False) for number, sign in enumerate(grid.signs.ravel().tolist())
    ]
    if (unknown := np.isnan(table)).any():
        for number in np.flatnonzero(unknown.any(axis=0)).tolist():
            gaps = dict(zip(COLUMNS, unknown[:, number], strict=True))
            index = tuple(map(int, np.unravel_index(number, grid.signs.shape)))
            note = results.note(grid, index) if gaps["implied_vol"] else None
            pairs = gaps["price_low"] or gaps["price_high"], gaps["vol_low"] or gaps["vol_high"]
            alike[number] = *alike[number][:2], note, *pairs
    formats = {each: row_format(*each) for each in set(alike)}
    table = table if results.paths else table[:-1]
    if sides is not None:
        table = np.vstack([table, sides.reshape(len(sides), -1)])
    figures = orjson.dumps(table.T.ravel(), option=orjson.OPT_SERIALIZE_NUMPY)
    rows = b",".join([formats[each] for each in alike]) % tuple(figures[1:-1].split(b","))
    return orjson.Fragment(b"[%b]" % rows)


def _sides_format(no_vol: Finding | None, expiry: Expiry) -> Json:
    """In the order of `SIDE_COLUMNS`."""
    hedge: Hedge = "none" if not expiry.steps else "static" if no_vol else "black_delta"
    slots = dict.fromkeys(("bid", "ask", "bid_vol", "ask_vol", "hedge_risk"), _SLOT)
    return {**slots, "cost_interval": _PAIR, "hedge_cost": _SLOT, "hedge": hedge}


def two_way_fields(sides: TwoWay) -> Json:
    fields = asdict(sides)
    return _with_nulls({name: value for name, value in fields.items() if name != "figures"} | sides.figures)


def plain(answer: Json) -> Json:
    """As a client would read it."""
    read: Json = orjson.loads(orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY))
    return read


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
        **_expiry_fields(trade.expiry, market.forward(trade.expiry), float(market.discount(years))),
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


def total_of(rows: list[Json]) -> Json:
    """A figure that some row lacks has no total. Rows share their paths, so their errors are added, not pooled."""
    total: Json = {}
    for name in ("price", *Greeks._fields):
        # A vanilla with no time value has no implied volatility to take a vega at, and needs none.
        summed = [row for row in rows if row[name] is not None or not _has_no_time_value(row)]
        known = all(row[name] is not None for row in summed)
        total[name] = math.fsum(row["quantity"] * row[name] for row in summed) if known else None
    return total | {"numerical_error": math.fsum(abs(row["quantity"]) * row["numerical_error"] for row in rows)}


def _has_no_time_value(row: Json) -> bool:
    """Or none that a simulated path found."""
    return "paths" in row or list(row["price_interval"] or ()) == [row["price"]] * 2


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
