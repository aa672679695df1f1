"""Ranks the columns that could be the price: by their headers, and failing that by their numbers."""

from typing import NoReturn

import numpy as np

from app.errors import RefusalError, shown
from app.prices.bars import FIELDS
from app.prices.columns.date_columns import DateColumns
from app.prices.columns.layout import Column, TableLayout
from app.prices.columns.shapes import (
    close_of_bars,
    could_be_prices,
    follows,
    has_prices,
    is_offset_of,
    is_one_underlying,
    is_rough,
    keeps_step,
    logs,
    typical,
)
from app.prices.headers import PRICE_ROLES, meaning, tokens
from app.prices.table import as_text, ask


def best_columns(
    layout: TableLayout, date_columns: DateColumns, numeric: list[Column], ticker: str | None
) -> tuple[Column, Column | None]:
    """The price and its traded close, where the user named no column. `ticker` is set if it chose these columns."""
    if ticker and len(numeric) == 1 and numeric[0].label.casefold() == ticker.casefold():
        return numeric[0], None
    if _is_own_export(layout) and numeric:
        price = min(numeric, key=lambda column: column.role != "price")
        return price, traded_close(price, numeric, layout)
    if best := best_by_name(numeric):
        close = traded_close(best, numeric, layout)
        if best.role == "adjusted" and not best.meaning.priced and not follows(best, close):
            problem = (
                f"The column {shown(best.label)} does not move like an adjusted price. If it holds adjustment "
                "factors, name it adj_factor and upload it with the closes. Otherwise say which column is the price."
            )
            raise ask("ambiguous_column", problem, "column", (c.label for c in [close or best, *numeric]))
        _check_within_bars(close or best, numeric)
        return best, close
    return _by_content(layout, date_columns, numeric)


def _is_own_export(layout: TableLayout) -> bool:
    """The service's own history has `price` for the adjusted price, beside `close`.

    Vendors also put those two beside bars, so a file with bars must be JSON or have the export's order of columns.
    """
    labels = {column.label.lower() for column in layout.columns if column.kind != "empty"} - {"date"}
    header = [column.label.lower() for column in layout.columns]
    priced = any(column.role == "price" and column.kind == "number" for column in layout.columns)
    if priced and (layout.table.unit == "record" or header[:6] == ["date", "price", "close", *FIELDS]):
        labels -= set(FIELDS)
    return labels == {"price", "close"}


def best_by_name(numeric: list[Column]) -> Column | None:
    for role in PRICE_ROLES:
        found = [column for column in numeric if column.role == role and has_prices(column)]
        if role == "adjusted":  # "adjtype" is a code
            found = [column for column in found if not column.meaning.rest or could_be_prices(column)]
        if not found:
            continue
        # Beside an "Unadjusted close", the plain one is the adjusted.
        found = [column for column in found if not column.meaning.raw] or found
        # Known words prove nothing between "EUR/USD Close" and "NZD/USD Close": only a bare name outranks another.
        plain = [column for column in found if column.meaning.plain]
        if plain and role == "close":
            # Beside "Close", a "Last close" is the day before's.
            plain = [column for column in plain if "last" not in tokens(column.label)] or plain
        # "Close.1" and "Close (2)" are how programs write a second "Close".
        found = [column for column in found if _words(column) in map(_words, plain)] or found
        if len({tuple(column.sample) for column in found}) > 1 or _is_one_of_several(found[0], numeric):
            ask_for_column(found, numeric)
        return None if _is_weak(found[0]) and is_rough(logs(found[0])) else found[0]
    return None


def _words(column: Column) -> list[str]:
    return [word for word in tokens(column.label) if not word.isdecimal()]


def _is_weak(column: Column) -> bool:
    return column.role == "value" or (column.role in ("price", "last") and bool(column.meaning.rest))


def _is_one_of_several(best: Column, numeric: list[Column]) -> bool:
    """Whether a name that looks like a price's may be something else, going by the columns beside it."""
    others = [column for column in numeric if column is not best]
    if _is_weak(best) and any(column.role in ("", "side", "other") and could_be_prices(column) for column in others):
        return True  # "Gold price" beside "Silver"
    if not best.meaning.plain:
        bars = any(column.role in FIELDS and column.meaning.rest in ((), best.meaning.rest) for column in others)
        if any(_is_rival(column, best, bars) and could_be_prices(column) for column in others):
            return True
    unknown = sum(column.role == "" and could_be_prices(column) for column in others)
    return best.label.isupper() and len(best.label) <= 4 and 2 * unknown > len(others)  # the tickers PX and NAV


