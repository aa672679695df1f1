"""Chooses the column that gives the returns, and the one that gives the traded price."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from app.errors import Notice, RefusalError, shown
from app.prices.columns.date_columns import When
from app.prices.columns.layout import Column, Layout, is_counter
from app.prices.columns.shapes import (
    close_of_bars,
    could_be_prices,
    is_adjustment_of,
    is_one_underlying,
    is_rough,
    keeps_step,
    logs,
    moves_in_steps,
    typical,
)
from app.prices.headers import LABEL_ROLES, PRICE_ROLES, fold, meaning, tokens
from app.prices.history import ReadOptions
from app.prices.numerals import is_number
from app.prices.table import as_text, ask

_BAR_ROLES = ("open", "high", "low")


@dataclass(frozen=True)
class Choice:
    """`close` is set if the traded price has a column of its own. `by_ticker` tells that the ticker chose.

    `factors` are the columns of adjustment factors that belong to the price.
    """

    price: Column
    close: Column | None
    by_ticker: bool
    factors: list[Column]
    warnings: list[Notice]


def choose_columns(layout: Layout, when: When, options: ReadOptions) -> Choice:
    free = [column for column in layout.columns if column.index not in when.taken]
    numeric = [column for column in free if column.kind == "number" and column.role not in LABEL_ROLES]
    if len(numeric) > 1:
        numeric = [column for column in numeric if column.role in PRICE_ROLES[:-1] or not _numbers_rows(column)]
    of_ticker = [column for column in free if options.ticker and _is_of(column, options.ticker)]
    if by_ticker := any(column in numeric for column in of_ticker):
        numeric = [column for column in of_ticker if column in numeric]
    # A factor that is given on ex-dates only may look empty in the sample.
    in_scope = of_ticker if by_ticker else free
    factors = [column for column in in_scope if column.role == "factor" and moves_in_steps(column)]
    series = [column for column in numeric if column not in factors] or numeric
    warnings = []
    if options.column is not None:
        named = _named(numeric if by_ticker else free, options.column, numeric)
        price = named[0] if len(named) == 1 else _by_name(named) or _undecided(named, named)
        close = _traded(price, numeric, layout)
    else:
        _check_calculated(layout, in_scope, series)
        price, close = _unasked(layout, when, series, options.ticker if by_ticker else None)
        warnings = _doubts(price, close, [column for column in in_scope if _belongs(column, price, numeric)])
    # Beside an adjusted price, the factor is what the vendor has applied already.
    adjusted = close or any(column.role == "adjusted" and _has_prices(column) for column in numeric)
    factors = [column for column in factors if not adjusted and column is not price and _belongs(column, price, series)]
    return Choice(price, close, by_ticker, factors, warnings)


def _unasked(layout: Layout, when: When, numeric: list[Column], ticker: str | None) -> tuple[Column, Column | None]:
    if ticker and len(numeric) == 1 and numeric[0].label.casefold() == ticker.casefold():
        return numeric[0], None
    if _is_own_export(layout) and numeric:
        return min(numeric, key=lambda column: column.role != "price"), _traded(numeric[0], numeric, layout)
    if best := _by_name(numeric):
        close = _traded(best, numeric, layout)
        _check_within_bars(close or best, numeric)
        return best, close
    return _by_content(layout, when, numeric)


def _belongs(column: Column, price: Column, numeric: list[Column]) -> bool:
    """Whether a column is of the price's underlying. In a file of several, their headers must name the same."""
    several = sum(other.role == price.role for other in numeric) > 1 and bool(price.meaning.rest or price.aliases)
    return not several or (column.meaning.rest, column.aliases) == (price.meaning.rest, price.aliases)


