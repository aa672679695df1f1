"""Reads a column of dates in one format, and asks where day and month cannot be told apart."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from app.errors import RefusalError, shown
from app.prices.date_numbers import DAY, as_count, from_epochs, from_serials, is_epoch, is_serial
from app.prices.date_text import Readings, readings, split_time
from app.prices.numerals import tidy
from app.prices.table import Cell, Cells, as_text, ask
from models.series import Floats

_ISO = re.compile(r"[1-9]\d{3}-\d\d-\d\d(?:[ T]\d\d:\d\d:\d\d(?:\.0+)?(?:Z|[-+]\d\d:?\d\d)?|[ T]\d\d:\d\d)?", re.ASCII)
_FORMATS = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d")
_SERIAL = "spreadsheet serial"
_BUDDHIST_ERA = 543


@dataclass(frozen=True)
class Moments:
    """Seconds from 1970 on the file's own clock, NaN where a cell holds no date."""

    seconds: Floats
    format: str
    day_assumed: bool = False


def is_written_date(cell: Cell, date_format: str | None = None) -> bool:
    if date_format and not np.isnan(_strptime(as_text(cell), date_format)):
        return True
    return bool(readings(split_time(as_text(cell))[0]))


def could_be_date(cell: Cell, date_format: str | None) -> bool:
    return is_written_date(cell, date_format) or is_epoch(count := as_count(cell)) or is_serial(count)


def checked_format(date_format: str | None) -> str | None:
    """The strftime format, or None for the names that `read_as` gives to dates that need none."""
    if date_format is None or date_format == _SERIAL or date_format.startswith("epoch") or date_format == "%s":
        return None
    example = datetime(2021, 11, 23, tzinfo=UTC)
    with suppress(ValueError, re.error):
        # A format without the day reads as the first of the month.
        day = _strptime(example.strftime(date_format[:60]), date_format)
        if example.timestamp() / DAY - day in (0, 22):
            return date_format
    problem = f"{shown(date_format)} is not a strftime format with a year and a month."
    raise ask("bad_date_format", problem, "date_format", _FORMATS)


