"""Chooses the column that gives the returns, and the one that gives the traded price."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.errors import RefusalError, shown
from app.prices.date_columns import When
from app.prices.headers import LABEL_ROLES, PRICE_ROLES, fold, meaning, tokens
from app.prices.history import ReadOptions
from app.prices.layout import Column, Layout, is_counter
from app.prices.numerals import is_number
from app.prices.price_shapes import close_of_bars, could_be_prices, is_rough, logs, typical
from app.prices.table import as_text, ask


@dataclass(frozen=True)
class Choice:
    """`close` is set if the traded price has a column of its own. `by_ticker` tells that the ticker chose."""

    price: Column
    close: Column | None = None
    by_ticker: bool = False


def choose_columns(layout: Layout, when: When, options: ReadOptions) -> Choice:
    free = [column for column in layout.columns if column.index not in when.taken]
    numeric = [column for column in free if column.kind == "number" and column.role not in LABEL_ROLES]
    if len(numeric) > 1:
        numeric = [column for column in numeric if column.role in PRICE_ROLES[:-1] or not _numbers_rows(column)]
    of_ticker = [column for column in numeric if options.ticker and _is_of(column, options.ticker)]
    numeric = of_ticker or numeric
    if options.column is not None:
        named = _named(of_ticker or free, options.column, numeric)
        price = named[0] if len(named) == 1 else _by_name(named) or _undecided(named)
        return Choice(price, _traded(price, numeric, layout), bool(of_ticker))
    if len(of_ticker) == 1 and of_ticker[0].label.casefold() == (options.ticker or "").casefold():
        return Choice(of_ticker[0], None, True)
    if _is_own_export(layout) and numeric:
        return Choice(min(numeric, key=lambda column: column.role != "price"), _traded(numeric[0], numeric, layout))
    if best := _by_name(numeric):
        close = _traded(best, numeric, layout)
        _check_within_bars(close or best, numeric)
        return Choice(best, close, bool(of_ticker))
    return Choice(*_by_content(layout, when, numeric), by_ticker=bool(of_ticker))


def _numbers_rows(column: Column) -> bool:
    unnamed = column.index == 0 and column.label.lower().startswith(("#", "unnamed"))
    steps = np.diff(np.exp(logs(column)))
    return is_counter(column.head) or (unnamed and abs(typical(steps) - 1) < 1e-6 and typical(np.diff(steps)) < 1e-6)


def _is_of(column: Column, ticker: str) -> bool:
    wanted, endings = " ".join(tokens(ticker)), tuple(mark + fold(ticker) for mark in "=-.")
    # GC=F is not Ford, nor BRK-A Agilent.
    names = [
        name
        for name in (column.label, *column.aliases)
        if len(ticker) > 2 or meaning(name).role or not fold(name).endswith(endings)
    ]
    return (
        bool(wanted)
        and any(f" {wanted} " in f" {' '.join(tokens(name))} " for name in names)
        and (
            column.role == ""
            or fold(ticker) in map(fold, (column.label, *column.aliases))
            or tokens(ticker)[0] in column.meaning.rest
        )
    )


def _named(columns: list[Column], wanted: str, numeric: list[Column]) -> list[Column]:
    """The columns that answer to a name, by the strictest rule that finds any; failing that, to a number from 1."""
    key = tokens(wanted)
    rules: tuple[Callable[[Column], object], ...] = (
        lambda column: column.label == wanted.strip(),
        lambda column: key and tokens(column.label) == key,
        lambda column: key and any(tokens(alias) == key for alias in column.aliases),
        lambda column: str(column.index + 1) == wanted.strip().lstrip("#"),
        lambda column: (
            key
            and key in (tokens(column.label)[: len(key)], tokens(column.label)[-len(key) :])
            and column.role != "previous"
        ),
    )
    for matches in rules:
        if found := [column for column in columns if matches(column)]:
            return found
    problem = f"The file has no column of numbers called {shown(wanted)}."
    raise ask("unknown_column", problem, "column", (column.label for column in numeric))


def _is_own_export(layout: Layout) -> bool:
    """The service's own history has `price` for the adjusted price, beside `close`."""
    labels = {column.label.lower() for column in layout.columns if column.kind != "empty"}
    return labels - {"date"} == {"price", "close"}


