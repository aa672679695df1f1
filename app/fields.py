"""Checked values that several requests share."""

import re
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

LOWEST_RATE, HIGHEST_RATE = -0.2, 1.0


class Strict(BaseModel):
    """An unknown field is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number")
    return value


def _not_percent(value: Any) -> Any:
    if isinstance(value, str) and value.strip().endswith("%"):
        raise ValueError("rates, volatilities and moves are decimals, not percent: write 0.03 for 3%")
    return _number(value)


def decimal(lowest: float, highest: float, what: str) -> Any:
    """A float within bounds, whose refusal knows that it may have been written in percent."""

    def check(value: float) -> float:
        if not lowest <= value <= highest:
            cure = f": write {value / 100:g} for {value:g}%" if lowest <= value / 100 <= highest else ""
            raise ValueError(f"it must lie between {lowest:g} and {highest:g}. {what}, not percent{cure}")
        return value

    bounds = Field(json_schema_extra={"minimum": lowest, "maximum": highest})
    return Annotated[float, BeforeValidator(_not_percent), AfterValidator(check), bounds]


def as_text(value: Any) -> Any:
    return repr(value) if type(value) in (int, float) else value


def label(text: str) -> str:
    if not text.isprintable() or not text.strip():
        raise ValueError("it must be printable text, on one line")
    return text.strip()


def _price(value: float) -> float:
    if not 1e-30 <= value <= 1e30:
        raise ValueError("it must be a positive price, between 1e-30 and 1e30")
    return value


def iso_date(value: Any) -> date:
    """Only YYYY-MM-DD: pydantic alone would read a number as a Unix time."""
    if isinstance(value, date):
        return value
    if not isinstance(value, str) or not re.fullmatch(r"\d{4}-\d\d-\d\d", value):
        raise ValueError("write a date as YYYY-MM-DD")
    try:
        return date.fromisoformat(value)
    except ValueError:
        raise ValueError("there is no such date. Write it as YYYY-MM-DD") from None


Number = Annotated[float, BeforeValidator(_number)]
if TYPE_CHECKING:
    Rate = float
    Volatility = float
    VolatilityShift = float
    DailyMove = float
    PriceLimit = float
    TradingCost = float
else:
    Rate = decimal(LOWEST_RATE, HIGHEST_RATE, "Rates are yearly decimals")
    Volatility = decimal(1e-4, 3, "Volatilities are yearly decimals")
    VolatilityShift = decimal(-1, 0.99, "Volatilities are yearly decimals")
    DailyMove = decimal(1e-4, 0.99, "A move is a decimal")
    PriceLimit = decimal(0.005, 0.9, "A limit is a decimal")
    TradingCost = decimal(0, 0.05, "It is a share of the value traded, such as 0.0005 for five basis points")
Whole = Annotated[int, BeforeValidator(_number)]
Price = Annotated[Number, AfterValidator(_price), Field(json_schema_extra={"exclusiveMinimum": 0})]
Day = Annotated[date, BeforeValidator(iso_date)]
Sharpe = Annotated[Number, Field(ge=0, le=10)]
Maturity = Annotated[str, BeforeValidator(as_text, json_schema_input_type=str | float)]
Label = Annotated[str, Field(min_length=1, max_length=40), AfterValidator(label)]
Ordinal = Annotated[int, Field(ge=1, lt=2**31), BeforeValidator(_number)]
Seed = Annotated[int, Field(ge=0, lt=2**32), BeforeValidator(_number)]
Wait = Annotated[float, Field(ge=0, le=600, description="Seconds to wait for a job before answering.")]
