"""Which rows are trades, and each one's cells by the field that they hold."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

from app.blotter.cells import Entry
from app.blotter.descriptions import is_side
from app.blotter.headers import Heading, headings, is_header
from app.blotter.notes import Note, listed
from app.blotter.sheet import MOST_TRADES, too_large
from app.blotter.spills import overflow, spills
from app.blotter.statuses import status_of
from app.blotter.terms import TERM_NAMES
from app.blotter.unread import Aside, Held, check_columns, check_titles
from app.blotter.vocabulary import BLANKS, DESCRIPTION, TOTALS, UNSUPPORTED
from app.errors import ApiWarning, RefusalError, shown
from app.market.reading.vocabulary import any_of, words
from app.prices.numerals import tidy
from app.prices.table import Cell, Row, as_text

_BLANKS, _TOTAL = {"", *BLANKS.split()}, any_of(TOTALS)
_SIZES = {"quantity", "lots", "notional"}


@dataclass(frozen=True)
class TradeRow:
    """`entries` holds the cells that are filled, from each field's best column to its least."""

    line: int
    header: Sequence[Heading]
    entries: dict[str, list[Entry]]
    fault: str | None

    def has_column(self, *fields: str) -> bool:
        return any(heading.field in fields for heading in self.header)

    def first(self, field: str) -> Entry | None:
        return self.entries[field][0] if field in self.entries else None

    def one(self, field: str) -> Entry | None:
        """Columns that are equally good must agree."""
        best = self.first(field)
        for other in self.entries.get(field, ()):
            if best and other.heading.rank == best.heading.rank and other.text != best.text:
                raise best.refused(f"differs from {other.quoted}. Keep one of the two columns.")
        return best

    @property
    def status(self) -> Entry | None:
        """Its columns are read as one, so that `Confirmed` in one does not hide `Terminated` in another."""
        entries = self.entries.get("status")
        return Entry(", ".join(each.text for each in entries), entries[0].heading) if entries else None

    @property
    def descriptions(self) -> list[Entry]:
        return [entry for entries in self.entries.values() for entry in entries if entry.heading.holds_words]


class Rows(NamedTuple):
    trades: list[TradeRow]
    columns: dict[str, str]
    warnings: list[ApiWarning]
    notes: list[tuple[int, Note]]


def trade_rows(rows: list[Row], has_underlying: bool, has_commas: bool) -> Rows:
    found, skipped, asides = Rows([], {}, [], []), [], []
    unread: dict[str, list[str]] = {}
    for header, block in _blocks(rows, has_underlying):
        found.columns.update(_columns(header))
        trades, written = {}, []
        for line, cells in block:
            row = TradeRow(line, header, _entries(header, cells), overflow(header, cells))
            is_trade = bool(header) and _is_trade(row, cells)
            if not is_trade or row.entries.keys().isdisjoint(("maturity", *TERM_NAMES)):
                asides.append(Aside(line, " ".join(filter(None, map(as_text, cells)))))
            if not is_trade:
                skipped.append(f"{shown(asides[-1].text, 40)} (line {line})")
            elif not row.fault and (status := row.status) and status_of(status.text) == "closed":
                message = f"{status.quoted} ends the trade, so it is not valued."
                found.notes.append((line, Note("closed_trades", message)))
            else:
                trades[line] = row
                written.append((line, cells))
                for label, text in _unread(header, cells):
                    unread.setdefault(label, []).extend([] if text.lower() in _BLANKS else [text])
        for line, said in spills(header, written) if has_commas else ():
            if isinstance(said, Note):
                found.notes.append((line, said))
            else:
                trades[line] = replace(trades[line], fault=trades[line].fault or said)
        found.trades.extend(trades.values())
    if not found.trades:
        raise RefusalError("empty_blotter", "The blotter has a header but no open trade. Write one a row, below it.")
    if len(found.trades) > MOST_TRADES:
        raise too_large(f"{MOST_TRADES:,} trades")
    titles = {aside.line for aside in asides}
    held = [_held(row) for row in found.trades if row.line not in titles]
    check_columns(held, unread)
    check_titles(held, asides)
    if skipped:
        message = f"Taken for titles, totals or notes, and not read: {listed(skipped)}."
        found.warnings.append(ApiWarning("skipped_lines", message))
    if unread:
        message = f"These columns are not read, so no term in them counts: {listed(list(unread), 40)}."
        found.warnings.append(ApiWarning("unread_columns", message))
    return found


