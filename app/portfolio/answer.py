"""Putting the parts' rows back in the order of the request, and adding them up."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from app.errors import ApiWarning, Json, RefusalError, shown
from app.quoting.rows import CONTRACT_FIELDS, total_of
from models.pricing.attribution import Attribution

_BLANK: Json = dict.fromkeys((*CONTRACT_FIELDS, "value", "scenarios", "previous_value", "explain")) | {"warnings": []}
_IN_MONEY = "theta", "vega", "rho"
"""The Greeks that are in a currency alone, and so add up across underlyings."""


def assemble(outline: Json, appraisals: Iterable[Json]) -> Json:
    """From a plan's outline, and what `appraise` gave for each of its parts."""
    rows = [each | _BLANK for each in outline["trades"]]
    parts: dict[str, list[Json]] = defaultdict(list)
    for appraisal in appraisals:
        for place, row in zip(appraisal["places"], appraisal.get("rows") or _refused(appraisal), strict=True):
            rows[place] |= row
        if "envelope" in appraisal:
            parts[appraisal["envelope"]["symbol"]].append(appraisal)
    by_symbol: dict[str | None, list[Json]] = defaultdict(list)
    by_currency: dict[str | None, list[Json]] = defaultdict(list)
    strays: list[Json] = []
    for row in rows:
        by_symbol[row["underlying"]].append(row)
        (by_currency[row["currency"]] if row.pop("is_known") else strays).append(row)
    # A trade counts as left out of every total that it might belong to.
    underlyings = [
        _envelope(own) | {"total": _total(by_symbol[symbol] + by_symbol[None], outline) | own[0]["total"]}
        for symbol, own in parts.items()
    ]
    totals = []
    for currency, own in (by_currency or {None: []}).items():
        total = _total(own + strays, outline)
        kept = "value", *_IN_MONEY, "scenarios", "previous_value", "explain", "trades_left_out"
        totals.append({"currency": currency} | {name: total[name] for name in kept})
    warnings = [each.as_json() for each in _warnings(rows, underlyings)]
    return outline | {"trades": rows, "underlyings": underlyings, "totals": totals, "warnings": warnings}


def _refused(appraisal: Json) -> list[Json]:
    """The rows of a part that could not be valued at all."""
    cancelled = {"code": "job_cancelled", "detail": "Its part of the valuation was cancelled. Send the trade again."}
    error = RefusalError(**{"status": 409, **(appraisal["error"] or cancelled)})
    return [{"error": error.as_problem()}] * len(appraisal["places"])


def _envelope(parts: list[Json]) -> Json:
    """That of the part which looks furthest ahead, with any other kind of warning that the others have."""
    ordered = sorted(parts, key=lambda part: -max(row.get("years", 0) for row in part["rows"]))
    first, *others = (part["envelope"] for part in ordered)
    codes = {each["code"] for each in first["warnings"]}
    more = {each["code"]: each for other in others for each in other["warnings"] if each["code"] not in codes}
    previous = [{"previous": each["previous"]} for each in others if each.get("previous")]
    envelope: Json = first | {"warnings": [*first["warnings"], *more.values()]}
    return envelope | previous[0] if previous else envelope


def _total(rows: list[Json], outline: Json) -> Json:
    """A figure that some valued trade lacks has no total, since a sum without it would pass for the whole."""
    valued = [row for row in rows if row["error"] is None]
    total = total_of(valued)
    explained = outline["explain_from"] is not None and all(row["explain"] for row in valued)
    parts = {name: _sum([row["explain"][name] for row in valued]) for name in Attribution._fields if explained}
    return total | {
        "value": total["price"],
        "scenarios": [_sum([row["scenarios"][at] for row in valued]) for at in range(len(outline["scenarios"]))],
        "previous_value": _sum([row["previous_value"] for row in valued]) if explained else None,
        "explain": parts or None,
        "trades_left_out": len(rows) - len(valued),
    }


def _sum(values: Sequence[float | None]) -> float | None:
    known = [each for each in values if each is not None]
    return math.fsum(known) if len(known) == len(values) else None


def _warnings(rows: list[Json], underlyings: list[Json]) -> Iterator[ApiWarning]:
    if count := sum(row["error"] is not None for row in rows):
        message = f"{count:,} of {len(rows):,} trades could not be valued, and are in no total. Each has an `error`."
        yield ApiWarning("trades_left_out", message)
    if count := sum(row["status"] == "expired" for row in rows):
        yield ApiWarning("trades_expired", f"{count:,} of {len(rows):,} trades have expired, and are worth 0.")
    if len(dates := sorted({str(each["as_of"]) for each in underlyings})) > 1:
        oldest = next(each["symbol"] for each in underlyings if str(each["as_of"]) == dates[0])
        message = (
            f"The underlyings are valued on different dates, the earliest being {dates[0]} for {oldest}. Upload the "
            "missing closes, or give as_of."
        )
        yield ApiWarning("dates_differ", message, tuple(each for each in dates if each != "None")[:20])
    if len(unset := [each["symbol"] for each in underlyings if each["currency"] is None]) > 1:
        message = (
            f"{len(unset):,} underlyings, such as {unset[0]} and {unset[1]}, have no `currency` setting, so their "
            "values are added up as one currency. Set it for each."
        )
        yield ApiWarning("currency_not_set", message)
    if repeated := [name for name, count in Counter(row["id"] for row in rows).items() if name and count > 1]:
        message = f"{len(repeated):,} id(s), such as {shown(repeated[0])}, name more than one trade. Each was counted."
        yield ApiWarning("repeated_id", message)
