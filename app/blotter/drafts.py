"""All that the file alone says of each trade."""

from dataclasses import dataclass, field
from typing import Any

from pydantic_core import from_json

from app.blotter.cells import Entry, Figure, Notation, currency_of
from app.blotter.descriptions import PLAIN, described, is_side
from app.blotter.headers import compact
from app.blotter.notation import notation_of
from app.blotter.notes import Note, as_warnings, fault
from app.blotter.rows import TradeRow, trade_rows
from app.blotter.sheet import read_sheet
from app.blotter.statuses import status_of
from app.blotter.terms import CHOICE_NAMES, INITIAL, SIZES, TERM_NAMES, TERMS, Term, spoken
from app.blotter.vocabulary import FLAGS, FREQUENCIES, STAND_INS, UNSUPPORTED
from app.errors import Json, RefusalError
from app.market.reading.shapes import tenor
from app.prices.dates.counts import as_count
from app.prices.history import ReadOptions
from app.prices.numerals import tidy
from app.prices.table import as_label

_FREQUENCIES = {word: span for span, listed in FREQUENCIES.items() for word in listed.split()}
_FLAGS = {word: flag for flag, listed in FLAGS.items() for word in listed.split()}
_LONGEST_ID = 100


@dataclass
class Draft:
    """`terms` are ready for the payoff. `figures` wait for the initial, and a level may have two: a price and a share.

    `side` is `unsaid` where the other rows give theirs. `every` is a tenor between observations.
    """

    line: int
    id: str
    underlying: str | None
    fault: str | None = None
    kind: str = PLAIN
    start: str | None = None
    maturity: str = ""
    every: str | None = None
    side: str | None = None
    currency: str | None = None
    terms: Json = field(default_factory=dict)
    figures: dict[str, list[Figure]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def figure(self, name: str) -> Figure | None:
        return self.figures[name][0] if name in self.figures else None


@dataclass
class Drafts:
    drafts: list[Draft]
    columns: dict[str, str]
    warnings: list[Json]


def read_drafts(data: bytes, options: ReadOptions) -> Drafts:
    """`options.ticker` is the underlying of a file that has no column for it."""
    table, cells, unread_sheets = read_sheet(data, options)
    has_commas = table.read_as.get("separator") in (",", "，")
    rows, columns, warnings, notes = trade_rows(cells, bool(options.ticker), has_commas)
    warnings += unread_sheets
    notation = notation_of(rows, table, options, warnings)
    has_sides = any(is_side(entry.text) for row in rows for entry in row.descriptions)
    drafts = [_draft(row, notation, options.ticker, has_sides) for row in rows]
    return Drafts(drafts, columns, [warning.as_json() for warning in warnings + as_warnings(notes)])


def _draft(row: TradeRow, notation: Notation, symbol: str | None, has_sides: bool) -> Draft:
    name, named = row.first("id"), row.first("underlying")
    symbol = as_label(tidy(named.text)) if named else None if row.has_column("underlying") else symbol
    draft = Draft(row.line, (name and _id(name)) or f"line {row.line}", symbol or None, row.fault)
    if not draft.fault:
        try:
            _fill(draft, row, notation, has_sides)
        except RefusalError as error:
            return Draft(draft.line, draft.id, draft.underlying, error.detail)
    return draft


def _id(entry: Entry) -> str:
    """On one printable line, and without the `="007"` that keeps a spreadsheet from dropping zeros."""
    text = " ".join((tidy(entry.text) if entry.text.startswith('="') else entry.text)[:_LONGEST_ID].split())
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)[:_LONGEST_ID]


def _fill(draft: Draft, row: TradeRow, notation: Notation, has_sides: bool) -> None:
    if not row.one("underlying") and not draft.underlying:
        raise fault("The row has no underlying. Write it on every row.")
    if not (maturity := row.one("maturity")):
        raise fault("The row has no expiry. Write a date (2027-03-19), or a tenor (6m) from its start.")
    for entry in row.entries.get(UNSUPPORTED, ()):
        if not _says_nothing(entry):
            raise entry.refused("is a term that no payoff has, so the trade cannot be valued as it is written.")
    draft.maturity = notation.maturity(maturity)
    draft.start = notation.date(start) if (start := row.one("start")) else None
    draft.currency = currency_of(currency.text) if (currency := row.first("currency")) else None
    if status := row.status:
        _check_status(draft, status)
    said = described(row.descriptions)
    draft.side = said.pop("side", "") or ("unsaid" if has_sides else None)
    _fill_terms(draft, row, said, notation)
    draft.figures |= {name: [notation.figure(size)] for name in SIZES if (size := _size(row, name, draft.kind))}
    if draft.figures.keys().isdisjoint(("quantity", "lots", "notional")):
        if row.has_column("quantity", "lots", "notional"):
            raise fault("The row has no quantity or notional. Write one.")
        draft.notes.append(Note("no_quantity", "No column is headed 'Quantity' or 'Notional', so one unit is valued."))