def _blocks(rows: list[Row], has_underlying: bool) -> Iterator[tuple[list[Heading], list[Row]]]:
    """A later header starts a new block, since desks keep each product under columns of its own."""
    header, block = list[Heading](), list[Row]()
    for line, cells in rows:
        # A trade has a figure or a date, which spares most rows the search for headers.
        if not (header and any(as_text(cell)[:1].isdigit() for cell in cells)) and is_header(named := headings(cells)):
            yield header, block
            header, block = _checked(named, line, has_underlying), []
        else:
            block.append((line, cells))
    yield header, block


def _checked(header: list[Heading], line: int, has_underlying: bool) -> list[Heading]:
    fields = {heading.field for heading in header} | ({"underlying"} if has_underlying else set())
    for field, cure in (("maturity", "'Expiry' or 'Tenor'"), ("underlying", "'Underlying', or send underlying")):
        if field not in fields:
            found = listed([shown(heading.text) for heading in header if heading.text], 20)
            detail = f"No column holds the {field}: line {line} has {found}. Head one {cure}."
            asked = {"parameter": field} if field == "underlying" else {}
            raise RefusalError("missing_column", detail, extra={"line": line, **asked})
    return header


def _columns(header: list[Heading]) -> dict[str, str]:
    named: dict[str, list[str]] = {}
    for heading in sorted(header, key=lambda each: each.rank):
        if heading.field not in ("", UNSUPPORTED):
            named.setdefault(DESCRIPTION if heading.holds_words else heading.field, []).append(heading.text)
    return {field: ", ".join(texts) for field, texts in named.items()}


def _entries(header: list[Heading], cells: Sequence[Cell]) -> dict[str, list[Entry]]:
    entries: dict[str, list[Entry]] = {}
    for heading, cell in sorted(zip(header, cells, strict=False), key=lambda pair: pair[0].rank):
        # NA is also a bank's ticker.
        blanks = ("",) if heading.field == "underlying" else _BLANKS
        if heading.field and as_text(cell).lower() not in blanks:
            # `Position` is a size at some desks, and long or short at others.
            is_word = heading.field in _SIZES and is_side(as_text(cell))
            named = Heading(heading.text, DESCRIPTION) if is_word else heading
            entries.setdefault(named.field, []).append(Entry(cell, named))
    return entries


def _unread(header: list[Heading], cells: Sequence[Cell]) -> Iterator[tuple[str, str]]:
    for index, (heading, cell) in enumerate(zip_longest(header[: len(cells)], cells, fillvalue=None)):
        if not (heading and heading.field) and (text := as_text(cell or "")):
            yield shown(heading.text) if heading and heading.text else f"column {index + 1}", text


def _is_trade(row: TradeRow, cells: Sequence[Cell]) -> bool:
    """When in doubt it is one, since a bad trade is counted among those left out and a note is not."""
    filled = list(filter(None, map(as_text, cells)))
    if len(filled) == 1:
        # A whole trade in one cell, as under another separator.
        return len(re.findall(r"[,;|\t]", filled[0])) >= 3 and re.search(r"\d", filled[0]) is not None
    if (maturity := row.first("maturity")) and re.search(r"\d", maturity.text):
        return True
    if any(_TOTAL.search(words(text)) for text in filled):
        return any(is_side(entry.text) for entry in row.descriptions)
    return not row.entries.keys() <= _SIZES | {"currency"}


def _held(row: TradeRow) -> Held:
    is_negative = any(re.search(r"[-(]", tidy(size.text)) for name in _SIZES if (size := row.first(name)))
    return Held(row.line, any(is_side(entry.text) for entry in row.descriptions), is_negative, "status" in row.entries)