def _is_rival(column: Column, best: Column, bars: bool) -> bool:
    """Whether a column may be another underlying than `best` names. Among `bars`, only another price may."""
    name = set(best.meaning.rest)
    if name and name <= {*tokens(column.label), *column.meaning.rest}:
        return False
    if column.role in PRICE_ROLES[:-1] and best.role == "adjusted":  # "Close" beside "Fully adjusted close"
        return bool(name) and not keeps_step(column, best)
    if column.role in PRICE_ROLES[:-1] and not column.meaning.rest:  # "PX_LAST" beside "PX_CLOSE_1D"
        return bool(name) or not (column.meaning.plain or is_one_underlying(column, best))
    # A name may hold any word: "LOW Close" beside "HD Close", or "Mid Cap Close" beside "World Close".
    closes = column.role != "previous" and any(meaning(word).role == "close" for word in tokens(column.label))
    worded = not all(map(str.isdecimal, column.meaning.rest))  # which "SMA 20" is not
    # Beside "Price (USD)", which names nothing, a measure's name counts only over numbers as calm as a price's.
    calm = (worded or best.role == "price") and 0.001 < typical(np.diff(logs(column))) < 0.05
    measure = worded if name else column.role == "other" and calm and not is_offset_of(column, best)
    named = not bars and (measure or column.role in ("", "value"))
    priced = column.role in PRICE_ROLES and bool(column.meaning.rest) and best.role != "adjusted"
    return (closes or named or priced) and not is_one_underlying(column, best)


def ask_for_column(likeliest: list[Column], numeric: list[Column]) -> NoReturn:
    """Offers every column but those which both their name and their numbers rule out."""
    others = [column for column in numeric if column.role != "other" or could_be_prices(column)]
    problem = "The file has several columns that could be the price."
    first = likeliest if len(likeliest) > 1 else []
    raise ask("ambiguous_column", problem, "column", (column.label for column in [*first, *others]))


def traded_close(price: Column, numeric: list[Column], layout: TableLayout) -> Column | None:
    """The raw close that belongs to an adjusted one."""
    if _is_own_export(layout) and price.role in ("price", "close"):
        return next((column for column in numeric if column.role == "close"), None)
    if price.role != "adjusted":
        raw = [column for column in numeric if column.role == price.role and column.meaning.raw]
        return raw[0] if len(raw) == 1 and price.role in PRICE_ROLES else None
    for role in PRICE_ROLES[1:-1]:
        found = [column for column in numeric if column.role == role]
        if sum(column.role == "adjusted" for column in numeric) > 1 or len(found) > 1:
            found = [column for column in found if column.meaning.rest == price.meaning.rest]
            found = [column for column in found if column.aliases == price.aliases]
        if found:
            return next((column for column in found if column.meaning.raw), found[0])
    return None


def _check_within_bars(close: Column, numeric: list[Column]) -> None:
    """A header that has slipped by a column puts the name of the close over the volume."""
    high = next((column for column in numeric if column.role == "high" and not column.meaning.rest), None)
    if high is not None and is_rough(logs(close) - logs(high)):
        problem = f"The column {shown(close.label)} does not move with {shown(high.label)}, so it is no closing price."
        raise ask("ambiguous_column", problem, "column", (column.label for column in numeric))


def _by_content(layout: TableLayout, date_columns: DateColumns, numeric: list[Column]) -> tuple[Column, Column | None]:
    for column in layout.columns:
        if column.role in PRICE_ROLES[:-1] and column.index not in date_columns.taken and not is_rough(logs(column)):
            return column, None  # it holds no numbers: reading it names the line
    unknown = [column for column in numeric if column.role in ("", "side")]
    named = layout.header is not None
    if date_columns.dates and (bars := close_of_bars(unknown, date_columns.dates[0], named)):
        return bars
    if (
        not named
        and date_columns.dates
        and len(unknown) > 1
        and not all(as_text(cell).isdecimal() for cell in unknown[0].head)
    ):
        unknown = [unknown[0], *(column for column in unknown[1:] if not is_rough(logs(column)))]
    # Beside one series without a known name, LOW and MA are tickers too.
    rivals = [c for c in numeric if c.role in (*FIELDS, "other", "factor") and could_be_prices(c)]
    if len(unknown) > 1 or (unknown and rivals):
        ask_for_column([], numeric)
    keys = [column for column in layout.columns if column.kind == "text" or column.role in ("ticker", "identifier")]
    several = any(len(set(column.head)) > 1 for column in keys)
    if unknown and (several or not is_rough(logs(unknown[0]))):
        return unknown[0], None
    if len(rivals) == 1 and _is_a_name(rivals[0]) and all(is_rough(logs(c)) for c in numeric if c is not rivals[0]):
        return rivals[0], None
    if not numeric:
        raise RefusalError(
            "no_price_column",
            "No column of prices was found. Send a table with a column of dates and a column of closing prices.",
        )
    problem = "No column is a closing price by its name and its numbers. Export the close, or name the column to use."
    raise ask("no_price_column", problem, "column", (column.label for column in numeric))


def _is_a_name(column: Column) -> bool:
    """Whether known words may be a name, as in "High Yield" or "First Solar", but not in "AAPL Open"."""
    words = column.label.split()
    ends_in_field = len(words) < 2 or meaning(words[-1]).role not in ("", "value", "other")
    long_enough = not np.isnan(typical(np.diff(logs(column))))  # to tell a price from a volume
    return long_enough and (column.role == "other" or (bool(column.meaning.rest) and not ends_in_field))
