"""The tables of a market, and all that can be checked of them without a history or a calendar."""

from itertools import pairwise
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema

from app.fields import DailyMove, Day, Label, Maturity, Price, Rate, Strict

MOST_POINTS, MOST_DATES = 200, 2000


class CurvePoint(Strict):
    maturity: Maturity = Field(description="A date, a tenor (`3m`), steps (`21bd`) or years.")
    rate: Rate = Field(description="The zero rate to that maturity: yearly, continuously compounded.")


class ForwardPrice(Strict):
    maturity: Maturity = Field(description="A date, a tenor (`3m`), steps (`21bd`) or years.")
    price: Price = Field(description="The futures or forward price, at the spot of the quote.")


class CashDividend(Strict):
    date: Day = Field(description="The ex-date.")
    amount: Price = Field(description="For one share, in the units that it trades in.")


class ScheduledEvent(Strict):
    date: Day = Field(description="The first close that reflects the event.")
    kind: Annotated[Label, AfterValidator(str.casefold)] = Field(
        "earnings", description="Events of one kind are taken to be alike. Letter case does not count."
    )
    move: DailyMove | None = Field(
        None, description="That day's root mean square log return. Default: learned from past events of the kind."
    )


Dated = TypeVar("Dated", CashDividend, ScheduledEvent)


def _rising(rows: list[Dated]) -> list[Dated]:
    for number, (before, row) in enumerate(pairwise(rows), 1):
        if row.date == before.date:
            raise ValueError(f"entry [{number}] repeats the date {row.date}. Give one entry for each date")
        if row.date < before.date:
            raise ValueError(f"entry [{number}], {row.date}, follows {before.date}. Sort them from the earliest")
    return rows


def _at_most(most: int) -> BeforeValidator:
    """Before any row is read, and with a cure, which pydantic's own check lacks."""

    def check(rows: Any) -> Any:
        if isinstance(rows, list) and len(rows) > most:
            raise ValueError(f"it has {len(rows)} entries, and may have {most}. Check the table, or thin it out")
        return rows

    return BeforeValidator(check)


Curve = Annotated[list[CurvePoint], _at_most(MOST_POINTS)]
Forwards = Annotated[list[ForwardPrice], _at_most(MOST_POINTS)]
Dividends = Annotated[list[CashDividend], AfterValidator(_rising), _at_most(MOST_DATES)]
Events = Annotated[list[ScheduledEvent], AfterValidator(_rising), _at_most(MOST_DATES)]


class StoredTables(Strict):
    """The tables that may be settings."""

    rate_curve: Curve | None = Field(None, description="Zero rates, in place of `rate`.")
    yield_curve: Curve | None = Field(None, description="Zero yields, in place of `dividend_yield`.")
    dividends: Dividends | None = Field(None, description="Cash dividends, by ex-date.")
    events: Events | None = Field(None, description="Scheduled events such as earnings, both past and coming.")


class Tables(StoredTables):
    """The tables that a quote may bring. Each replaces the stored one."""

    forwards: Forwards | None = Field(
        None, description="Futures or forward prices. They replace the yield and the dividends to come."
    )


ROWS: dict[str, type[Strict]] = {
    "rate_curve": CurvePoint,
    "yield_curve": CurvePoint,
    "forwards": ForwardPrice,
    "dividends": CashDividend,
    "events": ScheduledEvent,
}
"""The kind of row that each table holds."""
_IN_A_QUERY: dict[type[Strict], tuple[str, ...]] = {
    CurvePoint: ("maturity", "rate"),
    ForwardPrice: ("maturity", "price"),
    CashDividend: ("date", "amount"),
    ScheduledEvent: ("date", "move", "kind"),
}


def in_query(table: str) -> tuple[BeforeValidator, WithJsonSchema]:
    """The table as one text, in which commas part the rows and colons their fields: `3m:0.021,1y:0.03`."""
    fields = _IN_A_QUERY[ROWS[table]]

    def read(text: Any) -> Any:
        if not isinstance(text, str):
            return text
        if text.lstrip().startswith(("[", "{")):
            raise ValueError("a query takes no JSON. Put colons between a row's fields, and commas between rows")
        rows = (zip(fields, row.split(":", len(fields) - 1), strict=False) for row in text.split(",") if row.strip())
        return [{name: cell.strip() for name, cell in row if cell.strip()} for row in rows]

    return BeforeValidator(read), WithJsonSchema({"type": "string"})
