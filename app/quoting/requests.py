"""What a quote may ask for."""

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from app.fields import Day, Ordinal, Price, Rate, Strict, Wait


def _today(value: Any) -> Any:
    # The desk's own date, not UTC's.
    return date.today() if isinstance(value, str) and value.lower() == "today" else value  # noqa: DTZ011


def _split(values: list[str]) -> list[str]:
    return [part.strip() for value in values for part in value.split(",")]


def _split_lower(values: list[str]) -> list[str]:
    return [value.lower() for value in _split(values)]


Side = Literal["call", "put", "otm"]
AsOf = Annotated[Day, BeforeValidator(_today, json_schema_input_type=date | Literal["today"])]


class ValuationRequest(Strict):
    """The market and the model to value in."""

    spot: Price | None = Field(None, description="The live or what-if price. Default: the close on or before as_of.")
    hold_state: bool = Field(False, description="Keep the move to `spot` out of the volatility state.")
    as_of: AsOf | None = Field(None, description="The valuation date, or `today`. Default: the history's last date.")
    version: Ordinal | None = Field(None, description="Default: the active version.")
    revision: Ordinal | None = Field(None, description="Default: the newest history that the version fits.")
    rate: Rate | None = Field(None, description="Overrides the underlying's setting.")
    dividend_yield: Rate | None = Field(None, description="Overrides the underlying's setting.")
    wait: Wait = 120
    format: Literal["json", "csv"] | None = Field(None, description="Overrides the Accept header.")

    @property
    def is_light(self) -> bool:
        """Whether pricing it takes only a few milliseconds."""
        return False


class ChainRequest(ValuationRequest):
    """Vanillas: every maturity x strike x type."""

    strike: Annotated[list[str], BeforeValidator(_split)] = Field(
        [], description="Prices, or shares of spot such as `105%`. Default: a ladder around each forward."
    )
    maturity: Annotated[list[str], BeforeValidator(_split)] = Field(
        [], description="Dates, tenors (`30d`, `2w`, `3m`, `1y`), steps (`21bd`) or years. Default: `1m,3m,6m,1y`."
    )
    type: Annotated[list[Side], BeforeValidator(_split_lower)] = Field(
        [], description="`otm` is a put below the forward, else a call. Default: `call,put`."
    )

    @property
    def is_light(self) -> bool:
        maturities = len(self.maturity) or 4
        rows = maturities * (len(self.strike) or 9) * (len(self.type) or 2)
        # A past state is worked out from the start of the history, however long that is.
        return self.as_of is None and maturities <= 16 and rows <= 400
