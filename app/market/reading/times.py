"""Columns of dates and of maturities."""

import math
import re
from datetime import date, timedelta

from app.calendars.maturities import is_date as is_iso
from app.errors import ApiWarning
from app.market.reading.grid import Column, bad_entry
from app.market.reading.shapes import UNITS, tenor
from app.market.reading.vocabulary import any_of, words
from app.prices.dates.counts import DAY, as_count
from app.prices.dates.parsing import read_dates
from app.prices.dates.text import readings, split_time
from app.prices.table import ask

_EPOCH = date(1970, 1, 1)
_DAYS_IN = {"d": 1, "w": 7, "m": 365 / 12, "y": 365, "": 365}
# Nobody puts the month first between dots, and a two-digit year follows a month's name.
_UNUSUAL = re.compile(r"%m\. ?%d\.|%y\W*%[bB]")
_ANNOUNCED = any_of("report(ed)? announce[a-z]* release earnings 公告 披露")
_EARLIEST_CLOSE = 15 * 3600
_NO_DATE = "is not a date with a day, a month and a year. Write it as 2027-03-19, or delete the line."


def dates(column: Column, date_format: str | None, from_1904: bool) -> list[str]:
    # A spreadsheet's serials, from 1954 on.
    if all(20_000 <= as_count(cell) < 80_000 for cell in column.values):
        date_format = None
    # One format may be given for several files, and those in ISO need none.
    elif date_format is None or (all(map(is_iso, column.texts)) and not date_format.startswith("%Y")):
        date_format = only_format(column)
    found = []
    for index, seconds in enumerate(read_dates(column, date_format, from_1904=from_1904).seconds.tolist()):
        if math.isnan(seconds) or (date_format and not re.search("%-?[dj]", date_format)):
            raise bad_entry("date", column, index, _NO_DATE)
        if not -70 < seconds / DAY / 365.25 < 230:
            raise bad_entry("date", column, index, "is not between 1900 and 2200. Correct its year.")
        found.append(str(_EPOCH + timedelta(seconds // DAY)))
    return found


def only_format(column: Column) -> str | None:
    """The one order of day, month and year that fits every cell. None if the cells leave no doubt."""
    cells = [date_ways(text) for text in column.texts]
    orders = set(cells[0])
    for index, ways in enumerate(cells):
        if not ways:
            raise bad_entry("date", column, index, _NO_DATE)
        if not (orders := orders & ways.keys()):
            raise bad_entry("date", column, index, "is not in the format of those above. Write them all alike.")
    forms = {order: cells[0][order][1] for order in sorted(orders)}
    forms = {order: form for order, form in forms.items() if not _UNUSUAL.match(form)} or forms
    for index, ways in enumerate(cells):
        if len(meant := sorted({ways[order][0] for order in forms})) > 1:
            problem = f"The date {column.quote(index)} may be {' or '.join(meant)}, and no other line tells which."
            raise ask("ambiguous_dates", problem, "date_format", forms.values())
    return None if "fixed" in forms or "roc" in forms else next(iter(forms.values()))


def date_ways(text: str) -> dict[str, tuple[str, str]]:
    """The date and the format under each order. 31 June counts, or a slip would settle the order wrongly."""
    found = readings(split_time(text)[0])
    # 202703 is a future's month.
    if "ym" in found:
        return {}
    return {
        order: (f"{year}-{month:02}-{day:02}", form)
        for order, (year, month, day, form) in found.items()
        if order != "month" and 0 < month <= 12 and 0 < day <= 31 and (order != "roc" or len(found) == 1)
    }


def check_event_times(column: Column) -> list[ApiWarning]:
    """An event counts at the first close that reflects it, which for an evening's news is the next day's."""
    for index, text in enumerate(column.texts):
        if (split_time(text)[1] or 0) >= _EARLIEST_CLOSE:
            reason = "may be after the close. Give the day of the first close that reflects the event, with no time."
            raise bad_entry("date", column, index, reason)
    if not _ANNOUNCED.search(words(column.header)):
        return []
    message = f"If {column.label} holds announcements made after the close, give the next trading day for each."
    return [ApiWarning("announcement_dates", message)]


def maturities(column: Column, date_format: str | None, from_1904: bool) -> list[str]:
    counts = {index: count for index, cell in enumerate(column.values) if 0 <= (count := as_count(cell)) < 20_000}
    header = words(column.header)
    unit = next((unit for unit, names in UNITS.items() if re.search(rf"\b(?:{names})\b", header)), "")
    unit = unit or ("d" if "天" in header else "")
    # 1, 3, 6 and 12 are months as often as years, but nobody writes a quarter of a month.
    if counts and not unit and not any(0 < count < 1 for count in counts.values()):
        reason = "has no unit. Write it as a tenor (30d, 3m, 1y), or head the column 'Years', 'Months' or 'Days'."
        raise bad_entry("maturity", column, min(counts), reason)
    found = {}
    for index, text in enumerate(column.texts):
        if span := (counts[index], unit or "y") if index in counts else tenor(text):
            found[index] = _tenor(*span, column, index)
        elif not readings(split_time(text)[0]) and not date_format and not as_count(text) > 0:
            reason = "cannot be read. Write a date (2027-03-19) or a tenor (30d, 2w, 3m, 1y)."
            raise bad_entry("maturity", column, index, reason)
    if dated := [index for index in range(len(column.values)) if index not in found]:
        found |= zip(dated, dates(column.only(dated), date_format, from_1904), strict=True)
    return [found[index] for index in sorted(found)]


def _tenor(count: float, unit: str, column: Column, index: int) -> str:
    if unit == "y" and count > 100:
        raise bad_entry("maturity", column, index, "is more than 100 years. Write a date, or a tenor such as 180d.")
    if count.is_integer():
        return f"{count:.0f}{unit}"
    if unit != "y":
        raise bad_entry("maturity", column, index, "is not a whole number. Write it in days, such as 45d.")
    return f"{count:.9f}".rstrip("0").rstrip(".")


def position(key: str) -> tuple[str, float]:
    """A scale and a place on it. Dates, steps and tenors cannot be compared without a valuation date."""
    if is_iso(key):
        return "date", date.fromisoformat(key).toordinal()
    count = key.rstrip("bdwmy")
    unit = key[len(count) :]
    return ("steps", float(count)) if unit == "bd" else ("days", round(float(count) * _DAYS_IN[unit], 6))
