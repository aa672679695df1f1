"""The file's decimal mark and its order of day and month, settled once from all the cells that are read."""

from app.blotter.cells import Entry, Notation, as_column, has_open_order
from app.blotter.rows import TradeRow
from app.blotter.terms import TERMS
from app.calendars.maturities import is_date
from app.errors import ApiWarning
from app.market.reading import times
from app.prices.dates.parsing import checked_format
from app.prices.headers import UNSPACED_SCRIPT
from app.prices.history import ReadOptions
from app.prices.numerals import find_mark, named_mark
from app.prices.table import Table


def _terms(*shapes: str) -> set[str]:
    return {name for terms in TERMS.values() for name, term in terms.items() if term.shape in shapes}


_FIGURES = {"quantity", "lots", "multiplier", "notional", "participation", *_terms("level", "rate", "amount")}
_DATES, _LISTS = {"start", "maturity", *_terms("date")}, _terms("dates")


def notation_of(rows: list[TradeRow], table: Table, options: ReadOptions, warnings: list[ApiWarning]) -> Notation:
    rows = [row for row in rows if not row.fault]
    mark = named_mark(options.decimal) if options.decimal else _mark(rows, table.read_as.get("separator"))
    dates = _cells(rows, _DATES) + [(line, each) for line, entry in _cells(rows, _LISTS) for each in entry.listed()]
    distinct = {entry.text: line for line, entry in reversed(dates)}
    doubtful = sorted((line, text) for text, line in distinct.items() if has_open_order(text))
    if doubtful and _may_be_swapped([text for text in distinct if is_date(text[:10])]):
        message = (
            f"Some dates are written as {doubtful[0][1]!r} (line {doubtful[0][0]}) and others as YYYY-MM-DD. A "
            "spreadsheet in another locale leaves them so, with day and month swapped in the latter. Check those."
        )
        warnings.append(ApiWarning("mixed_date_formats", message))
    date_format = checked_format(options.date_format) or (times.only_format(as_column(doubtful)) if doubtful else None)
    return Notation(mark, date_format, table.counts_from_1904)


def _cells(rows: list[TradeRow], fields: set[str]) -> list[tuple[int, Entry]]:
    return [(row.line, entry) for row in rows for name in row.entries if name in fields for entry in row.entries[name]]


def _mark(rows: list[TradeRow], separator: str | None) -> str:
    """Where no number tells, 1,000 is a thousand between commas or under Chinese headers, and is else asked about."""
    is_chinese = any(UNSPACED_SCRIPT.search(heading.text) for row in rows[:1] for heading in row.header)
    usual = "grouped" if separator == "," or is_chinese else "," if separator == ";" else "."
    return find_mark(as_column((line, entry.numeral) for line, entry in _cells(rows, _FIGURES)), (), usual)


def _may_be_swapped(iso_dates: list[str]) -> bool:
    return all(int(day[8:10]) <= 12 for day in iso_dates) and any(day[5:7] != day[8:10] for day in iso_dates)
