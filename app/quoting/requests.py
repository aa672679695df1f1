"""What a quote may ask for."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from app.fields import (
    Day,
    Maturity,
    Number,
    Ordinal,
    Price,
    Rate,
    Sharpe,
    Strict,
    TradingCost,
    Volatility,
    VolatilityShift,
    Wait,
    Whole,
)
from app.market.settings import MARKET_ID
from app.market.tables import ROWS, Curve, Dividends, Events, Forwards, Tables, in_query
from models.payoffs.catalogue import AnyPayoff
from models.pricing.simulation.pricer import MOST_PATHS

MAX_CONTRACTS = 200


def _today(value: Any) -> Any:
    # The desk's own date, not UTC's.
    return date.today() if isinstance(value, str) and value.lower() == "today" else value  # noqa: DTZ011


def _split(values: list[str]) -> list[str]:
    return [part.strip() for value in values for part in value.split(",")]


def _split_lower(values: list[str]) -> list[str]:
    return [value.lower() for value in _split(values)]


Side = Literal["call", "put", "otm"]
EngineChoice = Literal["auto", "network", "simulation"]
Paths = Annotated[Whole, Field(ge=1000, le=MOST_PATHS)]
AsOf = Annotated[Day, BeforeValidator(_today, json_schema_input_type=date | Literal["today"])]


class ValuationRequest(Tables):
    """The market and the model to value in."""

    spot: Price | None = Field(None, description="The live or what-if price. Default: the close on or before as_of.")
    hold_state: bool = Field(False, description="Keep the move to `spot` out of the volatility state.")
    as_of: AsOf | None = Field(None, description="The valuation date, or `today`. Default: the history's last date.")
    version: Ordinal | None = Field(None, description="Default: the active version.")
    revision: Ordinal | None = Field(None, description="Default: the newest history that the version fits.")
    market: str | None = Field(
        None, pattern=MARKET_ID, description="From an earlier answer: the settings and trading days that it used."
    )
    rate: Rate | None = Field(None, description="Overrides the underlying's rate or rate curve.")
    dividend_yield: Rate | None = Field(None, description="Overrides the underlying's yield or yield curve.")
    vol: Volatility | None = Field(None, description="Your own at-the-forward implied volatility, for every contract.")
    vol_shift: VolatilityShift = Field(0.0, description="Added to that volatility, by scaling every move.")
    two_way: bool = Field(False, description="Add a bid and an ask, and the risk that hedging leaves.")
    sharpe: Sharpe | None = Field(None, description="With `two_way`. Overrides the underlying's setting, or 0.5.")
    trading_cost: TradingCost | None = Field(None, description="With `two_way`. Overrides the setting, or 0.")
    engine: EngineChoice = Field(
        "auto", description="`auto` reads a network wherever one can serve, and simulates the rest."
    )
    paths: Paths | None = Field(None, description="For whatever is simulated.")

    @model_validator(mode="after")
    def _paths_are_simulated(self) -> Self:
        if self.paths and self.engine == "network":
            raise ValueError(f"paths={self.paths} has no meaning with engine=network. Send engine=simulation")
        return self

    @property
    def has_tables(self) -> bool:
        return not self.model_fields_set.isdisjoint(ROWS)


class Answering(Strict):
    wait: Wait = 120
    format: Literal["json", "csv"] | None = Field(None, description="Overrides the Accept header.")


class QuoteRequest(Answering, ValuationRequest):
    @property
    def is_light(self) -> bool:
        """Whether pricing it takes only a few milliseconds."""
        return False


class ChainRequest(QuoteRequest):
    """Vanillas: every maturity x strike x type."""

    strike: Annotated[list[str], BeforeValidator(_split)] = Field(
        [], description="Prices, or shares of spot such as `105%`. Default: a ladder around each forward."
    )
    maturity: Annotated[list[str], BeforeValidator(_split)] = Field(
        [],
        description="Dates, tenors (`30d`, `2w`, `3m`, `1y`), steps (`21bd`) or years, up to the version's "
        "`max_years`. Default: `1m,3m,6m,1y`.",
    )
    type: Annotated[list[Side], BeforeValidator(_split_lower)] = Field(
        [], description="`otm` is a put below the forward, else a call. Default: `call,put`."
    )
    rate_curve: Annotated[Curve | None, *in_query("rate_curve")] = Field(None, description="As `3m:0.021,1y:0.03`.")
    yield_curve: Annotated[Curve | None, *in_query("yield_curve")] = Field(None, description="As `3m:0.021,1y:0.03`.")
    forwards: Annotated[Forwards | None, *in_query("forwards")] = Field(None, description="As `2027-03-19:5830`.")
    dividends: Annotated[Dividends | None, *in_query("dividends")] = Field(None, description="As `2027-06-14:0.85`.")
    events: Annotated[Events | None, *in_query("events")] = Field(
        None, description="Dates, each with any move and kind: `2027-01-28,2027-03-02:0.08:vote`."
    )

    @property
    def is_light(self) -> bool:
        maturities = len(self.maturity) or 4
        rows = maturities * (len(self.strike) or 9) * (len(self.type) or 2)
        # A past state is worked out from the start of the history, however long that is.
        is_plain = self.as_of is None and self.vol is None and not self.vol_shift and not self.has_tables
        return is_plain and maturities <= 16 and rows <= 400


class Contract(Strict):
    payoff: AnyPayoff
    maturity: Maturity = Field(
        description="A date, a tenor (`30d`, `2w`, `3m`, `1y`), steps (`21bd`) or years, up to the version's "
        "`max_years`."
    )
    quantity: Number = Field(1.0, ge=-1e18, le=1e18, description="Counts in `total` only. Negative if sold.")
    start: Day | None = Field(None, description="Marks a contract already running. Its maturity must be a date.")


class ContractsRequest(QuoteRequest):
    """Contracts with any payoff, valued in one market."""

    contracts: list[Contract] = Field(min_length=1, max_length=MAX_CONTRACTS)
