"""From drafts and the stored histories to trades as a valuation takes them."""

from collections import Counter
from collections.abc import Mapping
from datetime import date

from pydantic import ValidationError

from app.blotter.amounts import amounts_of, quantity_of
from app.blotter.cells import Figure
from app.blotter.currencies import check_currencies
from app.blotter.drafts import Draft, Drafts
from app.blotter.histories import StoredHistory, observation_dates
from app.blotter.levels import BareLevels, Initial, are_bare_shares, initial_of, levels_of
from app.blotter.notes import Note, as_warnings, fault
from app.blotter.terms import TERMS, spoken
from app.calendars.maturities import is_date
from app.errors import Json, RefusalError, shown
from models.payoffs.base import Payoff
from models.payoffs.catalogue import KINDS, written


def read_trades(read: Drafts, histories: Mapping[str, StoredHistory | RefusalError], bare: BareLevels | None) -> Json:
    """The answer of POST /v1/blotters."""
    trades, notes = [], []
    uses = Counter(draft.id for draft in read.drafts)
    for draft in read.drafts:
        trade: Json = {"line": draft.line, "id": draft.id}
        trade |= {"underlying": draft.underlying} if draft.underlying else {}
        history = histories.get(draft.underlying or "")
        if isinstance(history, StoredHistory) and not draft.fault:
            try:
                trade |= _trade(draft, history, bare)
                notes += [(draft.line, note) for note in draft.notes]
            except RefusalError as refusal:
                trade["fault"] = refusal.detail
        else:
            trade["fault"] = draft.fault or str(history or "The row has no underlying. Write it on every row.")
        if uses[draft.id] > 1:
            message = f"The id {shown(draft.id)} is on {uses[draft.id]} rows, and each counts as a trade."
            notes.append((draft.line, Note("repeated_id", message)))
        trades.append(trade)
    warnings = read.warnings + [warning.as_json() for warning in as_warnings(notes)]
    return {"trades": trades, "columns": read.columns, "warnings": warnings}


def _trade(draft: Draft, history: StoredHistory, bare: BareLevels | None) -> Json:
    check_currencies(draft, history)
    maturity, initial = _maturity(draft, history), initial_of(draft, history)
    terms = draft.terms | levels_of(draft, initial, bare) | amounts_of(draft, initial) | _schedule(draft, maturity)
    if "direction" in TERMS[draft.kind] and "direction" not in terms and "barrier" in terms:
        # A barrier that was beyond the initial would have been touched at once.
        opening = initial.needed(draft, "A barrier that is not called up or down")
        terms |= {} if terms["barrier"] == opening else {"direction": "up" if terms["barrier"] > opening else "down"}
    payoff = _payoff(draft.kind, terms)
    if bare != "prices":
        _check_listed_prices(draft, payoff, initial)
    if not draft.start and (payoff.has_memory() or not is_date(maturity)):
        message = "The trade has no start date, so it is valued as if it began on the valuation date."
        draft.notes.append(Note("no_start", f"{message} If it is running, write the date under 'Start'."))
    return {
        "payoff": written(payoff),
        "maturity": maturity,
        "quantity": quantity_of(draft, payoff, initial, history),
        **({"start": draft.start} if draft.start else {}),
    }


def _maturity(draft: Draft, history: StoredHistory) -> str:
    if not draft.start:
        return draft.maturity
    if not is_date(draft.maturity):
        return str(history.expiry(date.fromisoformat(draft.start), draft.maturity))
    if draft.maturity < draft.start:
        raise fault(f"The expiry {draft.maturity} is before the start {draft.start}. Correct one of them.")
    return draft.maturity


def _schedule(draft: Draft, maturity: str) -> Json:
    """Listed dates are more exact than a frequency beside them."""
    if not draft.every or "observation_dates" in draft.terms:
        return {}
    if draft.every.endswith("bd"):
        return {"observe_every": int(draft.every[:-2])}
    if not draft.start or "observation_dates" not in TERMS[draft.kind]:
        raise fault(f"Observations every {draft.every} need a start date to count from. Write one, or steps (21bd).")
    if not (dates := observation_dates(date.fromisoformat(draft.start), date.fromisoformat(maturity), draft.every)):
        raise fault(f"No observation every {draft.every} falls before the expiry {maturity}. Correct one of them.")
    return {"observation_dates": dates}


def _payoff(kind: str, terms: Json) -> Payoff:
    try:
        return KINDS[kind].model_validate(terms)
    except ValidationError as error:
        found = error.errors()[0]
        name = str(found["loc"][0]) if found["loc"] else kind
        if found["type"] == "missing" and len(found["loc"]) == 1:
            what = " or ".join(TERMS[kind][name].choices) or "it"
            header = spoken(name).capitalize()
            raise fault(
                f"The row has no {spoken(name)}, which its payoff needs. Write {what} under {header!r}."
            ) from None
        reason = found["msg"].removeprefix("Value error, ").rstrip(".")
        raise fault(f"The {spoken(name)} {shown(terms.get(name, ''))} is refused: {reason}.") from None


def _check_listed_prices(draft: Draft, payoff: Payoff, initial: Initial) -> None:
    """Prices inside a list, as a piecewise payoff's are, cannot be shares, but may have been meant as such."""
    figures = [
        Figure(price, "", "price", None, f"{price:g} among the {spoken(name)}")
        for name, price, _ in payoff.prices()
        if name in draft.terms
    ]
    if are_bare_shares(draft, figures, initial.near, False):
        raise figures[0].refused(f"is far from the underlying's {initial.near:g}. Write prices, and not shares.")
