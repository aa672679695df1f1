"""Chooses the columns that say when each row is."""

import re
from dataclasses import dataclass

import numpy as np

from app.errors import ApiWarning, RefusalError, shown
from app.prices.columns.layout import Column, TableLayout, is_counter
from app.prices.columns.shapes import follows
from app.prices.dates.counts import DAY, as_count, is_serial
from app.prices.dates.parsing import could_be_date, is_written_date, read_dates
from app.prices.dates.text import is_month_name
from app.prices.headers import meaning
from app.prices.numerals import is_missing
from app.prices.table import Cells, as_text
from models.series import Floats

_DATE_ROLES = ("date", "time", "day", "month", "year")
_GRID_MONTHS = 3  # one or two may be tickers, such as MAR
_LOST = re.compile(r"#+|\d([.,]\d{1,5})?E\+(0?[7-9]|1\d)", re.IGNORECASE)  # what a narrow spreadsheet column shows


@dataclass(frozen=True)
class DateColumns:
    """`dates` holds every column of dates, best first. `parts` is year, month and day, if they stand apart."""

    dates: list[Column]
    parts: list[Column]
    time: Column | None

    @property
    def taken(self) -> set[int]:
        return {column.index for column in [*self.dates, *self.parts, self.time] if column}

    def beside(self, price: Column) -> list[Column]:
        """The columns that date a price. Series set side by side each have their own, on their left."""
        if not self.dates:
            return self.parts
        best = self.dates[0]
        left = [
            column
            for column in self.dates
            if column.index < price.index and column.role == best.role and column.kind == best.kind
        ]
        between = max(left, key=lambda column: column.index, default=best)
        alike = between.label.startswith(_stem(best)) or _name_one_series(between, price)
        return [between if alike and between.index - best.index > 1 else best]

    def warnings(self, price: Column) -> list[ApiWarning]:
        """Whether another column has other dates, and as good a claim by its name."""
        used = self.beside(price)[0]
        for other in () if _name_one_series(used, price) else self.dates:
            side_by_side = _stem(other) == _stem(used) and abs(other.index - used.index) > 1
            if other is not used and _rank(other) == _rank(used) and not side_by_side and _differ(other, used):
                message = (
                    f"The dates come from {shown(used.label)}, and {shown(other.label)} has other ones. If those are "
                    f"the days of the prices, remove {shown(used.label)} and upload the file with mode=replace."
                )
                return [ApiWarning("date_column_assumed", message)]
        return []


def find_date_columns(layout: TableLayout, date_format: str | None) -> DateColumns:
    columns = layout.columns
    dates = [column for column in columns if _holds_dates(column, layout, date_format)]
    dates.sort(key=_rank)
    by_role = {
        column.role: column for column in reversed(columns) if column.kind != "empty" and not column.meaning.rest
    }
    parts = []
    if not dates and {"year", "month"} <= by_role.keys():
        parts = [by_role[role] for role in ("year", "month", "day") if role in by_role]
    clocks = [
        column
        for column in columns
        if column.kind == "time" or (column.role == "time" and column.kind == "number" and column not in dates)
    ]
    if not dates and not parts:
        _check_undated(layout)
        return DateColumns([], [], None)
    return DateColumns(dates, parts, next(iter(clocks), None))


def undated_warnings(layout: TableLayout, price: Column) -> list[ApiWarning]:
    """Any column that neither its name nor its numbers explain may be what is left of the dates."""
    for column in layout.columns:
        unknown = column.role in ("", "event") and column.kind != "empty" and column is not price
        if unknown and not is_counter(column.head) and not (column.kind == "number" and follows(column, price)):
            message = (
                f"No dates were found, so the first row is taken for the oldest. If {shown(column.label)} should hold "
                "the dates, export them like 2024-01-31 and upload the file with mode=replace."
            )
            return [ApiWarning("date_column_assumed", message)]
    return []


def _rank(column: Column) -> tuple[bool, ...]:
    """The best column of dates is least. Words that are not known may name another day, such as an announcement's."""
    constant = len(set(column.sample)) == 1
    return column.role == "event", constant, column.kind != "date", column.role != "date", bool(column.meaning.rest)