def read_dates(cells: Cells, date_format: str | None, utc_offset: float = 0.0) -> Moments:
    if date_format is None:
        if iso := _iso(cells):
            return iso
        some = cells.values[:: len(cells.values) // 50 + 1]
        counts = [as_count(cell) for cell in some if not is_written_date(cell)]
        if 2 * sum(is_epoch(count) or is_serial(count) for count in counts) >= len(some):
            return _counted(cells, utc_offset)
    return _written(cells, date_format)


def _iso(cells: Cells) -> Moments | None:
    """The commonest case, left to NumPy."""
    texts = [cell[:19] if isinstance(cell, str) and _ISO.fullmatch(cell) else "NaT" for cell in cells.values]
    try:
        moments = np.array(texts, dtype="datetime64[s]")
    except ValueError:
        return None
    blank = np.isnat(moments)
    if blank.all() or any(is_written_date(cells.values[index]) for index in np.flatnonzero(blank).tolist()):
        return None
    if texts[int(np.argmin(blank))].startswith("25"):
        return None
    return Moments(np.where(blank, np.nan, moments.astype(np.int64)), "%Y-%m-%d")


def _counted(cells: Cells, utc_offset: float) -> Moments:
    counts = np.array([as_count(cell) for cell in cells.values], dtype=float)
    counts[np.isinf(counts)] = np.nan
    seconds = np.full(len(counts), np.nan)
    serials = (counts >= 3_000) & (counts < 80_000)
    if 2 * serials.sum() >= np.isfinite(counts).sum():
        seconds[serials] = from_serials(counts[serials])
        return Moments(seconds, _SERIAL)
    usable = (np.abs(counts) < 5e18) & (
        (np.abs(counts) >= 1e8) | (counts < 0).any() | (counts % 3600 == 0) & (counts > 0)
    )
    seconds[usable], name, assumed = from_epochs(counts[usable], utc_offset)
    return Moments(seconds, name, assumed)


def _written(cells: Cells, date_format: str | None) -> Moments:
    # Each distinct date is read once: a long file holds many bars or tickers a day.
    distinct: dict[str, int] = {}
    which, times = np.empty(len(cells.values), np.intp), np.zeros(len(cells.values))
    for index, cell in enumerate(cells.values):
        text, time = split_time(as_text(cell))
        which[index], times[index] = distinct.setdefault(text, len(distinct)), min(time or 0, DAY - 0.001)
    rows = np.unique(which, return_index=True)[1].tolist()
    found = [readings(text) for text in distinct]
    if date_format is None:
        days, date_format = _decided(found, rows, cells)
    else:
        days = _as_told(list(distinct), found, rows, cells, date_format)
    return Moments(days[which] * DAY + times, date_format)


def _strptime(text: str, date_format: str) -> float:
    try:
        return float(datetime.strptime(tidy(text), date_format).toordinal() - 719_163)  # noqa: DTZ007
    except ValueError:
        return np.nan


def _as_told(texts: list[str], found: list[Readings], rows: list[int], cells: Cells, date_format: str) -> Floats:
    """The format may leave out the time. Its separators need not match, since only the order is in doubt."""
    order = "".join(re.findall("%-?([ymd])", date_format.lower().replace("%b", "%m")))[:3]
    if order == "ymd" and _counts_from_1912(found):
        order = "roc"
    days = _days([ways.get(order) or (ways.get("fixed") if order == "ymd" else None) for ways in found])
    for index in np.flatnonzero(np.isnan(days)).tolist():
        whole = as_text(cells.values[rows[index]])
        day = np.fmax(_strptime(whole, date_format), _strptime(texts[index], date_format))
        # A workbook's own date cells and named months have no order to get wrong.
        if np.isnan(day) and (fixed := found[index].get("fixed")) and (cells.unit == "row" or "%b" in fixed[3].lower()):
            day = _days([fixed])[0]
        if np.isnan(day) and found[index]:
            problem = f"The date {cells.quote(rows[index])} does not fit the format {shown(date_format)}."
            raise ask("bad_date", problem, "date_format", [way[3] for way in found[index].values()])
        days[index] = day
    return days


def _counts_from_1912(found: list[Readings]) -> bool:
    """Taiwan's year 113 is 2024. Its year 99 is told from 1999 only by a three-digit year beside it."""
    return any(ways.keys() == {"roc"} for ways in found)


def _days(dates: list[tuple[int, int, int, str] | None]) -> Floats:
    """Days from 1970, NaN where the calendar has no such day."""
    year, month, day = np.array([(0, 0, 0) if on is None else on[:3] for on in dates], dtype=np.int64).reshape(-1, 3).T
    known = year[year > 0]
    if len(known) and known.min() >= 2500 and known.max() < 2600:
        year = year - _BUDDHIST_ERA
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    real = (year > 0) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(real, days.astype(np.int64), np.nan)


def _decided(found: list[Readings], rows: list[int], cells: Cells) -> tuple[Floats, str]:
    dated = np.array([bool(ways) for ways in found])
    if not dated.any():
        return np.full(len(found), np.nan), ""
    orders = {order for ways in found for order in ways} - {"fixed", "month"}
    if not _counts_from_1912(found):
        orders.discard("roc")
    options: dict[str, Floats] = {}
    for order in sorted(orders) or ["fixed"]:
        ways = [on.get(order) or on.get("fixed") or on.get("month") for on in found]
        shown_as = next(on[order] for on in found if order in on) if orders else next(filter(None, ways))
        options[shown_as[3]] = _days(ways)
    faults = {form: np.flatnonzero(np.isnan(days) & dated) for form, days in options.items()}
    valid = {form: days for form, days in options.items() if not len(faults[form])}
    if not valid:
        nearest = min(faults, key=lambda form: len(faults[form]))
        raise RefusalError(
            "bad_date",
            f"{cells.quote(rows[faults[nearest][0]])} is no date in the format of the others, {nearest}. "
            "Correct it, or send date_format.",
        )
    form = _likeliest({form: days[dated] for form, days in valid.items()})
    if form is None:
        one, other = list(valid.values())[:2]
        index = int(np.argmax((one != other) & dated))
        days = " or ".join(dict.fromkeys(str(np.datetime64(int(days[index]), "D")) for days in valid.values()))
        problem = f"The date {cells.quote(rows[index])} may be {days}, and no other row tells which."
        raise ask("ambiguous_dates", problem, "date_format", valid)
    _check_uniform(found, rows, cells, valid[form], form, dated)
    return valid[form], form


def _check_uniform(
    found: list[Readings], rows: list[int], cells: Cells, days: Floats, form: str, dated: NDArray[np.bool_]
) -> None:
    fixed = np.array(["fixed" in ways for ways in found])
    # A spreadsheet in the wrong locale turns some dates into its own, day and month swapped, and leaves the rest.
    if fixed.any() and (dated & ~fixed).any() and _breaks(days[dated]):
        one, other = rows[int(np.argmax(fixed))], rows[int(np.argmax(dated & ~fixed))]
        raise RefusalError(
            "mixed_date_formats",
            f"The dates {cells.quote(one)} and {cells.quote(other)} are in different formats, and together are out "
            "of order, so day and month may be swapped in some. Write all dates the same way.",
        )
    # "Jan 24" is a month only if months follow one another. Otherwise it is a day without its year.
    if "%d" not in form and "%y" in form and not (dated.sum() > 2 and np.median(np.abs(np.diff(days[dated]))) < 100):
        first = cells.quote(rows[int(np.argmax(dated))])
        raise RefusalError("bad_date", f"The date {first} lacks a day or a year. Export whole dates.")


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
