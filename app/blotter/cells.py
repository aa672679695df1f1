"""One cell under its header, as a figure, a date or a maturity."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from app.blotter.formats import Percent
from app.blotter.headers import Heading, sign_in
from app.blotter.notes import fault
from app.blotter.vocabulary import CURRENCIES, UNITS
from app.errors import RefusalError, shown
from app.market.reading import times
from app.market.reading.grid import Column
from app.market.reading.shapes import share, tenor
from app.prices.dates.counts import as_count
from app.prices.dates.text import split_time
from app.prices.numerals import parse_number, tidy
from app.prices.table import Cell, as_text

_SCALES = {word: unit for unit, words in UNITS.items() if unit[:2] == "1e" for word in words.split() if word.isalpha()}
_SCALED = re.compile(rf"(.*\d) ?({'|'.join(_SCALES)})(\)?)", re.IGNORECASE)
_CURRENCY = re.compile("|".join(CURRENCIES), re.IGNORECASE)
_FIRST_SERIAL = 20_000


class Figure(NamedTuple):
    """`unit` is the cell's own and `header` its column's. Under the unit `percent`, 103% has the value 1.03."""

    value: float
    unit: Literal["", "percent", "money"]
    header: Literal["", "percent", "price"]
    currency: str | None
    quoted: str

    def refused(self, reason: str) -> RefusalError:
        return fault(f"{self.quoted} {reason}")


class Entry(NamedTuple):
    cell: Cell
    heading: Heading

    @property
    def text(self) -> str:
        return as_text(self.cell) + "%" * isinstance(self.cell, Percent)

    @property
    def quoted(self) -> str:
        return f"{shown(self.text)} under {shown(self.heading.text)}"

    @property
    def numeral(self) -> Cell:
        """Without a percent sign or a word for thousands."""
        if not isinstance(self.cell, str):
            return self.cell
        text = share(self.cell)[0]
        return scaled[1] + scaled[3] if (scaled := _SCALED.fullmatch(text)) else text

    def refused(self, reason: str) -> RefusalError:
        return fault(f"{self.quoted} {reason}")

    def listed(self) -> list["Entry"]:
        """The dates of a list. A comma or a space may also stand inside one."""
        parts = [self.text]
        for separator in (r"[;；|、\n]", "[,，]", r"\s"):
            if len(parts) == 1 and not times.date_ways(parts[0]):
                parts = [part.strip(" \"'") for part in re.split(separator, parts[0].strip("[]")) if part.strip()]
        return [Entry(part, self.heading) for part in parts]


def times_ten(number: float, power: int) -> float:
    """103% is 1.03 to the last digit."""
    return float(Decimal(repr(number)).scaleb(power))


def currency_in(text: str) -> str | None:
    return CURRENCIES.get(found[0].lower()) if (found := _CURRENCY.search(text)) else None


def currency_of(text: str) -> str | None:
    """By its code, its name or its sign. A code that is not listed is kept, so that it passes for no other."""
    code = re.search(r"(?<![a-z])(?!pts)[a-z]{3}(?![a-z])", text, re.IGNORECASE)
    return currency_in(text) or sign_in(text) or (code[0].upper() if code else None)


def as_column(cells: Iterable[tuple[int, Cell]], header: str = "") -> Column:
    pairs = list(cells)
    return Column([cell for _, cell in pairs], [line for line, _ in pairs], "line", header, 0)


def has_open_order(text: str) -> bool:
    """Whether it is a date whose day and month only the rest of the file can tell apart."""
    return not times.date_ways(text).keys().isdisjoint(("dmy", "mdy")) and not 0 < as_count(text) < 1e6


@dataclass(frozen=True)
class Notation:
    """How the whole file writes its numbers and dates."""

    mark: str
    date_format: str | None
    from_1904: bool
    _dates: dict[str, str] = field(default_factory=dict)

    def figure(self, entry: Entry) -> Figure:
        text, units = tidy(entry.text), entry.heading.units
        number, sign = float(parse_number(entry.numeral, self.mark)), share(text)[1]
        if not math.isfinite(number):
            if math.isfinite(parse_number(entry.numeral, "," if self.mark == "." else ".")):
                raise entry.refused(f"is not written with the file's decimal mark {self.mark!r}. Write all alike.")
            raise entry.refused("is not a number. Correct it.")
        scaled = _SCALED.fullmatch(text)
        scales = {unit for unit in units if unit[:2] == "1e"} | ({_SCALES[scaled[2].lower()]} if scaled else set())
        if len(scales) + bool(sign) > 1:
            raise entry.refused("has one unit, and its header another. Keep one.")
        power = {"%": -2, "bp": -4}[sign] if sign else sum(int(scale[2:]) for scale in scales)
        currency = currency_of(as_text(entry.numeral)) if isinstance(entry.numeral, str) else None
        currency = currency or entry.heading.currency
        is_money = isinstance(entry.numeral, str) and re.search(r"[^\d\s.,'()*eE+-]", entry.numeral)
        return Figure(
            times_ten(number, power),
            "percent" if sign else "money" if is_money else "",
            "percent" if "percent" in units else "price" if "price" in units or currency else "",
            currency,
            entry.quoted,
        )

    def date(self, entry: Entry) -> str:
        if (text := entry.text) not in self._dates:
            # A two-digit year leaves a date's order open even where its month has a name.
            form = self.date_format if has_open_order(text) or not times.date_ways(text) else None
            try:
                self._dates[text] = times.dates(as_column([(0, split_time(text)[0])]), form, self.from_1904)[0]
            except RefusalError:
                raise entry.refused("is not a date with a day, a month and a year. Write it as 2027-03-19.") from None
        return self._dates[text]

    def maturity(self, entry: Entry) -> str:
        """A date or a tenor, as a contract takes it."""
        if tenor(entry.text) is None and not 0 <= as_count(entry.text) < _FIRST_SERIAL:
            return self.date(entry)
        try:
            return times.maturities(as_column([(0, entry.text)], entry.heading.span), None, False)[0]
        except RefusalError:
            raise entry.refused("is not a whole tenor with its unit. Write one such as 90d, 6m or 2y.") from None
