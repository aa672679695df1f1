"""Reads a price file: bytes -> tables -> the one table and column meant -> a history.

Everything is decided from structure and content, never from a vendor's name. What the file leaves open is asked
for, as a refusal whose `extra` names the parameter and its choices.
"""

import math
import re
from dataclasses import replace
from typing import Any

from app.errors import ApiWarning, RefusalError, shown
from app.prices.columns.selection import choose_columns
from app.prices.dates.parsing import checked_format
from app.prices.formats.archives import signature, unpack, unsupported
from app.prices.formats.delimited import text_table
from app.prices.formats.encodings import find_encoding, open_text
from app.prices.formats.json_tables import json_tables
from app.prices.formats.json_text import check_plain_form, is_json, parse_json, stated_steps_per_year
from app.prices.formats.parquet import parquet_table
from app.prices.formats.workbooks import workbook_tables
from app.prices.headers import PRICE_ROLES, fold
from app.prices.history import Reading, ReadOptions
from app.prices.limits import MAX_BODY_BYTES, too_large
from app.prices.numerals import LARGEST, SMALLEST, named_mark
from app.prices.series import DatedTable, dated_table, read_series
from app.prices.table import Table, as_label, ask

_WEB_PAGE = re.compile(r"<(!doctype html|html|head|body|table|script|meta|div|h1|title)[\s>]", re.IGNORECASE)


def is_plain_text(data: bytes) -> bool:
    """Whether reading takes no native parser and no unpacking, so that the cost is bounded by the size."""
    wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return signature(data) == "text" and (wide or re.search(rb"[\x00-\x08]", data[:1024]) is None)


def read_prices(data: bytes, options: ReadOptions) -> Reading:
    if len(data) > MAX_BODY_BYTES:
        raise too_large(f"is larger than {MAX_BODY_BYTES >> 20} MiB (gzip it, if it is text)")
    options = _checked(options)
    data, kind, layers = unpack(data)
    if options.sheet is not None and kind in ("text", "parquet"):
        raise ask("unknown_sheet", f"The file is no workbook, so it has no sheet {shown(options.sheet)}.", "sheet", [])
    if kind == "text":
        reading = _read_text(data, options)
    else:
        tables = [parquet_table(data)] if kind == "parquet" else workbook_tables(data, kind, options.sheet)
        reading = _read_one_of(tables, options, "sheet")
    read_as = {"encoding": None, **reading.read_as, **({"compression": "+".join(layers)} if layers else {})}
    return _at_last_price(replace(reading, read_as=read_as), options.last_price)


def _checked(options: ReadOptions) -> ReadOptions:
    """A form sends an empty field for an option that is not set."""
    if options.last_price is not None and not SMALLEST <= options.last_price <= LARGEST:
        raise RefusalError(
            "bad_last_price", f"last_price is {options.last_price}. Send the last traded price, above 0."
        )
    return ReadOptions(
        column=options.column or None,
        ticker=options.ticker or None,
        date_format=checked_format(options.date_format or None),
        encoding=options.encoding or None,
        decimal=named_mark(options.decimal) if options.decimal else None,
        sheet=options.sheet or None,
        last_price=options.last_price,
    )


def _read_text(data: bytes, options: ReadOptions) -> Reading:
    encoding = find_encoding(data, options.encoding, options.ticker or options.column or "")
    with open_text(data, encoding) as stream:
        head = stream.read(4096).lstrip()
    if head.startswith("<") and _WEB_PAGE.search(head):
        raise RefusalError(
            "web_page",
            "The file is a web page (HTML), not a price file; a download that fails often saves one. Download it "
            "again. If the page shows the prices, open it in a spreadsheet and save it as xlsx or CSV.",
        )
    if head.startswith("<?xml"):
        raise unsupported("XML (if a spreadsheet opens it, save it from there)")
    if not is_json(head):
        table = text_table(data, encoding, options.date_format, options.decimal)
        try:
            return _read_one_of([table], options, "ticker")
        except RefusalError as error:
            if options.encoding or encoding.startswith("utf") or error.detail.isascii():
                raise
            detail = f"{error.detail} The text was read as {encoding}: if names are garbled, send encoding."
            raise RefusalError(error.code, detail, error.status, error.extra) from error
    document, name = parse_json(data, encoding)
    check_plain_form(document)
    steps_per_year = stated_steps_per_year(document)
    tables = json_tables(document, {"format": name, "encoding": encoding})
    try:
        return replace(_read_one_of(tables, options, "ticker"), steps_per_year=steps_per_year)
    except RefusalError as error:
        if error.code in ("empty_file", "no_price_column") and (said := _vendor_message(document)):
            raise RefusalError("no_prices", f"The JSON holds no prices, but says {said}. Download it again.") from error
        raise


