"""Which rows are the ticker's, and which column holds each field: by its header, else by being the only one to fit."""

import re
from dataclasses import replace

from app.errors import ApiWarning, RefusalError, shown
from app.market.reading.grid import Column, Grid, bad_entry
from app.market.reading.shapes import is_date, is_figure, is_time
from app.market.reading.vocabulary import Field, Layout, words
from app.prices.headers import fold
from app.prices.history import ReadOptions
from app.prices.table import as_label, ask

_CODE = re.compile(r"[A-Z][A-Z.]{0,7}|\d{4,6}\.[A-Z]{1,4}|\d{6}")
_SAMPLE = 50


def rows_of_ticker(grid: Grid, layout: Layout, ticker: str | None) -> Grid:
    """Without the column of tickers. A table that has none is taken to be the ticker's own."""
    keys = [column for column in grid.columns if _holds_tickers(column, grid, layout, ticker)]
    if not keys:
        return grid
    key, kept = next(((key, rows) for key in keys if ticker and (rows := _matching(key, ticker))), (keys[0], []))
    names = _names(key)
    if len(names) > 1 and "" in key.texts:
        raise bad_entry("ticker", key, key.texts.index(""), "is empty. Write the ticker on every line.")
    if ticker and not kept:
        raise ask("unknown_ticker", f"There is no {shown(ticker)} in {key.label}.", "ticker", names)
    if not ticker and len(names) > 1:
        raise ask("ambiguous_ticker", f"The table holds {len(names)} tickers, in {key.label}.", "ticker", names)
    others = [column for column in grid.columns if column not in keys] or grid.columns
    return replace(grid, columns=[column.only(kept) if len(names) > 1 else column for column in others])


def _names(column: Column) -> list[str]:
    return list({fold(name): name for name in map(as_label, dict.fromkeys(column.texts)) if name}.values())


def _holds_tickers(column: Column, grid: Grid, layout: Layout, ticker: str | None) -> bool:
    filled = [text for text in column.texts if text]
    # Each future and each point of a curve may have a code of its own.
    if not filled or (layout.fields[0].name == "maturity" and len(set(filled)) == len(filled)):
        return False
    if grid.has_header:
        header = words(column.header)
        taken = any(name.search(header) for field in layout.fields for name in field.names)
        return layout.tickers.search(header) is not None and not taken
    if ticker and _matching(column, ticker):
        return True
    # Among events, FOMC is as much a code as AAPL is.
    coded = all(_CODE.fullmatch(text) and (column.index == 0 or not text.isdecimal()) for text in filled)
    named = column.index == 0 and len(layout.fields) > 1 and not re.search(r"\d", "".join(filled))
    return (coded or (named and layout.fields[0].name == "date")) and all(field.required for field in layout.fields)


def _matching(column: Column, ticker: str) -> list[int]:
    """The name itself; else the only one that adds or drops an exchange, or that lost its leading zeros."""

    def stem(name: str) -> str:
        return re.split("[. ]", name)[0].lstrip("0")

    wanted, names = fold(as_label(ticker)), [fold(as_label(text)) for text in column.texts]
    near = {name for name in set(names) if name.lstrip("0") == stem(wanted) or stem(name) == wanted.lstrip("0")}
    if wanted not in names and len(near) == 1:
        wanted = near.pop()
    return [row for row, name in enumerate(names) if name and name == wanted]


def choose_columns(grid: Grid, layout: Layout, options: ReadOptions, warnings: list[ApiWarning]) -> dict[str, Column]:
    free, chosen = [column for column in grid.columns if any(column.texts) or column.header], {}
    for field in layout.fields:
        fitting = [column for column in free if _fits(field, column, options.date_format)]
        column = _by_header(field, free, fitting)
        if column is None and (field.required or not grid.has_header):
            column = _by_shape(field, free, fitting, layout)
            if column and grid.has_header:
                warnings.append(ApiWarning("assumed_column", f"The {field.title} is taken from {column.label}."))
        if column:
            chosen[field.name] = column
            free.remove(column)
    if "kind" in chosen and not grid.has_header:
        _check_kinds(chosen["kind"], chosen["date"])
    # Holidays come with their names.
    if len(layout.fields) > 1 and (unread := [column for column in free if any(column.texts)]):
        read = ", ".join(f"{column.label} as the {name}" for name, column in chosen.items())
        left = ", ".join(column.label for column in unread[:20])
        warnings.append(ApiWarning("unread_columns", f"Read {read}. Not read: {left}."))
    return chosen


def _fits(field: Field, column: Column, date_format: str | None) -> bool:
    """One cell is enough, so that the faults in the others are refused by their lines."""
    texts = list(filter(None, column.texts))[:_SAMPLE]
    if field.name in ("date", "maturity"):
        return any((is_date if field.name == "date" else is_time)(text, date_format) for text in texts)
    if field.name == "kind":
        return any(not is_figure(text) and not is_time(text, date_format) for text in texts)
    return any(map(is_figure, texts))


def _by_header(field: Field, free: list[Column], fitting: list[Column]) -> Column | None:
    allowed = [column for column in free if not field.never.search(words(column.header))]
    for name in field.names:
        named = [column for column in allowed if name.search(words(column.header))]
        found = [column for column in named if column in fitting] or named
        found = [column for column in found if words(column.header) == words(field.title) != "date"] or found
        if found and field.alone and name in field.names[-field.alone :]:
            found = [column for column in fitting if column not in found] + found
        if len(found) > 1:
            raise _ambiguous(field, found)
        if found:
            return found[0]
    return None


def _by_shape(field: Field, free: list[Column], fitting: list[Column], layout: Layout) -> Column | None:
    if not fitting and field.name == "maturity" and len(free) == 2:
        fitting = free[:1]  # years
    allowed = [column for column in fitting if not field.never.search(words(column.header))]
    # A header in an unknown language may well say "pay date".
    allowed = [column for column in allowed if field.title != "ex-date" or not column.header]
    if len(fitting) > 1 and allowed:
        raise _ambiguous(field, fitting)
    if allowed or not field.required:
        return allowed[0] if allowed else None
    found = ", ".join(f"{column.label} starts with {column.quote(0)}" for column in free[:6])
    raise RefusalError(
        "missing_column",
        f"No column holds the {field.title}{': ' if found else ''}{found}. Add one with the header "
        f"{field.title!r}, or write each line as: {layout.example}",
    )


def _check_kinds(kinds: Column, dates: Column) -> None:
    for index, text in enumerate(kinds.texts):
        if text and (kinds.index < dates.index or _CODE.fullmatch(text)):
            reason = "may be a ticker or a kind of event. Add a header, such as 'ticker, date' or 'date, kind'."
            raise bad_entry("name", kinds, index, reason)


def _ambiguous(field: Field, columns: list[Column]) -> RefusalError:
    cells = [f"{c.label}, with {c.quote(c.texts.index(next(filter(None, c.texts), '')))}" for c in columns[:6]]
    rename = ", with one entry a line" if field.title == "date" else f", or give it the header {field.title!r}"
    return RefusalError(
        "ambiguous_column",
        f"The {field.title} may be in {', or in '.join(cells)}. Keep only one of these columns{rename}.",
    )
