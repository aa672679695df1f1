"""The file's decimal mark and its order of day and month, settled once from all the cells that are read."""

from app.blotter.cells import Entry, Notation, as_column, has_open_order
from app.blotter.rows import TradeRow
from app.blotter.terms import FIGURE_NAMES, names_of
from app.calendars.maturities import is_date
from app.errors import ApiWarning
from app.market.reading import times
from app.prices.dates.parsing import checked_format
from app.prices.headers import UNSPACED_SCRIPT
from app.prices.history import ReadOptions
from app.prices.numerals import named_mark, parse_number, proven_mark
from app.prices.table import Table, ask

_DATES, _LISTS = {"start", "maturity", *names_of("date")}, names_of("dates")


def notation_of(rows: list[TradeRow], table: Table, options: ReadOptions, warnings: list[ApiWarning]) -> Notation:
    rows = [row for row in rows if not row.fault]
    separator = table.read_as.get("separator")
    mark = named_mark(options.decimal) if options.decimal else _mark(rows, separator, warnings)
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


def _mark(rows: list[TradeRow], separator: str | None, warnings: list[ApiWarning]) -> str:
    """A price file's figures are all of a size, which tells its mark. A blotter's are not, so only their form can."""
    cells = [(line, entry, entry.numeral) for line, entry in _cells(rows, FIGURE_NAMES) if isinstance(entry.cell, str)]
    mark, proven = proven_mark(cell for *_, cell in cells), {proven_mark([cell]) for *_, cell in cells} - {None}
    for line, entry, cell in cells:
        readings = {each: parse_number(cell, each) for each in ".,"}
        if not abs(readings["."] - readings[","]) > 0:
            continue
        doubt = f"{entry.quoted} (line {line}) may be {readings['.']:g} or {readings[',']:g}"
        if mark is None and separator != "," and not UNSPACED_SCRIPT.search(entry.heading.text):
            raise ask("ambiguous_decimal", f"{doubt}, and nothing in the file tells which.", "decimal", ".,")
        # One slip of a comma must not turn every 1,000 into 1 unseen.
        if mark and (len(proven) > 1 or (mark == "," and separator != ";")):
            message = f"{doubt}. It is read as {readings[mark]:g}, by the other numbers. Send decimal to settle it."
            warnings.append(ApiWarning("assumed_decimal", message))
        break
    return mark or "."


def _may_be_swapped(iso_dates: list[str]) -> bool:
    return all(int(day[8:10]) <= 12 for day in iso_dates) and any(day[5:7] != day[8:10] for day in iso_dates)
