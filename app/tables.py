"""Answers as CSV for a spreadsheet."""

import csv
import io
import json
from itertools import takewhile
from typing import Any

from app.errors import Json

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
_CONTEXT = (
    *("symbol", "version", "revision", "method", "as_of", "close_date"),
    *("spot", "hold_state", "rate", "dividend_yield"),
)
_LAST = {"vol_decay", "held_delta", "held_gamma", "rho", "yield_rho", "engine", "paths"}
"""A spreadsheet finds a column by its place, so those that release 0.1 lacked come after all that it had."""


def csv_text(rows: list[Json]) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)
    return out.getvalue()


def quote_table(answer: Json) -> list[Json]:
    """One flat row a quote. Each repeats its valuation and the warnings, which a sheet would otherwise lose."""
    context = {name: answer[name] for name in _CONTEXT}
    context["warnings"] = " ".join(dict.fromkeys(warning["code"] for warning in answer["warnings"]))
    context |= {name: answer.get(name) for name in ("vol", "vol_shift")}
    rows, market = (
        [_flat(quote) for quote in answer["quotes"]],
        {name: answer.get(name) for name in ("market", "currency", "sharpe", "trading_cost") if name in answer},
    )
    return [{name: row[name] for name in row if name not in _LAST} | context | row | market for row in rows]


def portfolio_table(answer: Json) -> list[Json]:
    """One flat row a trade, with a column for each scenario and each part of its explained profit.

    A spreadsheet finds a column by its place, so the fields that only some trades have come last.
    """
    envelopes, trades = {each["symbol"]: each for each in answer["underlyings"]}, answer["trades"]
    names = [f"scenario_{number} {each['name'] or ''}".strip() for number, each in enumerate(answer["scenarios"], 1)]
    no_parts = dict.fromkeys(name for trade in trades for name in trade["explain"] or ())
    # Every trade has the fields up to its warnings.
    common = [*takewhile(lambda name: name != "warnings", trades[0]), "warnings"] if trades else []
    others = sorted({name for trade in trades for name in trade} - {*common})
    rows = []
    for trade in trades:
        envelope, error = envelopes.get(trade["underlying"], {}), trade["error"]
        codes = dict.fromkeys(each["code"] for each in (*trade["warnings"], *envelope.get("warnings", ())))
        row: Json = {name: trade[name] for name in common}
        row |= {"error": error and error["detail"], "warnings": " ".join(codes)}
        scenarios, parts = row.pop("scenarios") or [None] * len(names), row.pop("explain") or no_parts
        row |= {name: envelope.get(name) for name in (*_CONTEXT[1:], "vol", "vol_shift", "market")}
        row |= dict(zip(names, scenarios, strict=True)) | {f"explain_{name}": each for name, each in parts.items()}
        rows.append(_flat(row | {name: trade.get(name) for name in others}))
    return rows


def _flat(row: Json) -> Json:
    flat = {}
    for name, value in row.items():
        if name.endswith("_interval"):
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        elif isinstance(value, dict | list):
            flat[name] = json.dumps(value, separators=(",", ":"))
        else:
            flat[name] = value
    return flat


def _cell(value: Any) -> Any:
    """Text must never start a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value
