"""Which rows are trades, and each one's cells by the field that they hold."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import NamedTuple

from app.blotter.cells import Entry
from app.blotter.descriptions import is_side
from app.blotter.headers import Heading, compact, headings, is_header
from app.blotter.notes import Note, listed
from app.blotter.sheet import MOST_TRADES, too_large
from app.blotter.vocabulary import BLANKS, CLOSED, DESCRIPTION, TOTALS, UNSUPPORTED
from app.errors import ApiWarning, RefusalError, shown
from app.market.reading.vocabulary import any_of, words
from app.prices.table import Cell, Row, as_text

_BLANKS, _CLOSED, _TOTAL = {"", *BLANKS.split()}, set(CLOSED.split()), any_of(TOTALS)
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
    def descriptions(self) -> list[Entry]:
        return [entry for entries in self.entries.values() for entry in entries if entry.heading.holds_words]


class Rows(NamedTuple):
    trades: list[TradeRow]
    columns: dict[str, str]
    warnings: list[ApiWarning]
    notes: list[tuple[int, Note]]


def trade_rows(rows: list[Row], has_underlying: bool) -> Rows:
    """A later header starts a new block, since desks keep each product under columns of its own."""
    found, skipped = Rows([], {}, [], []), []
    unread: dict[str, list[str]] = {}
    header: list[Heading] = []
    for line, cells in rows:
        # A trade has a figure or a date, which spares most rows the search for headers.
        if not (header and any(as_text(cell)[:1].isdigit() for cell in cells)) and is_header(named := headings(cells)):
            header = _checked(named, line, has_underlying)
            found.columns.update(_columns(header))
            continue
        row = TradeRow(line, header, _entries(header, cells), _misaligned(header, cells))
        if not header or not _is_trade(row, cells):
            skipped.append(f"{shown(' '.join(filter(None, map(as_text, cells))), 40)} (line {line})")
        elif (status := row.first("status")) and compact(status.text) in _CLOSED:
            found.notes.append((line, Note("closed_trades", f"{status.quoted} ends the trade, so it is not valued.")))
        else:
            found.trades.append(row)
            for label, text in _unread(header, cells):
                unread.setdefault(label, []).append(text)
    if not found.trades:
        raise RefusalError("empty_blotter", "The blotter has a header but no open trade. Write one a row, below it.")
    if len(found.trades) > MOST_TRADES:
        raise too_large(f"{MOST_TRADES:,} trades")
    _check_sides(found.trades, unread)
    if skipped:
        message = f"Taken for titles, totals or notes, and not read: {listed(skipped)}."
        found.warnings.append(ApiWarning("skipped_lines", message))
    if unread:
        message = f"These columns are not read, so no term in them counts: {listed(list(unread), 40)}."
        found.warnings.append(ApiWarning("unread_columns", message))
    return found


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


def _misaligned(header: list[Heading], cells: Sequence[Cell]) -> str | None:
    """A separator inside a number moves every later cell under the wrong header."""
    if len(cells) <= len(header):
        return None
    texts = list(map(as_text, cells))
    split = any(re.search(r"\b\d{1,3}$", left) and re.fullmatch(r"\d{3}", right) for left, right in pairwise(texts))
    if not split and not any(texts[len(header) :]):
        return None
    return f"The row has {len(cells)} cells, and the header {len(header)}. Put quotes round a number like 1,000,000."


def _check_sides(trades: list[TradeRow], unread: dict[str, list[str]]) -> None:
    """Passing over the only column of sides would make every sale a purchase."""
    sided = [label for label, texts in unread.items() if all(map(is_side, texts)) and len(texts) > len(trades) / 2]
    if sided and not any(is_side(entry.text) for row in trades for entry in row.descriptions):
        detail = (
            f"{sided[0]} holds sides such as {shown(unread[sided[0]][0])}, which may be yours or the other party's. "
            "Give your own, under the header 'Side'."
        )
        raise RefusalError("ambiguous_column", detail)