def _differ(one: Column, other: Column) -> bool:
    try:
        first, second = (read_dates(Cells(c.head, range(len(c.head)), ""), None).seconds // DAY for c in (one, other))
    except RefusalError:
        return one.head != other.head
    return bool((np.abs(first - second) > 0).any())


def _name_one_series(dates: Column, price: Column) -> bool:
    return bool(price.meaning.rest) and dates.meaning.rest == price.meaning.rest


def _stem(column: Column) -> str:
    return re.split(r"[ ._#]", column.label)[0]


def _holds_dates(column: Column, layout: TableLayout, date_format: str | None) -> bool:
    if column.kind != "number":
        return column.kind == "date"
    cells = [cell for cell in column.head if not is_missing(cell)][:40]
    # pandas heads its index "index", or "Price" when the columns have two levels.
    index = column.label.lower() == "index" or (column.index == 0 and column.label.lower() == "price")
    if column.role not in (*_DATE_ROLES, "event", "") and not index:
        return False
    if not cells or sum(could_be_date(cell, date_format) for cell in cells) < 0.8 * len(cells):
        return False
    counts = np.array([as_count(cell) for cell in cells])
    counts = counts[np.isfinite(counts)]
    if column.role in _DATE_ROLES:
        # 153000 under "Time" is a time of day when there is a date column too.
        beside = any(other.role == "date" and other is not column for other in layout.columns)
        return not (column.role == "time" and beside and bool((counts < 240_000).all()))
    # Without a telling name, numbers are dates only if they advance like dates: a volume or a price does not.
    if sum(other.kind == "number" for other in layout.columns) < 2 or not len(counts):
        return False
    if any(other.kind == "date" and other.role != "event" for other in layout.columns):
        return len(counts) > 2 and counts.min() > 1e8 and _advances(counts)
    if counts.min() > 1e7 and all(is_written_date(cell, date_format) for cell in cells):
        return True
    if is_serial(counts[0]):
        return column.index == 0 and len(counts) > 2 and _advances(counts) and bool(np.abs(np.diff(counts)).max() < 35)
    on_the_minute = bool((counts % 60 == 0).all())
    return on_the_minute or (_advances(counts) and (len(counts) > 4 or column.index == 0))


def _advances(counts: Floats) -> bool:
    steps = np.diff(counts)
    return bool(max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps) and (steps.any() or not len(steps)))


def _check_undated(layout: TableLayout) -> None:
    """Dates that cannot be read must not turn a file into an undated one, which may be in reverse order."""
    across, down = [column.label for column in layout.columns], map(as_text, layout.columns[0].head)
    if max(len(set(filter(is_month_name, names))) for names in (across, down)) >= _GRID_MONTHS:
        raise RefusalError(
            "calendar_grid",
            "The file is a calendar grid, with the months along one side and the days or years along the other. "
            "Rearrange it as one column of whole dates and one of prices.",
        )
    series = sum(column.kind == "number" and not is_counter(column.head) for column in layout.columns)
    for column in layout.columns:
        cells = [text for text in map(as_text, column.head) if text.lower() not in ("", "null", "none", "nat")]
        if not cells and column.role == "date" and layout.table.has_formulas:
            raise RefusalError(
                "uncalculated_formulas",
                f"The column {shown(column.label)} has no dates, and the workbook has formulas that may never have "
                "been calculated. Open it in a spreadsheet and save it.",
            )
        lost = [cell for cell in cells if _LOST.fullmatch(cell)]
        if column.role in (*_DATE_ROLES, "event", "") and len(lost) > len(cells) / 2 >= len(set(lost)) > 0:
            raise RefusalError(
                "bad_date",
                f"No column holds dates that can be read: {shown(column.label)} has {shown(lost[0])}, as a spreadsheet "
                "writes dates that do not fit their column. Widen it, show dates like 2024-01-31 and export again.",
            )
        # "Data" may head the only series. Beside another one, it heads dates that were turned into numbers.
        named = column.role in _DATE_ROLES or (series > 1 and meaning(column.label).role == "date")
        named = named and not is_counter(column.head)
        digits = [re.sub(r"\D", "", cell) for cell in cells[:40]] if series > 1 and not column.role else []
        mangled = sum(len(text) > 6 and is_written_date(text) for text in digits) > max(0.8 * len(digits), 2)
        varied = len({cell for cell in cells if not is_missing(cell)}) > max(len(cells) / 2, 1)
        mangled = mangled or (series > 1 and not column.role and _counts_years_down(cells))
        if cells and (mangled or named or (column.kind in ("text", "time") and varied)):
            raise RefusalError(
                "bad_date",
                f"No column holds dates that can be read: {shown(column.label)} starts with {shown(cells[0])}. Send "
                "date_format, a strftime format such as %d/%m/%Y, or export dates like 2024-01-31.",
                extra={"parameter": "date_format", "choices": []},
            )


def _counts_years_down(cells: list[str]) -> bool:
    """Such as 2024.997 or 2024365, newest first. No price falls on every one of so many rows."""
    counts = np.array([as_count(cell) for cell in cells])
    in_years = all(re.match(r"(19|20)\d\d", cell) for cell in cells)
    return in_years and len(cells) >= 20 and bool((np.diff(counts) < 0).all())
