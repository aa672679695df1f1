"""Reads the one series that the options ask of a dated table."""

from dataclasses import dataclass, replace

import numpy as np

from app.errors import ApiWarning, RefusalError, shown
from app.prices.bar_reading import read_bars
from app.prices.bars import FIELDS
from app.prices.columns.date_columns import DateColumns, find_date_columns, undated_warnings
from app.prices.columns.extraction import DataRows, extract
from app.prices.columns.factors import apply_factors
from app.prices.columns.layout import Column, TableLayout, find_layout
from app.prices.columns.selection import PriceColumns, choose_columns
from app.prices.columns.shapes import is_rough
from app.prices.columns.tickers import key_columns, names_in, require_one_ticker, rows_of_ticker, with_merged_cells
from app.prices.dates.counts import DAY, as_count, starts_the_evening_before
from app.prices.dates.parsing import Timestamps, read_dates
from app.prices.dates.text import split_time
from app.prices.formats.delimited import unfolded
from app.prices.headers import UNSPACED_SCRIPT, fold, in_comma_language, meaning, tokens
from app.prices.history import Reading, ReadOptions
from app.prices.numerals import find_mark, is_missing, is_number, parse_number, parse_prices, proven_mark
from app.prices.observations import ParsedRows, to_history
from app.prices.table import Cell, Cells, Table, as_label, as_text, ask
from models.series import Floats

_DAY_ASSUMED = ApiWarning(
    "time_zone_assumed",
    "The dates are epochs late in the UTC day, and are read as that day. If they mark midnight east of Greenwich, "
    "each is a day early: check the last date, and upload written dates if so.",
)
_EVENING_BEFORE = ApiWarning(
    "time_zone_assumed",
    "The bars are stamped late in the day from Sunday to Thursday, and keep their dates as written. If the market "
    "trades from Monday to Friday, each stamp is a bar's opening and its date is a day early: upload the closing "
    "dates instead.",
)


@dataclass(frozen=True)
class DatedTable:
    """A table whose rows and dates are found, from a sample of it."""

    layout: TableLayout
    date_columns: DateColumns


def dated_table(table: Table, date_format: str | None) -> DatedTable:
    layout = find_layout(unfolded(table, date_format), date_format)
    return DatedTable(layout, find_date_columns(layout, date_format))


def read_series(source: DatedTable, options: ReadOptions) -> Reading:
    layout, date_columns = source.layout, source.date_columns
    chosen = choose_columns(layout, date_columns, options)
    dating = date_columns.beside(chosen.price)
    values = [column for column in (chosen.price, chosen.close, *dating, date_columns.time, *chosen.factors) if column]
    keys = key_columns(layout, {column.index for column in values})
    rows = _of_ticker(with_merged_cells(extract(layout, values, keys), keys), keys, layout, chosen, options.ticker)

    seconds, date_format, warnings = None, None, list(chosen.warnings)
    if dating:
        timestamps = _timestamps(rows, dating, chosen.price, layout, options.date_format)
        dated = ~np.isnan(timestamps.seconds)
        warnings += (
            _undated_rows(rows, dated.tolist(), dating[0], chosen.price) + [_DAY_ASSUMED] * timestamps.day_assumed
        )
        rows, seconds, date_format = rows.only(dated), timestamps.seconds[dated], timestamps.format
        warnings += [_EVENING_BEFORE] * starts_the_evening_before(seconds) + date_columns.warnings(chosen.price)
        if date_columns.time and not (seconds % DAY).any():
            seconds = seconds + _times(rows.cells(date_columns.time))
    else:
        warnings += undated_warnings(layout, chosen.price)
    require_one_ticker(rows, keys, seconds, options.ticker)

    cells = rows.cells(chosen.price)
    mark = options.decimal or find_mark(cells, _other_numbers(layout, date_columns), _usual_marks(layout))
    prices = parse_prices(cells, mark)
    closes = None if chosen.close is None else parse_prices(rows.cells(chosen.close), mark)
    if fold(chosen.price.label) in ("prc", "dlyprc") and (prices < 0).any():
        prices = np.abs(prices)
        message = "Negative values under PRC are read as CRSP means them: the bid-ask midpoint of a day without trades."
        warnings.append(ApiWarning("midpoints_used", message))
    parsed = {chosen.price: prices} | ({chosen.close: closes} if chosen.close and closes is not None else {})
    found = read_bars(layout, date_columns, chosen, rows.numbers, parsed, mark)
    applied: list[str] = []
    if chosen.factors and (prices > 0).any():
        factors = {column.label: _numbers(rows.cells(column), mark) for column in chosen.factors}
        closes, (prices, applied, unused) = prices, apply_factors(prices, seconds, factors)
        warnings += unused
    history, left_out = to_history(ParsedRows(cells, seconds, prices, closes, found.bars))
    if is_rough(np.log(history.prices[-500:])):
        message = f"The column {shown(chosen.price.label)} jumps about like a volume. Check that it holds prices."
        warnings.append(ApiWarning("unlike_prices", message))
    read_as = {
        **layout.table.read_as,
        "column": chosen.price.label,
        "close_column": chosen.close.label if chosen.close and chosen.close is not chosen.price else None,
        "date_column": ", ".join(column.label for column in dating) or None,
        "date_format": date_format,
        "decimal": mark,
    }
    if history.bars is not None:
        # A field without a column of its own comes from the day's intraday prices.
        known = [name for name, values in zip(FIELDS, history.bars.T, strict=True) if not np.isnan(values).all()]
        read_as |= {f"{name}_column": found.labels.get(name, chosen.price.label) for name in known}
    if applied:
        read_as["factor_column"] = ", ".join(applied)
    if options.ticker is not None:
        read_as["ticker"] = as_label(options.ticker)
    return Reading(history, read_as, warnings + found.warnings + left_out, has_factor=bool(chosen.factors))


