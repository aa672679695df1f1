"""Columns of rates, moves, prices and dividends, in the units that they state."""

import math
import re
from dataclasses import replace
from decimal import Decimal

from app.errors import ApiWarning, RefusalError, shown
from app.market.reading.grid import Column, Grid, bad_entry
from app.market.reading.shapes import dividend, share
from app.market.reading.vocabulary import any_of, words
from app.prices.headers import UNSPACED_SCRIPT, in_comma_language
from app.prices.numerals import find_mark, is_missing, parse_number, tidy

_SCALES = {"": 1, "%": 100, "bp": 10_000}
_HEADER_UNITS = {
    "%": re.compile(r"%|\b(?:pct|per ?cent(?:age)?|prozent)\b|百分"),
    "bp": any_of("bps? basis_points 基点"),
}
_DOUBTFUL = 0.25
"""Below this a bare figure is at home as a decimal, and from it on as a percentage."""

_NOT_ZERO = any_of("par swap deposit libor euribor shibor coupon ytm 到期收益率")
_PER_SHARES = re.compile(r"(?:per|每|je) ?(\d{1,4}|十) ?(?:sh|股|akt)|(10) ?[股派]")
_PER_SHARE = re.compile("每股|元 股|1株")
_CENTS, _PENCE = re.compile(r"\b(?:cents?|cps|ct)\b|¢|仙"), re.compile(r"\b(?:pence|gbx|p)\b|\dp\b")
_CURRENCY = any_of("currency ccy 币种 货币")


def shares(column: Column, what: str, mark: str | None, warnings: list[ApiWarning]) -> list[float | None]:
    """Rates or moves, as decimals. Only a move may be left out."""
    header = words(column.header)
    stated = next((unit for unit, pattern in _HEADER_UNITS.items() if pattern.search(header)), "")
    cells = {i: share(text) for i, text in enumerate(column.texts) if what == "rate" or not is_missing(text)}
    # None of these reaches a thousand, so either mark is a decimal one.
    numbers = {
        index: _number(column, what, index, text, mark or ("," if "," in text else "."))
        for index, (text, _) in cells.items()
    }
    bare = {index: number for index, number in numbers.items() if number and not cells[index][1]}
    for index, number in bare.items():
        if stated == "%" and max(map(abs, bare.values())) < _DOUBTFUL:
            # A spreadsheet holds 0.021 in a cell that shows 2.1%.
            reason = f"under {column.label} may be {number:g}% or {100 * number:g}%. Write % in each cell, or take it"
            raise bad_entry(what, column, index, f"{reason} out of the header if they are decimals.")
        if not stated and (abs(number) >= _DOUBTFUL or any(unit for _, unit in cells.values())):
            decimal = f", or {number / 100:g} as a decimal" if abs(number) / 100 < _DOUBTFUL else ""
            cure = f"write {number:g}%{decimal}, or head the column '{what} (%)'."
            other = f" For {100 * number:g}%, write that." if abs(number) <= 1 else ""
            raise bad_entry(what, column, index, f"does not say if it is in percent. If so, {cure}{other}")
    if what == "rate" and _NOT_ZERO.search(header):
        message = f"The rates in {column.label} are taken as continuously compounded zero rates, and not converted."
        warnings.append(ApiWarning("not_zero_rates", message))
    return [
        _divided(numbers[index], _SCALES[cells[index][1] or stated]) if index in cells else None
        for index in range(len(column.values))
    ]


def money(column: Column, what: str, grid: Grid, mark: str | None, numerals: list[str] | None = None) -> list[float]:
    """`numerals` are the cells without the words round them."""
    numerals = numerals or column.texts
    # A workbook's own numbers have no mark to find.
    cells = [text if isinstance(cell, str) else cell for cell, text in zip(column.values, numerals, strict=True)]
    if mark is None:
        continental = grid.separator == ";" or any(
            in_comma_language(other.header) or re.match(r"\d\d?\.\d\d?\.\d", other.texts[0]) for other in grid.columns
        )
        others = (cell for other in grid.columns for cell in other.values)
        mark = find_mark(replace(column, values=cells), others, "," if continental else ".")
    numbers = [_number(column, what, index, text, mark) for index, text in enumerate(numerals)]
    _check_one_currency(replace(column, values=[re.sub(r"[\d.,'\s*()+-]", "", tidy(text)) for text in numerals]))
    for other in grid.columns:
        if _CURRENCY.search(words(other.header)) and other is not column:
            _check_one_currency(other)
    return numbers


def dividends(column: Column, grid: Grid, mark: str | None, warnings: list[ApiWarning]) -> list[float]:
    """For one share."""
    numerals, counts = zip(*map(dividend, column.texts), strict=True)
    said = f"{words(column.header)} {words(grid.titles)}"
    for index, text in enumerate(numerals):
        if _CENTS.search(said) or "¢" in text:
            reason = "is in cents. Write it in the units that the share trades in, with no mention of cents."
            raise bad_entry("amount", column, index, reason)
    amounts = money(column, "amount", grid, mark, list(numerals))
    if _PENCE.search(f"{said} {numerals[0].lower()}"):
        warnings.append(ApiWarning("amounts_in_pence", "The amounts stay in pence, which suits prices in pence only."))
    lots = [count or _lot(column, grid, any(counts)) for count in counts]
    if max(lots) > 1:
        message = f"Amounts for {max(lots)} shares were divided by {max(lots)}, to give those for one."
        warnings.append(ApiWarning("amounts_divided", message))
    return list(map(_divided, amounts, lots))


def _lot(column: Column, grid: Grid, stated_by_others: bool) -> int:
    """The shares that an amount is paid on. Chinese tables mean ten as often as one, and may not say so."""
    header = words(column.header)
    if match := _PER_SHARES.search(header):
        return max(int((match[1] or match[2]).replace("十", "10")), 1)
    around = words(" ".join([grid.titles, *(other.header for other in grid.columns)]))
    doubtful = stated_by_others or UNSPACED_SCRIPT.search(header) or _PER_SHARES.search(around)
    if doubtful and not _PER_SHARE.search(header) and "per share" not in header:
        raise RefusalError(
            "ambiguous_amount",
            f"The amounts in {column.label}, such as {column.quote(0)}, may be for one share or for ten. Head the "
            "column 'Amount per share' (每股派息) or 'Amount per 10 shares' (每10股派息).",
        )
    return 1


def _check_one_currency(signs: Column) -> None:
    named = [(index, text) for index, text in enumerate(signs.texts) if text]
    for index, text in named:
        if text.lower() != named[0][1].lower():
            reason = f"differs from {shown(named[0][1])} above. Give every figure in the underlying's own currency."
            raise bad_entry("currency", signs, index, reason)


def _number(column: Column, what: str, index: int, text: str, mark: str) -> float:
    cell = column.values[index]
    if math.isfinite(number := parse_number(text if isinstance(cell, str) else cell, mark)):
        return number
    if math.isfinite(parse_number(text, "," if mark == "." else ".")):
        reason = f"is not written with the decimal mark {mark!r}. Write them all alike, or send the mark as decimal."
        raise bad_entry(what, column, index, reason)
    raise bad_entry(what, column, index, "is not a number. Correct it, or delete the line.")


def _divided(number: float, by: int) -> float:
    """2.1% is 0.021 to the last digit."""
    return float(Decimal(repr(number)) / by)