def _vendor_message(document: Any) -> str:
    fields = document.items() if isinstance(document, dict) else ()
    said = [value for key, value in fields if re.search("error|message|msg|note|information", key, re.IGNORECASE)]
    return shown(said[0], 200) if said and said[0] else ""


def _read_one_of(tables: list[Table], options: ReadOptions, parameter: str) -> Reading:
    """Read the only table that holds prices. `parameter` is the option that chooses among several."""
    if not tables:
        raise RefusalError("empty_file", "The file is empty of prices. Send one with dates and closing prices.")
    if named := [table for table in tables if options.ticker and fold(table.name) == fold(as_label(options.ticker))]:
        tables, options = named, replace(options, ticker=None)
    if len(tables) == 1:
        return read_series(dated_table(tables[0], options.date_format), options)
    ranked: dict[int, list[DatedTable]] = {}
    failures = []
    for table in tables:
        try:
            source = dated_table(table, options.date_format)
        except RefusalError as error:
            if error.status == 413:
                raise
            failures.append(error)
        else:
            ranked.setdefault(_promise(source, options), []).append(source)
    # A table of numbers without dates or a telling name is no stand-in for one that could not be read.
    if not ranked or (failures and max(ranked) < 3):
        raise max(failures, key=lambda error: error.code != "empty_file")
    best = ranked[max(ranked)]
    if len(best) > 1 and max(ranked) > 0:
        if options.ticker and len(holding := [source for source in best if _mentions(source, options.ticker)]) == 1:
            return read_series(holding[0], options)
        names = [source.layout.table.name for source in best]
        raise ask(f"ambiguous_{parameter}", f"The file holds {len(best)} tables of prices.", parameter, names)
    return read_series(best[0], options)


def _promise(source: DatedTable, options: ReadOptions) -> int:
    """How much a table looks like the price history: 0 without prices, 3 or more with dates too."""
    dated = bool(source.date_columns.taken)
    try:
        price = choose_columns(source.layout, source.date_columns, options).price
    except RefusalError as error:
        if error.code != "ambiguous_column":
            return 0
        named = any(column.role in PRICE_ROLES for column in source.layout.columns)
    else:
        if price.kind != "number":
            return 0
        named = price.role in PRICE_ROLES
    # Each dated sheet is one that a user may mean, whereas an envelope also lists dividends and splits.
    return 1 + 2 * dated + (named and not (dated and source.layout.table.unit == "row"))


def _mentions(source: DatedTable, ticker: str) -> bool:
    cells = [cell for column in source.layout.columns for cell in (column.label, *column.aliases, *column.sample[:1])]
    return fold(ticker) in [fold(as_label(cell)) for cell in cells]


def _at_last_price(reading: Reading, last_price: float | None) -> Reading:
    history = reading.history
    if last_price is None:
        return reading
    if (history.closes == history.prices).all():
        closes = history.prices * (last_price / history.prices[-1])
        closes[-1] = last_price
        return replace(reading, history=replace(history, closes=closes))
    if math.isclose(history.closes[-1], last_price):
        return reading
    message = (
        f"last_price ({last_price:g}) is not used: the file has traded closes of its own, ending at "
        f"{history.closes[-1]:g}. To quote at another price, send spot with the quote."
    )
    return replace(reading, warnings=[*reading.warnings, ApiWarning("last_price_unused", message)])
