"""A trade's initial, and its levels as prices. docs/blotters.md gives the rules for a bare 103 or 1.03."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from app.blotter.cells import Figure, times_ten
from app.blotter.drafts import Draft
from app.blotter.histories import StoredHistory
from app.blotter.notes import Note, fault
from app.blotter.terms import INITIAL, TERMS
from app.errors import RefusalError
from models.payoffs.base import rounded

BareLevels = Literal["prices", "percent"]

# These are judgements of what desks trade, as factors either side of the initial.
_USUAL, _SHARES, _POSSIBLE = 2.0, 3.0, 10.0
# An initial that was struck during the day is this near the close, and one that is a price at all is this near.
_INTRADAY, _SAME_UNITS = 1.03, 1.25
# A price and its percentage, each rounded for show, are this near each other.
_ROUNDING = 1.001


def within(value: float, other: float, factor: float) -> bool:
    return other / factor <= value <= other * factor


def share_of(figure: Figure) -> float:
    """For a figure that is known to be a share. Nobody means 1.03%, or 103 times."""
    # Under `KO %`, a 3 is as likely a distance from the initial.
    is_ratio = figure.value < _USUAL if figure.header == "percent" else figure.value <= _SHARES
    if figure.unit == "percent" or (figure.value >= 0 and is_ratio):
        return figure.value
    if figure.value >= 100 / _POSSIBLE:
        return times_ten(figure.value, -2)
    raise _either_share(figure)


def _either_share(figure: Figure) -> RefusalError:
    return figure.refused(f"may be {figure.value:g}% or {100 * figure.value:g}%. Write it in full with its % sign.")


@dataclass(frozen=True)
class Initial:
    """`price` is None if nothing gives one. `near` is a price of the right size in any case."""

    price: float | None
    near: float
    lack: str = ""
    note: Note | None = None

    def needed(self, draft: Draft, by: str) -> float:
        if self.price is None:
            raise fault(f"{by} needs the initial price, {self.lack}")
        if self.note:
            draft.notes.append(self.note)
        return self.price


def initial_of(draft: Draft, history: StoredHistory) -> Initial:
    start = date.fromisoformat(draft.start) if draft.start else None
    close = history.close_on(start) if start else None
    # An initial of 100% says only that the levels are shares of it.
    stated = [each for each in draft.figures.get(INITIAL, ()) if not (_is_share(each) and share_of(each) == 1)]
    if stated:
        return Initial(price := _stated(draft, stated, history, close.price if close else None), price)
    if close is None:
        lack = f"and the history of {history.symbol} {history.span}. Upload the close of {start}, or write it"
        lack = lack if start else "and the row has no start date. Write one under 'Start', or the price"
        return Initial(None, history.last.price, f"{lack} under 'Initial'.")
    message = f"{history.symbol} has no close on {start}, so the initial is that of {close.date}, {close.price:g}."
    return Initial(close.price, close.price, note=None if close.date == start else Note("earlier_close", message))


def _stated(draft: Draft, figures: list[Figure], history: StoredHistory, close: float | None) -> float:
    figure, known = figures[0], close or history.last.price
    if _is_share(figure) or any(other.value != figure.value for other in figures):
        raise figure.refused("is not one price. Write the initial price once, or leave it to the start date's close.")
    # Term sheets also write the initial as 100 or 1, with every level on that scale.
    slack = _INTRADAY if figure.value in (1, 100) and figure.unit != "money" else _SAME_UNITS if close else _POSSIBLE
    against = f"the close of {known:g} on {draft.start}" if close else f"the last close, {known:g}"
    if not within(figure.value, known, slack):
        raise figure.refused(
            f"is too far from {against}. Write the price in today's units, or empty the cell to take the close on "
            "the start date."
        )
    if close and not within(figure.value, close, _INTRADAY):
        draft.notes.append(Note("initial_differs", f"{figure.quoted} is used, but differs from {against}."))
    return figure.value


def _is_share(figure: Figure) -> bool:
    return figure.unit == "percent" or (not figure.unit and figure.header == "percent")


def levels_of(draft: Draft, initial: Initial, bare: BareLevels | None) -> dict[str, float]:
    terms = TERMS[draft.kind]
    names = [name for name in draft.figures if name != INITIAL and name in terms and terms[name].shape == "level"]
    names += ["strike"] if "strike" in draft.figures and "strike" not in terms else []
    figures = {name: draft.figures[name] for name in names}
    for figure in (each for listed in figures.values() for each in listed if each.value <= 0):
        raise figure.refused("is not above 0. Correct it.")
    # A level that is given both ways checks itself.
    unmarked = [each[0] for each in figures.values() if not any(one.unit or _is_share(one) for one in each)]
    beside_shares = INITIAL in terms or any(_is_share(each[0]) and len(each) == 1 for each in figures.values())
    if not bare:
        priced = [each[0] for each in figures.values() if each[0].unit == "money"]
        _check_each(draft, unmarked, priced, initial.near)
    are_shares = bare == "percent" if bare else are_bare_shares(draft, unmarked, initial.near, beside_shares)
    levels = {}
    for name, (figure, *others) in figures.items():
        is_share = _is_share(figure) or (are_shares and figure in unmarked and not (bare and figure.header))
        levels[name] = _price(draft, figure, initial, is_share)
        for other in others:
            if not within(price := _price(draft, other, initial, _is_share(other)), levels[name], _ROUNDING):
                raise figure.refused(f"is {levels[name]:g}, but {other.quoted} is {price:g}. Correct one of them.")
            levels[name] = levels[name] if _is_share(other) else price
    if INITIAL in terms:
        levels[INITIAL] = initial.needed(draft, f"The {draft.kind}")
    if "strike" in levels and "strike" not in terms and not within(levels.pop("strike"), levels[INITIAL], _ROUNDING):
        raise figures["strike"][0].refused(f"is not the initial, which is the only strike that {draft.kind} has.")
    return levels


def _price(draft: Draft, figure: Figure, initial: Initial, is_share: bool) -> float:
    if not is_share:
        return figure.value
    if not within(share := share_of(figure), 1, _POSSIBLE):
        raise figure.refused(f"is {100 * share:g}% of the initial. Write the level itself, such as 103%, or a price.")
    if not figure.unit and share == figure.value:
        if share >= _USUAL:
            raise _either_share(figure)
        if figure.header == "percent":
            draft.notes.append(Note("levels_as_shares", f"{figure.quoted} is read as {100 * share:g}%."))
    return rounded(share * initial.needed(draft, figure.quoted))


def _whole(values: list[float]) -> int | None:
    """What stands for the initial, if these can all be shares of it on one scale."""
    return next((one for one in (1, 100) if all(within(value, one, _SHARES) for value in values)), None)


def _check_each(draft: Draft, bare: list[Figure], priced: list[Figure], near: float) -> None:
    """One level that is a price does not vouch for the others."""
    prices = priced + [figure for figure in bare if within(figure.value, near, _POSSIBLE)]
    if not prices:
        return
    for figure in (each for each in bare if not within(each.value, near, _USUAL)):
        whole = _whole([figure.value])
        if figure not in prices:
            cure = f"Write {100 * figure.value / whole:g}% if that is meant" if whole else "Check its units"
            raise figure.refused(
                f"is far from the underlying's {near:g}, but {prices[0].quoted} is a price. {cure}, or send "
                "levels=prices."
            )
        if whole and not _whole([each.value for each in bare]):
            are_bare_shares(draft, [figure], near, False)


def are_bare_shares(draft: Draft, figures: list[Figure], near: float, beside_shares: bool) -> bool:
    """Whether a row's bare levels are shares of the initial. They are all read one way."""
    if not figures:
        return False
    values, first = [figure.value for figure in figures], figures[0]
    whole = _whole(values)
    if not any(within(value, near, _POSSIBLE) for value in values):
        if whole is None:
            raise first.refused(f"is far from the underlying's {near:g}. Check its units, or send levels=prices.")
        message = f"{first.quoted} is read as {100 * first.value / whole:g}%, since the underlying is near {near:g}."
        draft.notes.append(Note("levels_as_shares", message))
        return True
    if whole is None or within(whole, near, _ROUNDING):
        return False
    # A share is agreed as a round figure, and a price that is worked out from one is not.
    is_round = all(round(400 * value / whole, 6).is_integer() for value in values)
    is_unusual = not all(within(value, near, _USUAL) for value in values)
    doubts = 1 + is_unusual + (beside_shares and is_round) - all(figure.header == "price" for figure in figures)
    share = f"{100 * first.value / whole:g}%"
    either = f"may be a price, or {share} of the initial ({first.value / whole * near:g})."
    header = "" if first.header else "say 'price' in its header or "
    cure = f"For a share, write {share}. For a price, {header}send levels=prices."
    if doubts > 1:
        raise first.refused(f"{either} {cure}")
    if doubts:
        draft.notes.append(Note("levels_as_prices", f"{first.quoted} {either} It is read as a price. {cure}"))
    return False
