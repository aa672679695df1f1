"""Makes sure that a better column than the chosen one is never passed over in silence."""

from app.errors import ApiWarning, RefusalError, shown
from app.prices.columns.layout import Column, TableLayout
from app.prices.columns.shapes import has_prices, is_adjustment_of
from app.prices.headers import PRICE_ROLES
from app.prices.table import as_text, ask


def require_calculated(layout: TableLayout, columns: list[Column], numeric: list[Column]) -> None:
    """A program that writes a workbook leaves its formulas blank, or at 0, until a spreadsheet has opened it."""
    roles = ("adjusted",) if any(c.role == "close" and has_prices(c) for c in numeric) else ("adjusted", "close")
    for column in columns if layout.table.has_formulas else ():
        if column.role in roles and not any(as_text(cell).strip("0") for cell in column.sample):
            problem = (
                f"The column {shown(column.label)} has no values, and the workbook has formulas that may never have "
                "been calculated. Open it in a spreadsheet and save it, or do without that column."
            )
            choices = [other.label for other in numeric if has_prices(other)]
            if not choices:
                raise RefusalError("uncalculated_formulas", problem.replace(", or do without that column", ""))
            raise ask("uncalculated_formulas", problem, "column", choices)


def column_warnings(price: Column, close: Column | None, others: list[Column]) -> list[ApiWarning]:
    """What the user should check about a price that was chosen unasked."""
    if price.role not in ("", "side", *PRICE_ROLES):
        message = f"The only series, {shown(price.label)}, is taken for prices despite its name. Check that it is."
        return [ApiWarning("unlike_prices", message)]
    if close and not price.meaning.priced and len(set(close.sample)) == 1 and price.sample != close.sample:
        message = f"{shown(price.label)} is taken for the adjusted price. If it is a factor, name it adj_factor."
        return [ApiWarning("unlike_prices", message)]
    for other in () if close or price.role == "adjusted" else others:
        if other.role == "adjusted" and not has_prices(other):
            found = "holds no prices. If it should, export it again"
        elif (other.role in ("", *PRICE_ROLES) or other.meaning.adjusts) and is_adjustment_of(other, price):
            found = "moves with it except on a few days, as an adjusted price does. If it is one, send it as column"
        else:
            continue
        message = f"The returns come from {shown(price.label)}. The column {shown(other.label)} {found}."
        return [ApiWarning("adjustment_unused", message)]
    return []
