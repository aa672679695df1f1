"""A walk's trades as the report that is stored and shown."""

import numpy as np

from app import wording
from app.errors import Json, RefusalError
from app.jobs.handlers.backtest_plan import BacktestLayout
from models.backtest.scores import in_volatility, score
from models.backtest.verdict import verdict
from models.backtest.walk import Trades

MOST_POINTS = 400


def backtest_report(layout: BacktestLayout, trades: Trades) -> Json:
    plan = layout.plan
    maturities = np.flatnonzero(trades.settled.any(axis=0)).tolist()
    if not maturities:
        detail = (
            f"The price hardly trades after row {layout.first + plan.cuts[0] + 1}, so no option could be both sold "
            "and settled. Give an earlier start, or upload the traded closes."
        )
        raise RefusalError("history_too_short", detail)
    strikes = range(len(plan.distances))
    terms = [{"maturity": name, "steps": steps} for name, steps in zip(layout.maturities, plan.steps, strict=True)]
    places = [{"distance": distance, "type": "put" if distance < 0 else "call"} for distance in plan.distances]
    overall = score(trades, plan, maturities, strikes)
    judged = wording.warning(verdict(overall))
    return {
        "verdict": {"outcome": judged.code, "text": judged.message},
        "period": {
            "first": layout.iso_date(plan.cuts[0]),
            "last": layout.cleaned.history.iso_date(-1),
            "steps": len(layout.cleaned.history) - 1 - layout.first - plan.cuts[0],
        },
        "overall": overall,
        "by_maturity": [terms[at] | score(trades, plan, [at], strikes) for at in maturities],
        "by_moneyness": [places[at] | score(trades, plan, maturities, [at]) for at in strikes],
        "cells": [
            terms[term] | places[place] | score(trades, plan, [term], [place])
            for term in maturities
            for place in strikes
        ],
        "series": [terms[at] | _series(layout, trades, at) for at in maturities],
    }


def _series(layout: BacktestLayout, trades: Trades, maturity: int) -> Json:
    """The option nearest the money at each sale, and the running profit of all the strikes."""
    nearest, settled = int(np.abs(layout.plan.distances).argmin()), trades.settled[:, maturity]
    premiums, costs = (
        in_volatility(trades, each)[:, settled, maturity, nearest] for each in (trades.premiums, trades.costs)
    )
    running = (trades.premiums - trades.costs)[:, settled, maturity].mean(axis=-1).cumsum(axis=-1)
    names = "premium", "bs_premium", "cost", "total_pnl", "bs_total_pnl"
    table, rows = np.vstack([premiums, costs[0], running]).T.tolist(), trades.rows[settled].tolist()
    stride = -(-len(rows) // MOST_POINTS)
    points = [
        {"date": layout.iso_date(rows[at]), "row": layout.first + rows[at], **dict(zip(names, table[at], strict=True))}
        for at in range((len(rows) - 1) % stride, len(rows), stride)
    ]
    return {"distance": layout.plan.distances[nearest], "points": points}
