"""A trade's figures that are not levels: its coupon, what it pays in cash, and how much of it is held."""

from app.blotter.cells import Figure, times_ten
from app.blotter.currencies import base_of, counts_units
from app.blotter.drafts import Draft
from app.blotter.histories import StoredHistory
from app.blotter.levels import Initial, share_of, within
from app.blotter.notes import Note, fault
from app.blotter.terms import INITIAL, TERMS, spoken
from app.blotter.vocabulary import PAYMENTS
from models.payoffs.base import Payoff, rounded

# A bare rate below the first is a decimal, as in a market's tables. One above the second can only be a percentage.
_DECIMAL, _PERCENTAGE = 0.25, 2.0
_SAME_SIZE = 1.25
_LARGEST = 1e18


def amounts_of(draft: Draft, initial: Initial) -> dict[str, float]:
    amounts = {}
    for name, term in TERMS[draft.kind].items():
        if term.shape in ("rate", "amount") and (figure := draft.figure(name)):
            is_rate = term.shape == "rate" or (INITIAL in TERMS[draft.kind] and _in_percent(figure))
            amounts[name] = _rate(draft, figure) if is_rate else _amount(draft, name, figure, initial)
    return amounts


def _in_percent(figure: Figure) -> bool:
    return "percent" in (figure.unit, figure.header)


def _rate(draft: Draft, figure: Figure) -> float:
    size, headed = abs(figure.value), figure.header == "percent"
    if figure.unit == "money":
        raise figure.refused("is money, where a rate is meant. Write it as a percentage, such as 15%.")
    if figure.unit or not size or (size < _DECIMAL and not headed):
        return figure.value
    if size < _DECIMAL or (size <= _PERCENTAGE and not headed):
        raise figure.refused(f"may be {figure.value:g}% or {100 * figure.value:g}%. Write it with its % sign.")
    if not headed:
        draft.notes.append(Note("rates_in_percent", f"{figure.quoted} is read as {figure.value:g}%."))
    return times_ten(figure.value, -2)


def _amount(draft: Draft, name: str, figure: Figure, initial: Initial) -> float:
    if not _in_percent(figure) or not figure.value:
        return figure.value
    if name not in PAYMENTS:
        raise figure.refused("does not say what it is a percentage of. Write the number itself.")
    return rounded(_rate(draft, figure) * initial.needed(draft, figure.quoted))


def quantity_of(draft: Draft, payoff: Payoff, initial: Initial, history: StoredHistory) -> float:
    """In what the payoff is quoted for: units of notional if it has an initial, and else of the underlying."""
    units, notional = _units(draft, history), draft.figure("notional")
    if notional and notional.unit == "percent":
        raise notional.refused("is a percentage. Write the amount.")
    if notional and INITIAL in TERMS[draft.kind]:
        size = abs(notional.value) * (initial.near if counts_units(notional, history, draft.currency) else 1)
    elif notional and units is None:
        size = _units_of_notional(draft, notional, initial, history)
    else:
        size = 1.0 if units is None else units
        if notional:
            _check_agreement(size, notional, [1, initial.near, *(price for _, price, _ in payoff.prices())])
        elif units and INITIAL in TERMS[draft.kind]:
            message = f"The {draft.kind} is quoted per unit of notional, so its quantity is taken for the notional."
            draft.notes.append(Note("quantity_as_notional", f"{message} If that is right, write it under 'Notional'."))
            size *= initial.near if any(counts_units(each, history) for each in _counts(draft) if each) else 1
    if (size := size * _participation(draft, payoff)) > _LARGEST:
        raise fault(f"The quantity comes to {size:g}. Check its units.")
    return _sign(draft) * rounded(size)


def _counts(draft: Draft) -> list[Figure | None]:
    return [draft.figure(name) for name in ("quantity", "lots", "multiplier")]


