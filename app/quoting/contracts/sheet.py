"""Quoting a list of contracts: a row for each, and their total."""

import math
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.errors import Json, Notice
from app.quoting.chain import vanilla_grid, vanilla_marks
from app.quoting.contracts.deals import Deal, Mark, deal_of
from app.quoting.contracts.expired import expired_mark
from app.quoting.contracts.paper import PaperMarks
from app.quoting.contracts.requests import ContractsRequest
from app.quoting.contracts.spliced import spliced_contract_marks
from app.quoting.doubts import doubts
from app.quoting.library import Library
from app.quoting.paper_marks import paper_doubts
from app.quoting.rows import term_fields, vanilla_rows
from app.quoting.valuation import Valuation, value_at
from models.payoffs.base import sign_of
from models.payoffs.kinds.vanilla import Vanilla
from models.spliced.model import SplicedModel

_SUMMED = ("price", "delta", "gamma", "theta")
_ROUGH = 0.25
"""A numerical error of this share of the price interval's width is worth a warning."""


def quote_contracts(connection: Connection, library: Library, symbol: str, request: ContractsRequest) -> Json:
    valuation = value_at(connection, library, symbol, request)
    deals = [deal_of(valuation, index, contract) for index, contract in enumerate(request.contracts)]
    model, warnings = valuation.book.version.model, doubts(valuation, [deal.term for deal in deals])
    vanillas = {deal.index: payoff for deal in deals if isinstance(payoff := deal.contract.payoff, Vanilla)}
    live = [deal for deal in deals if deal.term.steps]
    others = [deal for deal in live if deal.index not in vanillas]

    marks: list[Mark] = []
    paper = None
    if isinstance(model, SplicedModel):
        if others:
            marks, found = spliced_contract_marks(connection, library, model, valuation, others)
            warnings += found
    else:
        paper = PaperMarks(connection, library, model, valuation, live)
        warnings += paper_doubts(model, valuation, [deal.term for deal in deals])
        for mark, found in map(paper.mark, others):
            marks.append(mark)
            warnings += found
    marked = dict(zip((deal.index for deal in others), marks, strict=True))

    figures, found = _vanilla_figures(connection, library, valuation, deals, vanillas)
    for deal in deals:
        if deal.index not in vanillas:
            figures[deal.index] = _figures(valuation, deal, marked.get(deal.index) or expired_mark(valuation, deal))
        elif paper and deal.term.steps:
            figures[deal.index]["numerical_error"] = paper.vanilla_error(deal)
    rows = [_described(deal) | figures[deal.index] for deal in deals]
    warnings += [*found, *(warning for deal in deals for warning in deal.warnings), *_rough(rows, deals)]
    return {**valuation.envelope(warnings), "quotes": rows, "total": _total(rows)}


def _vanilla_figures(
    connection: Connection, library: Library, valuation: Valuation, deals: list[Deal], vanillas: dict[int, Vanilla]
) -> tuple[dict[int, Json], list[Notice]]:
    """By the same code as a chain."""
    if not vanillas:
        return {}, []
    strikes, signs = np.array([[[each.strike, sign_of(each.type)]] for each in vanillas.values()]).transpose(2, 0, 1)
    grid = vanilla_grid(valuation, [deals[index].term for index in vanillas], strikes, ["call"])
    grid = replace(grid, signs=signs[..., None])
    marks, model = vanilla_marks(connection, library, valuation, grid), valuation.book.version.model
    rows = vanilla_rows(grid, marks, valuation.spot)
    error = model.value_error if isinstance(model, SplicedModel) else 0.0
    for row in rows:
        row["numerical_error"] = 100 * error * (row["vega"] or 0) * (row["implied_vol"] or 0)
    return dict(zip(vanillas, rows, strict=True)), marks.warnings


def _described(deal: Deal) -> Json:
    contract = deal.contract
    return {
        "kind": contract.payoff.kind,
        "payoff": contract.payoff.model_dump(mode="json", exclude_none=True),
        "quantity": contract.quantity,
        "start": contract.start and contract.start.isoformat(),
        "status": deal.position.status,
    }


def _figures(valuation: Valuation, deal: Deal, mark: Mark) -> Json:
    term, figures = deal.term, deal.position.figures
    return {
        **term_fields(term, valuation.forward(term), valuation.discount_factor(term)),
        "price": mark.price,
        "implied_vol": None,
        "implied_vol_note": "Only a vanilla has an implied volatility.",
        "price_interval": mark.interval,
        "implied_vol_interval": None,
        "delta": mark.delta,
        "gamma": mark.gamma,
        "theta": mark.theta,
        "numerical_error": mark.error,
        **(figures(mark.parts) if figures else {}),
    }


def _rough(rows: list[Json], deals: list[Deal]) -> list[Notice]:
    """An error that is small beside the price, or beside what the history leaves unknown, does no harm."""
    rough = []
    for row, deal in zip(rows, deals, strict=True):
        low, high = row["price_interval"] or (0, 0)
        claim = deal.position.claim
        unit = deal.life.spot if claim is None or claim.SCALING[0] else 1
        if row["numerical_error"] > max(0.05 * abs(row["price"]), _ROUGH * (high - low), 2e-3 * unit * deal.life.years):
            rough.append(f"contracts[{deal.index}]")
    if not rough:
        return []
    message = f"The numerical error is large beside the price of {', '.join(rough)}. Allow for `numerical_error`."
    return [Notice("numerical_error_large", message)]


def _total(rows: list[Json]) -> Json:
    """A figure that some row lacks has no total. Rows share their paths, so their errors are added, not pooled."""
    total: Json = {}
    for name in _SUMMED:
        known = all(row[name] is not None for row in rows)
        total[name] = math.fsum(row["quantity"] * row[name] for row in rows) if known else None
    return total | {"numerical_error": math.fsum(abs(row["quantity"]) * row["numerical_error"] for row in rows)}