def _check_calculated(layout: Layout, columns: list[Column], numeric: list[Column]) -> None:
    """A program that writes a workbook leaves its formulas blank, or at 0, until a spreadsheet has opened it."""
    roles = ("adjusted",) if any(c.role == "close" and _has_prices(c) for c in numeric) else ("adjusted", "close")
    for column in columns if layout.table.has_formulas else ():
        if column.role in roles and not any(as_text(cell).strip("0") for cell in column.sample):
            problem = (
                f"The column {shown(column.label)} has no values, and the workbook has formulas that may never have "
                "been calculated. Open it in a spreadsheet and save it, or do without that column."
            )
            choices = [other.label for other in numeric if _has_prices(other)]
            if not choices:
                raise RefusalError("uncalculated_formulas", problem.replace(", or do without that column", ""))
            raise ask("uncalculated_formulas", problem, "column", choices)


def _doubts(price: Column, close: Column | None, others: list[Column]) -> list[Notice]:
    """What the user should check about a price that was chosen unasked."""
    if price.role not in ("", "side", *PRICE_ROLES):
        message = f"The only series, {shown(price.label)}, is taken for prices despite its name. Check that it is."
        return [Notice("unlike_prices", message)]
    for other in () if close or price.role == "adjusted" else others:
        if other.role == "adjusted" and not _has_prices(other):
            found = "holds no prices. If it should, export it again"
        elif other.role in ("", *PRICE_ROLES) and other.kind == "number" and is_adjustment_of(other, price):
            found = "moves with it except on a few days, as an adjusted price does. If it is one, send it as column"
        else:
            continue
        message = f"The returns come from {shown(price.label)}. The column {shown(other.label)} {found}."
        return [Notice("adjustment_unused", message)]
    return []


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
        found = plain or found
        if len({tuple(column.sample) for column in found}) > 1 or _is_one_of_several(found[0], numeric):
            _undecided(found, numeric)
        return None if _is_weak(found[0]) and is_rough(logs(found[0])) else found[0]
    return None


def _is_weak(column: Column) -> bool:
    return column.role == "value" or (column.role in ("price", "last") and bool(column.meaning.rest))


def _is_one_of_several(best: Column, numeric: list[Column]) -> bool:
    """Whether a name that looks like a price's may be something else, going by the columns beside it."""
    others = [column for column in numeric if column is not best]
    if _is_weak(best) and any(column.role in ("", "side", "other") and could_be_prices(column) for column in others):
        return True  # "Gold price" beside "Silver"
    if not best.meaning.plain:
        bars = any(column.role in _BAR_ROLES and column.meaning.rest in ((), best.meaning.rest) for column in others)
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
        return bool(name)
    # A name may hold any word: "LOW Close" beside "HD Close", or "Mid Cap Close" beside "World Close".
    closes = column.role != "previous" and any(meaning(word).role == "close" for word in tokens(column.label))
    named = bool(name) and not bars and (bool(column.meaning.rest) or column.role == "")
    priced = column.role in PRICE_ROLES and bool(column.meaning.rest) and best.role != "adjusted"
    return (closes or named or priced) and not is_one_underlying(column, best)


def _has_prices(column: Column) -> bool:
    return any(is_number(cell) and as_text(cell).strip("0.,") for cell in column.sample)


def _undecided(likeliest: list[Column], numeric: list[Column]) -> NoReturn:
    """Offers every column but those which both their name and their numbers rule out."""
    others = [column for column in numeric if column.role != "other" or could_be_prices(column)]
    problem = "The file has several columns that could be the price."
    first = likeliest if len(likeliest) > 1 else []
    raise ask("ambiguous_column", problem, "column", (column.label for column in [*first, *others]))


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
    rivals = [c for c in numeric if c.role in (*_BAR_ROLES, "other", "factor") and could_be_prices(c)]
    if len(unknown) > 1 or (unknown and rivals):
        _undecided([], numeric)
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
    """Whether a known word is only part of a name, as in "World Mid Cap" or "First Solar", but not in "AAPL Open"."""
    words = column.label.split()
    ends_in_field = len(words) < 2 or meaning(words[-1]).role not in ("", "value", "other")
    long_enough = not np.isnan(typical(np.diff(logs(column))))  # to tell a price from a volume
    return bool(column.meaning.rest) and not (column.role != "other" and ends_in_field) and long_enough
