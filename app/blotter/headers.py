"""Which field a header names, and in what unit.

A header is known only if every word of it is. `Monthly coupon` and `Client side` are not `Coupon` and `Side`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from app.blotter.terms import CHOICE_NAMES, FIGURE_NAMES, TERM_NAMES, names_of
from app.blotter.vocabulary import CURRENCIES, DESCRIPTION, HEADERS, SHARED_SIGNS, SIGNS, SPANS, UNITS, UNSUPPORTED
from app.market.reading.vocabulary import words
from app.prices.numerals import tidy
from app.prices.table import Cell, as_label


@dataclass(frozen=True)
class Heading:
    """`field` is empty for a column that is not read. The lowest `rank` is the best column for its field."""

    text: str
    field: str = ""
    rank: int = 0
    units: frozenset[str] = frozenset()
    currency: str | None = None

    @property
    def span(self) -> str:
        """The unit of time that a bare number counts, if the header gives one."""
        return next((span for span in SPANS if span in self.units), "")

    @property
    def holds_words(self) -> bool:
        return self.field == DESCRIPTION or self.field in CHOICE_NAMES


def compact(text: str) -> str:
    """Without case, spaces or punctuation."""
    return words(text).replace(" ", "")


def sign_in(text: str) -> str | None:
    """The currency of a sign, or the sign itself if several share it."""
    text = tidy(text).lower()
    return next((SIGNS.get(sign, sign) for sign in (*SIGNS, *SHARED_SIGNS) if sign in text), None)


_NAMES = {
    name: (field, rank)
    for field, groups in HEADERS.items()
    for rank, group in enumerate(groups)
    for name in group.split()
} | {compact(name): (name, 0) for name in TERM_NAMES}
_UNITS = {word: unit for unit, listed in UNITS.items() for word in listed.split()} | CURRENCIES
_UNIT = re.compile("|".join(map(re.escape, sorted(_UNITS, key=len, reverse=True))))
_BILINGUAL = re.compile(r"([ -~]+?)\W*([^\x00-\x7f]+)|([^\x00-\x7f]+)\W*([ -~]+)")


def headings(cells: Sequence[Cell]) -> list[Heading]:
    return [_heading(as_label(cell)) for cell in cells]


def is_header(row: Sequence[Heading]) -> bool:
    """Three fields, since a trade's own words, such as `Barrier` and `KO`, may name two."""
    return len({heading.field for heading in row} - {""}) >= 3


@lru_cache(maxsize=4096)
def _heading(text: str) -> Heading:
    if found := _named("no" if text == "#" else compact(text.replace("€", " EUR ").replace("£", " GBP "))):
        return _with_sign(Heading(text, *found))
    if both := _BILINGUAL.fullmatch(text):
        one, other = (_named(compact(half)) for half in both.groups() if half)
        if one and other and one[0] == other[0]:
            return _with_sign(Heading(text, one[0], min(one[1], other[1]), one[2] | other[2]))
    return Heading(text)


def _with_sign(heading: Heading) -> Heading:
    """A sign is no word, but `Position ($)` is money all the same."""
    sign = sign_in(heading.text) if heading.field in FIGURE_NAMES else None
    return replace(heading, currency=next((unit for unit in heading.units if unit.isupper()), sign))


def _named(text: str) -> tuple[str, int, frozenset[str]] | None:
    """The longest name that leaves only units on either side of it."""
    starts = [0, *([unit.end()] if (unit := _UNIT.match(text)) and len(unit[0].encode()) > 1 else [])]
    for start in starts:
        for end in range(min(len(text), start + 40), start, -1):
            name, rest = text[start:end], text[:start] + text[end:]
            # One letter and a unit spell too many other words.
            if name in _NAMES and not _UNIT.sub("", rest) and (len(name) > 1 or rest in ("", "%")):
                field, rank = _NAMES[name]
                # In `Strike (K)`, K names the strike again, and is not thousands.
                said = [word for word in _UNIT.findall(rest) if _NAMES.get(word, ("",))[0] != field]
                units = frozenset(_UNITS[word] for word in said)
                if all(_suits(unit, field) for unit in units):
                    return field, rank, units
    return None


def _suits(unit: str, field: str) -> bool:
    """`Underlying price` is not the underlying, nor `Rebate p.a.` the rebate, nor `Coupon (M)` in millions."""
    if unit[:2] == "1e" and field in (*names_of("rate"), "participation"):
        return False
    if unit == "yearly":
        return field in names_of("rate") or field == UNSUPPORTED
    return field == UNSUPPORTED or field in (("maturity", "observe_every") if unit in SPANS else FIGURE_NAMES)