def _check_status(draft: Draft, status: Entry) -> None:
    if (meaning := status_of(status.text)) is None:
        raise status.refused(
            "does not say whether the trade is held. Write live, with the size that is left, or closed."
        )
    if meaning == "event":
        message = f"{status.quoted} is not used, since the dates and the stored closes decide."
        draft.notes.append(Note("status_not_used", f"{message} Compare it with the trade's status."))


def _size(row: TradeRow, name: str, kind: str) -> Entry | None:
    return None if name in TERMS[kind] else row.one(name)


def _says_nothing(entry: Entry) -> bool:
    return as_count(entry.text.removesuffix("%")) == 0 or _FLAGS.get(compact(entry.text)) is False


def _fill_terms(draft: Draft, row: TradeRow, said: dict[str, str], notation: Notation) -> None:
    is_european = said.pop("exercise", None)
    filled = [name for name in row.entries if name in TERM_NAMES and name not in CHOICE_NAMES]
    kind = draft.kind = said.pop("kind", "") or _kind_of(draft, row, said, filled)
    terms = TERMS[kind]
    for name, choice in said.items():
        if name not in terms:
            raise fault(f"The row says {choice!r}, but {kind} has no {spoken(name)}. Correct one or the other.")
    draft.terms = dict(said)
    for column in filled:
        name, entry = column, row.entries[column][0]
        if column not in terms and column in STAND_INS and STAND_INS[column][0] in terms and not _says_nothing(entry):
            name, chosen, choice = STAND_INS[column]
            if name in filled or draft.terms.setdefault(chosen, choice) != choice:
                raise entry.refused(f"does not fit the row's other terms: {kind} has one {name}. Keep one.")
        if name == INITIAL or (name in terms and terms[name].shape == "level"):
            draft.figures[name] = list(map(notation.figure, row.entries[column]))
        elif name in terms:
            _fill_term(draft, name, terms[name], row.one(column) or entry, notation)
        elif name == "strike" and INITIAL in terms:
            # Term sheets repeat the initial as a strike. `levels.py` checks that this one does.
            draft.figures[name] = list(map(notation.figure, row.entries[column]))
        elif name not in SIZES and not _says_nothing(entry):
            raise entry.refused(f"is no term of {kind}. Empty the cell, or correct the product.")
    if is_european:
        _check_european(draft)


def _check_european(draft: Draft) -> None:
    if draft.kind == "american":
        raise fault("The row says both European and American. Keep one.")
    if "knock" in draft.terms:
        message = "'European' is taken for the exercise. The barrier is watched at every close, and not only at expiry."
        draft.notes.append(Note("european_barrier", message))


def _kind_of(draft: Draft, row: TradeRow, said: dict[str, str], filled: list[str]) -> str:
    """For a row that names none: a vanilla, or else the only kind that has all its terms."""
    given = {*said, *(name for name in filled if not _says_nothing(row.entries[name][0]))} - {INITIAL, *SIZES}
    fitting = [kind for kind, terms in TERMS.items() if all(_has_term(name, terms) for name in given)]
    if PLAIN in fitting:
        return PLAIN
    if len(fitting) != 1:
        raise fault(f"The row does not say what it is. Under 'Product', write one of {', '.join(TERMS)}.")
    if "knock" not in said:
        draft.notes.append(Note("assumed_kind", f"No product is named, and the terms are taken as {fitting[0]}'s."))
    return fitting[0]


def _has_term(name: str, terms: dict[str, Term]) -> bool:
    return name in terms or (name in STAND_INS and STAND_INS[name][0] in terms)


def _fill_term(draft: Draft, name: str, term: Term, entry: Entry, notation: Notation) -> None:
    if term.shape in ("rate", "amount"):
        draft.figures[name] = [notation.figure(entry)]
    elif name == "observe_every" and (span := _frequency(entry)):
        draft.every = span
    elif name == "observe_every" and compact(entry.heading.text) != compact(name):
        # Under any header but the API's own, a bare 3 may be months.
        raise entry.refused("is not a frequency. Write monthly, a tenor such as 3m, or steps such as 21bd.")
    else:
        draft.terms[name] = _value(term, entry, notation)


def _frequency(entry: Entry) -> str | None:
    count, unit = tenor(entry.text) or tenor(entry.text + entry.heading.span) or (0.0, "")
    return _FREQUENCIES.get(compact(entry.text), f"{count:.0f}{unit}" if count >= 1 and count.is_integer() else None)


def _value(term: Term, entry: Entry, notation: Notation) -> Any:
    match term.shape:
        case "whole":
            figure = notation.figure(entry)
            if figure.unit or not figure.value.is_integer():
                raise entry.refused("is not a whole number. Correct it.")
            return int(figure.value)
        case "flag":
            if compact(entry.text) not in _FLAGS:
                raise entry.refused("is neither yes nor no. Write one of them.")
            return _FLAGS[compact(entry.text)]
        case "date":
            return notation.date(entry)
        case "dates":
            return [notation.date(each) for each in entry.listed()]
        case "text":
            return entry.text
    try:
        return from_json(entry.text, allow_inf_nan=False)
    except ValueError:
        cure = "Write it as the API takes it, such as [[90, 0], [100, 0], [110, 10]]."
        raise entry.refused(f"cannot be read. {cure}") from None
