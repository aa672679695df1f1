"""Settles the order of day, month and year for a whole column, and asks where nothing in it does."""

import re
from array import array
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError, shown
from app.prices.dates.text import readings
from app.prices.numerals import tidy
from app.prices.table import Cells, as_text, ask
from models.series import Floats

_BUDDHIST_ERA = 543
_ORDINAL_OF_1970 = 719_163


def strptime_day(text: str, date_format: str) -> float:
    """Days from 1970, or NaN."""
    try:
        return float(datetime.strptime(tidy(text), date_format).toordinal() - _ORDINAL_OF_1970)  # noqa: DTZ007
    except ValueError:
        return np.nan


class DateCandidates:
    """Every way to read each of a column's distinct dates. `texts` are `cells` without their times."""

    def __init__(self, texts: list[str], cells: Cells) -> None:
        self.texts, self.cells = texts, cells
        self.forms: dict[str, str] = {}
        parts: dict[str, array[int]] = {}
        for index, text in enumerate(texts):
            for order, (year, month, day, form) in readings(text).items():
                if order not in parts:
                    parts[order], self.forms[order] = array("l", [0]) * len(texts), form
                parts[order][index] = 10**8 + year * 10_000 + month * 100 + min(day, 99)
        # For each order, 1YYYYMMDD, or 0 where the text cannot be read so.
        self.packed = {order: np.array(values) for order, values in parts.items()}
        # Taiwan's year 113 is 2024. Its year 99 is told from 1999 only by a three-digit year beside it.
        self.from_1912 = bool((self.under("roc") > 0)[self.under(*self.packed.keys() - {"roc"}) == 0].any())
        self.dated = self.under(*self.packed) > 0

    def under(self, *orders: str) -> NDArray[np.int64]:
        """Each date by the first of these orders that reads it."""
        packed = np.zeros(len(self.texts), np.int64)
        for order in filter(self.packed.__contains__, orders):
            packed = np.where(packed > 0, packed, self.packed[order])
        return packed

    def as_told(self, date_format: str) -> Floats:
        """The format may leave out the time. Its separators need not match, since only the order is in doubt."""
        order = "".join(re.findall("%-?([ymd])", date_format.lower().replace("%b", "%m")))[:3]
        orders = [order] if order != "ymd" else ["roc" if self.from_1912 else order, "fixed"]
        # A workbook's own date cells and named months have no order to get wrong.
        certain = self.cells.unit == "row" or "%b" in self.forms.get("fixed", "").lower()
        days, fixed = _days(self.under(*orders)), _days(self.under("fixed"))
        for index in np.flatnonzero(np.isnan(days)).tolist():
            whole, text = as_text(self.cells.values[index]), self.texts[index]
            day = np.fmax(strptime_day(whole, date_format), strptime_day(text, date_format))
            days[index] = fixed[index] if np.isnan(day) and certain else day
            if np.isnan(days[index]) and self.dated[index]:
                problem = f"The date {self.cells.quote(index)} does not fit the format {shown(date_format)}."
                raise ask("bad_date", problem, "date_format", [way[3] for way in readings(text).values()])
        return days

    def decided(self) -> tuple[Floats, str]:
        """The days from 1970 and their format."""
        dated = self.dated
        if not dated.any():
            return np.full(len(dated), np.nan), ""
        orders = sorted(self.packed.keys() - {"fixed", "month", "" if self.from_1912 else "roc"})
        options = {
            self.forms[order]: _days(self.under(order, "fixed", "month")) for order in orders or [min(self.packed)]
        }
        faults = {form: np.flatnonzero(np.isnan(days) & dated) for form, days in options.items()}
        valid = {form: days for form, days in options.items() if not len(faults[form])}
        if not valid:
            nearest = min(faults, key=lambda form: len(faults[form]))
            raise RefusalError(
                "bad_date",
                f"{self.cells.quote(faults[nearest][0])} is no date in the format of the others, {nearest}. "
                "Correct it, or send date_format.",
            )
        form = _likeliest({form: days[dated] for form, days in valid.items()})
        if form is None:
            one, other = list(valid.values())[:2]
            index = int(np.argmax((one != other) & dated))
            days = " or ".join(dict.fromkeys(str(np.datetime64(int(days[index]), "D")) for days in valid.values()))
            problem = f"The date {self.cells.quote(index)} may be {days}, and no other row tells which."
            raise ask("ambiguous_dates", problem, "date_format", valid)
        self._check_uniform(valid[form][dated], form)
        return valid[form], form

    def _check_uniform(self, days: Floats, form: str) -> None:
        fixed = self.under("fixed") > 0
        # A spreadsheet in the wrong locale turns some dates into its own, day and month swapped, and leaves the rest.
        if fixed.any() and (others := self.dated & ~fixed).any() and _breaks(days):
            one, other = self.cells.quote(int(np.argmax(fixed))), self.cells.quote(int(np.argmax(others)))
            raise RefusalError(
                "mixed_date_formats",
                f"The dates {one} and {other} are in different formats, and together are out of order, so day and "
                "month may be swapped in some. Write all dates the same way.",
            )
        # "Jan 24" is a month only if months follow one another. Otherwise it is a day without its year.
        if "%d" not in form and "%y" in form and not (len(days) > 2 and np.median(np.abs(np.diff(days))) < 100):
            first = self.cells.quote(int(np.argmax(self.dated)))
            raise RefusalError("bad_date", f"The date {first} lacks a day or a year. Export whole dates.")


def _days(packed: NDArray[np.int64]) -> Floats:
    """Days from 1970, NaN where the calendar has no such day."""
    year, month, day = packed // 10_000 % 10_000, packed // 100 % 100, packed % 100
    known = year[year > 0]
    if len(known) and known.min() >= 2500 and known.max() < 2600:
        year = year - _BUDDHIST_ERA
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    real = (year > 0) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days.astype(np.int64), np.nan)


def _breaks(days: Floats) -> int:
    """How often the dates go against their main direction."""
    steps = np.diff(days)
    return int(min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)))


def _evenness(days: Floats) -> float:
    """The share of the time covered that lies in steps of the usual length."""
    steps = np.diff(np.unique(days))
    return float(steps[steps <= max(2.2 * np.median(steps), 14)].sum() / steps.sum()) if len(steps) else 1.0


def _likeliest(options: dict[str, Floats]) -> str | None:
    """The one format that makes a price history of the dates, if the others plainly do not."""
    first = next(iter(options))
    if all(np.array_equal(days, options[first]) for days in options.values()):
        return first
    if len(options[first]) > 1:
        steps = {form: np.median(np.diff(np.sort(days))) for form, days in options.items()}
        if min(steps.values()) < 40:
            options = {form: days for form, days in options.items() if steps[form] < 300}
    if len(options) > 1 and len(next(iter(options.values()))) >= 6:
        options = {form: days for form, days in options.items() if not _breaks(days)} or options
        evenness = {form: _evenness(days) for form, days in options.items()}
        if max(evenness.values()) > 0.95:
            options = {form: days for form, days in options.items() if evenness[form] > 0.6}
    # Nobody puts the month first between dots, and a two-digit year follows a month's name.
    unusual = r"%m\. ?%d\.|%y\W*%[bB]"
    left = [form for form in options if not re.match(unusual, form)] or list(options)
    return min(left) if all(np.array_equal(options[form], options[min(left)]) for form in left) else None
