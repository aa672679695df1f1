"""Whether a figure that is written as money is in the currency that it will be counted in."""

import re

from app.blotter.cells import Figure, currency_in
from app.blotter.drafts import Draft
from app.blotter.histories import StoredHistory
from app.blotter.notes import fault
from app.blotter.terms import SIZES
from app.blotter.vocabulary import PAYMENTS, SHARED_SIGNS


def base_of(history: StoredHistory) -> str | None:
    """A pair's first currency, as euros are for EURUSD."""
    return _pair(history)[0]


def _pair(history: StoredHistory) -> tuple[str | None, str | None]:
    letters = re.sub("[^A-Z]", "", history.symbol.upper())
    base, quoted = currency_in(letters[:3]), currency_in(letters[3:6])
    return (base, quoted) if base and quoted else (None, None)


def _own(history: StoredHistory) -> str | None:
    stored = (history.market.currency or "").upper()
    return currency_in(stored) or stored or _pair(history)[1]


def _code(stated: str | None, history: StoredHistory) -> str | None:
    """A sign that several currencies share stands for the underlying's, if that is among them."""
    known = base_of(history), _own(history)
    return next((code for code in SHARED_SIGNS.get(stated or "", "").split() if code in known), stated)


def _stated(figure: Figure, history: StoredHistory, default: str | None) -> str | None:
    """The row's currency says which dollar is meant, and what any amount in 元 is in."""
    is_open = figure.currency in (None, "元") or default in SHARED_SIGNS.get(figure.currency or "", "").split()
    return _code(default if default and is_open else figure.currency, history)


def counts_units(figure: Figure, history: StoredHistory, default: str | None = None) -> bool:
    """Whether a size is in a pair's first currency. Any other must be the one that the underlying is priced in."""
    if (base := base_of(history)) and _stated(figure, history, default) == base:
        return True
    _check_own(figure, history, default)
    return False


def _check_own(figure: Figure, history: StoredHistory, default: str | None) -> None:
    stated, own = _stated(figure, history, default), _own(history)
    if stated and own and stated != own:
        where = "" if figure.currency else " by the row's currency"
        raise figure.refused(
            f"is in {stated}{where}, and {history.symbol} is priced in {own}. Write it in {own}, with that code."
        )


def check_currencies(draft: Draft, history: StoredHistory) -> None:
    """A term in another currency makes another contract, which no exchange rate converts."""
    for name, figures in draft.figures.items():
        for figure in (each for each in figures if each.value and each.unit != "percent"):
            if name in SIZES:
                counts_units(figure, history, draft.currency if name == "notional" else None)
            else:
                _check_own(figure, history, draft.currency if name in PAYMENTS and figure.header != "percent" else None)
    stated, own = _code(draft.currency, history), _own(history)
    if stated and own and stated not in (own, base_of(history)):
        raise fault(
            f"The row's currency is {stated}, and {history.symbol} is priced in {own}. Write the trade in {own}, or "
            "rename the column if it is no term of the trade."
        )
