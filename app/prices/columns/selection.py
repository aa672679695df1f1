"""Chooses the column that gives the returns, and the one that gives the traded price."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app.errors import ApiWarning, shown
from app.prices.columns.checks import column_warnings, require_calculated
from app.prices.columns.date_columns import DateColumns
from app.prices.columns.layout import Column, TableLayout, is_counter
from app.prices.columns.ranking import ask_for_column, best_by_name, best_columns, traded_close
from app.prices.columns.shapes import (
    has_prices,
    logs,
    moves_in_steps,
    typical,
)
from app.prices.headers import LABEL_ROLES, PRICE_ROLES, fold, meaning, tokens
from app.prices.history import ReadOptions
from app.prices.table import ask


@dataclass(frozen=True)
class PriceColumns:
    """`close` is set if the traded price has a column of its own. `by_ticker` tells that the ticker chose.

    `factors` are the columns of adjustment factors that belong to the price.
    """

    price: Column
    close: Column | None
    by_ticker: bool
    factors: list[Column]
    warnings: list[ApiWarning]


def choose_columns(layout: TableLayout, date_columns: DateColumns, options: ReadOptions) -> PriceColumns:
    free = [column for column in layout.columns if column.index not in date_columns.taken]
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
        price = named[0] if len(named) == 1 else best_by_name(named) or ask_for_column(named, named)
        close = traded_close(price, numeric, layout)
    else:
        require_calculated(layout, in_scope, series)
        price, close = best_columns(layout, date_columns, series, options.ticker if by_ticker else None)
        warnings = column_warnings(price, close, [column for column in in_scope if _belongs(column, price, numeric)])
    # Beside an adjusted price, the factor is what the vendor has applied already.
    adjusted = close or any(column.role == "adjusted" and has_prices(column) for column in numeric)
    factors = [column for column in factors if not adjusted and column is not price and _belongs(column, price, series)]
    return PriceColumns(price, close, by_ticker, factors, warnings)


def _belongs(column: Column, price: Column, numeric: list[Column]) -> bool:
    """Whether a column is of the price's underlying. In a file of several, their headers must name the same."""
    several = sum(other.role == price.role for other in numeric) > 1 and bool(price.meaning.rest or price.aliases)
    return not several or (column.meaning.rest, column.aliases) == (price.meaning.rest, price.aliases)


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