def _by_name(numeric: list[Column]) -> Column | None:
    for role in PRICE_ROLES:
        found = [column for column in numeric if column.role == role and _has_prices(column)]
        if not found:
            continue
        exact = [column for column in found if not column.meaning.rest]
        if exact and role == "close":
            # Beside "Close", a "Last close" is the day before's.
            exact = [column for column in exact if "last" not in tokens(column.label)] or exact
        found = exact or found
        # Beside an "Unadjusted close", the plain one is the adjusted.
        found = [column for column in found if not column.meaning.raw] or found
        if len({tuple(column.sample) for column in found}) > 1:
            return _undecided(found)
        if _is_one_of_several(found[0], numeric):
            return _undecided(numeric)
        return None if _is_weak(found[0]) and is_rough(logs(found[0])) else found[0]
    return None


def _is_weak(column: Column) -> bool:
    return column.role == "value" or (column.role in ("price", "last") and bool(column.meaning.rest))


def _is_one_of_several(best: Column, numeric: list[Column]) -> bool:
    """Whether a name that looks like a price's may be something else, going by the columns beside it."""
    others = [column for column in numeric if column is not best]
    if _is_weak(best):  # "Gold price" beside "Silver"
        return any(column.role in ("", "side", "other") and could_be_prices(column) for column in others)
    if best.meaning.rest and best.role != "adjusted":  # "PX_CLOSE_1D" beside "PX_LAST"
        return any(column.role in PRICE_ROLES[:-1] and not column.meaning.rest for column in others)
    unknown = sum(column.role == "" and could_be_prices(column) for column in others)
    return best.label.isupper() and len(best.label) <= 4 and 2 * unknown > len(others)  # the tickers PX and NAV


def _has_prices(column: Column) -> bool:
    return any(is_number(cell) and as_text(cell).strip("0.,") for cell in column.sample)


def _undecided(columns: list[Column]) -> Column:
    problem = "The file has several columns that could be the price."
    raise ask("ambiguous_column", problem, "column", (column.label for column in columns))


def _traded(price: Column, numeric: list[Column], layout: Layout) -> Column | None:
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


def _by_content(layout: Layout, when: When, numeric: list[Column]) -> tuple[Column, Column | None]:
    for column in layout.columns:
        if column.role in PRICE_ROLES[:-1] and column.index not in when.taken and not is_rough(logs(column)):
            return column, None  # it holds no numbers: reading it names the line
    unknown = [column for column in numeric if column.role in ("", "side")]
    named = layout.header is not None
    if when.dates and (bars := close_of_bars(unknown, when.dates[0], named)):
        return bars
    if not named and when.dates and len(unknown) > 1 and not all(as_text(cell).isdecimal() for cell in unknown[0].head):
        unknown = [unknown[0], *(column for column in unknown[1:] if not is_rough(logs(column)))]
    # Beside one series without a known name, LOW and MA are tickers too.
    rivals = [
        column for column in numeric if column.role in ("open", "high", "low", "other") and could_be_prices(column)
    ]
    if len(unknown) > 1 or (unknown and rivals):
        return _undecided([column for column in numeric if column.role != "other" or column in rivals]), None
    keys = [column for column in layout.columns if column.kind == "text" or column.role in ("ticker", "identifier")]
    several = any(len(set(column.head)) > 1 for column in keys)
    if unknown and (several or not is_rough(logs(unknown[0]))):
        return unknown[0], None
    if not numeric:
        raise RefusalError(
            "no_price_column",
            "No column of prices was found. Send a table with a column of dates and a column of closing prices.",
        )
    problem = "No column is a closing price by its name and its numbers. Export the close, or name the column to use."
    raise ask("no_price_column", problem, "column", (column.label for column in numeric))