def _units(draft: Draft, history: StoredHistory) -> float | None:
    quantity, lots, multiplier = _counts(draft)
    for figure in (quantity, lots, multiplier):
        if figure and (figure.unit == "percent" or (figure is multiplier and figure.value <= 0)):
            raise figure.refused("is not a count. Correct it.")
        if figure and (figure.currency or figure.unit == "money"):
            _check_money(draft, figure, history)
    if not lots:
        return abs(quantity.value) * (multiplier.value if multiplier else 1) if quantity else None
    if not multiplier and not quantity:
        raise lots.refused("does not say how many units a contract is for. Add a column 'Multiplier'.")
    units = abs(lots.value) * multiplier.value if multiplier else None
    if quantity and units is not None and not within(abs(quantity.value), units, 1.001):
        raise quantity.refused(f"is not the {units:g} that {lots.quoted} comes to. Correct one of them.")
    return abs(quantity.value) if quantity else units


def _check_money(draft: Draft, count: Figure, history: StoredHistory) -> None:
    """Money counts only a pair's first currency, a notional, or the worth of a point, as a multiplier of $100 does."""
    if count is not draft.figure("lots"):
        if INITIAL in TERMS[draft.kind] or (count is draft.figure("multiplier") and not base_of(history)):
            return
        if counts_units(count, history):
            _check_payments(draft, count)
            return
    raise count.refused(
        f"is money, and not a count of {history.symbol}. Write the number of units, or the amount under 'Notional'."
    )


def _check_payments(draft: Draft, size: Figure) -> None:
    for name, term in TERMS[draft.kind].items():
        paid = draft.figure(name)
        if term.shape == "amount" and (paid.value and not _in_percent(paid) if paid else term.default):
            raise size.refused(
                f"leaves open whether the {spoken(name)} is for one unit or for all. Write the {spoken(name)} as a "
                "percentage of the notional, or give a quantity with no currency."
            )


def _units_of_notional(draft: Draft, notional: Figure, initial: Initial, history: StoredHistory) -> float:
    if "type" not in TERMS[draft.kind]:
        raise notional.refused(f"does not say how many units of {draft.kind} are held. Write that under 'Quantity'.")
    _check_payments(draft, notional)
    if counts_units(notional, history, draft.currency):
        if not notional.currency:
            message = f"{notional.quoted} is taken to be in {draft.currency}, and so to count units of the underlying."
            draft.notes.append(Note("notional_as_units", message))
        return abs(notional.value)
    price = initial.needed(draft, notional.quoted)
    message = (
        f"{notional.quoted} is divided by the initial, {price:g}, to give {abs(notional.value) / price:,.2f} units. If "
        "it counts units already, as a currency option's may, head the column 'Quantity'."
    )
    draft.notes.append(Note("notional_divided", message))
    return abs(notional.value) / price


def _check_agreement(units: float, notional: Figure, prices: list[float]) -> None:
    """A quantity that counts contracts of 100 shares would otherwise pass for shares."""
    if notional.value and not any(within(units * price, abs(notional.value), _SAME_SIZE) for price in prices):
        raise notional.refused(f"does not fit a quantity of {units:g}. Correct one, or add a column 'Multiplier'.")


def _participation(draft: Draft, payoff: Payoff) -> float:
    figure, terms = draft.figure("participation"), TERMS[draft.kind]
    if figure is None or "participation" in terms or (share := share_of(figure)) == 1:
        return 1.0
    fixed = [name for name, term in terms.items() if term.shape in ("rate", "amount") and getattr(payoff, name)]
    if fixed or share <= 0:
        reason = f"may or may not scale the {spoken(fixed[0])}" if fixed else "is not above 0"
        raise figure.refused(f"{reason}. Empty the cell, and write the terms and the size that result.")
    return share


def _sign(draft: Draft) -> int:
    sizes = [figure for name in ("quantity", "lots", "notional") if (figure := draft.figure(name))]
    negative = next((figure for figure in sizes if figure.value < 0), None)
    if negative and draft.side == "buy":
        raise negative.refused("is negative, but the row says buy. Correct one of them.")
    if not negative and draft.side == "unsaid":
        raise fault("The row says neither buy nor sell, as other rows do. Write its side.")
    return -1 if negative or draft.side == "sell" else 1