def _of_ticker(
    rows: DataRows, keys: list[Column], layout: TableLayout, chosen: PriceColumns, ticker: str | None
) -> DataRows:
    if ticker is None or chosen.by_ticker:
        return rows
    if (kept := rows_of_ticker(rows, keys, ticker)) is not None:
        return rows.only(kept)
    names = names_in(rows, keys[0]) if keys else []
    if len(names) < 2 and f" {' '.join(tokens(ticker))} " in f" {' '.join(tokens(layout.titles))} ":
        return rows
    raise ask("unknown_ticker", f"The file has no ticker {shown(ticker)}.", "ticker", names)


def _timestamps(
    rows: DataRows, dating: list[Column], price: Column, layout: TableLayout, date_format: str | None
) -> Timestamps:
    cells = rows.cells(dating[0])
    if len(dating) > 1:
        parts = zip(*(map(as_text, rows.columns[column.index]) for column in dating), strict=True)
        cells = replace(cells, values=["-".join(part) for part in parts])
    clock = layout.table.utc_offset, layout.table.counts_from_1904
    try:
        return read_dates(cells, date_format, *clock)
    except RefusalError:
        # A footer may give the day of the export in a format of its own.
        end = len(cells.values)
        while end and not is_number(rows.columns[price.index][end - 1]):
            end -= 1
        if end in (0, len(cells.values)):
            raise
        blanked = [*cells.values[:end], *[""] * (len(cells.values) - end)]
        return read_dates(replace(cells, values=blanked), date_format, *clock)


def _undated_rows(rows: DataRows, dated: list[bool], date: Column, price: Column) -> list[ApiWarning]:
    """Titles and footers pass in silence, a number without a date draws a warning, and a mistyped date is refused."""
    dates, prices = rows.cells(date), rows.cells(price)
    first, last = (dated.index(True), len(dated) - dated[::-1].index(True)) if True in dated else (0, 0)
    skipped = []
    for row in (row for row, has_date in enumerate(dated) if not has_date):
        text, value = as_text(dates.values[row]), prices.values[row]
        digits = sum(map(str.isdigit, text))
        if is_number(value):
            if digits >= 4 and (first < row < last or 2 * digits >= len(text)):
                raise RefusalError(
                    "bad_date",
                    f"{dates.quote(row)} is no date in the format of the others. Correct it, or send date_format.",
                )
            # Between the header and the first date, "Decimals;4" is a setting: it is not written like the prices.
            whole = as_text(value).isdecimal() and len(as_text(value)) != len(as_text(prices.values[last - 1]))
            if not (row < first and text and whole):
                skipped.append(row)
        elif first < row < last and _starts_another_table(text, value, price):
            raise RefusalError(
                "several_tables",
                f"Another table, with other columns, starts on {dates.place(row)}. Send one table at a time.",
            )
    if not skipped:
        return []
    examples = ", ".join(prices.quote(row) for row in skipped[:3])
    message = f"Left out for lack of a date: {examples} ({len(skipped)} in all). If they are prices, add their dates."
    return [ApiWarning("rows_skipped", message)]


def _starts_another_table(date: str, value: Cell, price: Column) -> bool:
    label = fold(as_label(value))
    same = label in map(fold, price.aliases) or (label and fold(price.label).startswith(label))
    return meaning(as_label(date)).role == "date" and not meaning(as_label(date)).rest and not same and label != ""


def _times(cells: Cells) -> Floats:
    """Seconds since midnight, from `15:30` or `153000`, or any count that grows through the day."""
    known: dict[Cell, float] = {}
    for cell in set(cells.values):
        written = split_time(as_text(cell))[1]
        known[cell] = 0.0 if is_missing(cell) else np.nan_to_num(as_count(cell)) if written is None else written
    # Only the order within a day matters.
    ranks = np.unique([known[cell] for cell in cells.values], return_inverse=True)[1]
    return np.asarray(ranks * (DAY / (len(known) + 1)), dtype=float)


def _numbers(cells: Cells, mark: str) -> Floats:
    mark = proven_mark(cells.values) or mark
    return np.array([parse_number(cell, mark) for cell in cells.values], dtype=float)


def _other_numbers(layout: TableLayout, date_columns: DateColumns) -> list[Cell]:
    unfit = ("ticker", "identifier", "time", "date")
    columns = [
        column for column in layout.columns if column.index not in date_columns.taken and column.role not in unfit
    ]
    return [cell for column in columns[:50] for cell in column.sample]


def _usual_marks(layout: TableLayout) -> str:
    header = " ".join(map(as_label, layout.header or ()))
    if UNSPACED_SCRIPT.search(header):
        return "grouped"
    separator = layout.table.read_as.get("separator")
    if separator == ";":
        return ""
    # Commas between bare cells leave no room for a decimal comma, but a file that quotes all is free to use one.
    in_doubt = in_comma_language(header) and layout.table.unit != "record"
    return "" if in_doubt else "."
