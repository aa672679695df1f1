"""Reads a column of dates in one format, whether they are written out or counted."""

import re
from array import array
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

import numpy as np

from app.errors import shown
from app.prices.dates.counts import DAY, as_count, from_epochs, from_serials, is_epoch, is_serial
from app.prices.dates.order import DateCandidates, strptime_day
from app.prices.dates.text import readings, split_time
from app.prices.table import Cell, Cells, as_text, ask
from models.series import Floats

_ISO = re.compile(r"[1-9]\d{3}-\d\d-\d\d(?:[ T]\d\d:\d\d:\d\d(?:\.0+)?(?:Z|[-+]\d\d:?\d\d)?|[ T]\d\d:\d\d)?", re.ASCII)
_DATE_THEN_TIME = re.compile(r"([\w/., -]{5,30}\d)[ T](\d\d?:[\d:.]{2,15}(?: ?[AP]M|Z|[-+][\d:]{4,5})?)")
_FORMATS = ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d")
_SERIAL = "spreadsheet serial"


@dataclass(frozen=True)
class Timestamps:
    """Seconds from 1970 on the file's own clock, NaN where a cell holds no date."""

    seconds: Floats
    format: str
    day_assumed: bool = False


def is_written_date(cell: Cell, date_format: str | None = None) -> bool:
    if date_format and not np.isnan(strptime_day(as_text(cell), date_format)):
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
        day = strptime_day(example.strftime(date_format[:60]), date_format)
        if example.timestamp() / DAY - day in (0, 22):
            return date_format
    problem = f"{shown(date_format)} is not a strftime format with a year and a month."
    raise ask("bad_date_format", problem, "date_format", _FORMATS)


def read_dates(cells: Cells, date_format: str | None, utc_offset: float = 0.0, from_1904: bool = False) -> Timestamps:
    if date_format is None:
        if iso := _iso(cells):
            return iso
        some = cells.values[:: len(cells.values) // 50 + 1]
        counts = [as_count(cell) for cell in some if not is_written_date(cell)]
        if 2 * sum(is_epoch(count) or is_serial(count) for count in counts) >= len(some):
            return _counted(cells, utc_offset, from_1904)
    return _written(cells, date_format)


def _iso(cells: Cells) -> Timestamps | None:
    """The commonest case, left to NumPy."""
    texts = [cell[:19] if isinstance(cell, str) and _ISO.fullmatch(cell) else "NaT" for cell in cells.values]
    try:
        timestamps = np.array(texts, dtype="datetime64[s]")
    except ValueError:
        return None
    blank = np.isnat(timestamps)
    if blank.all() or any(is_written_date(cells.values[index]) for index in np.flatnonzero(blank).tolist()):
        return None
    if texts[int(np.argmin(blank))].startswith("25"):
        return None
    return Timestamps(np.where(blank, np.nan, timestamps.astype(np.int64)), "%Y-%m-%d")


def _counted(cells: Cells, utc_offset: float, from_1904: bool) -> Timestamps:
    counts = np.array([as_count(cell) for cell in cells.values], dtype=float)
    counts[np.isinf(counts)] = np.nan
    seconds = np.full(len(counts), np.nan)
    serials = (counts >= 3_000) & (counts < 80_000)
    if 2 * serials.sum() >= np.isfinite(counts).sum():
        seconds[serials] = from_serials(counts[serials], from_1904)
        return Timestamps(seconds, _SERIAL)
    usable = (np.abs(counts) < 5e18) & (
        (np.abs(counts) >= 1e8) | (counts < 0).any() | (counts % 3600 == 0) & (counts > 0)
    )
    seconds[usable], name, assumed = from_epochs(counts[usable], utc_offset)
    return Timestamps(seconds, name, assumed)


def _written(cells: Cells, date_format: str | None) -> Timestamps:
    # Each distinct date and time is read once: a long file holds many bars or tickers a day.
    distinct: dict[str, int] = {}
    clock = lru_cache(maxsize=100_000)(split_time)
    calendar = lru_cache(maxsize=1_000)(split_time)
    which, times = array("l"), array("d")
    for cell in cells.values:
        text = as_text(cell)
        if plain := _DATE_THEN_TIME.fullmatch(text) if ":" in text else None:
            text, time = calendar(plain[1])[0], clock(plain[2])[1]
        else:
            text, time = split_time(text)
        which.append(distinct.setdefault(text, len(distinct)))
        times.append(time or 0)
    rows = np.unique(which, return_index=True)[1].tolist()
    found = DateCandidates(
        list(distinct), Cells([cells.values[row] for row in rows], [cells.numbers[row] for row in rows], cells.unit)
    )
    if date_format is None:
        days, date_format = found.decided()
    else:
        days = found.as_told(date_format)
    return Timestamps(days[np.array(which, np.intp)] * DAY + np.minimum(times, DAY - 0.001), date_format)
