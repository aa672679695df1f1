"""The shape of a portfolio's valuation, for the OpenAPI document."""

from datetime import date
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, Field, create_model

from app.api.quote_schemas import ContractQuote, Envelope, Total
from app.api.schemas import Notice, Problem
from app.portfolio.requests import Scenario
from models.payoffs.state import Status

if TYPE_CHECKING:
    ContractFigures = BaseModel
else:
    _OR_NULL: dict[str, Any] = {
        name: (field.annotation | None, Field(... if field.is_required() else None, description=field.description))
        for name, field in ContractQuote.model_fields.items()
    }
    ContractFigures = create_model("ContractFigures", **_OR_NULL)


class Explain(BaseModel):
    """The parts add up to `value` less `previous_value`."""

    delta: float = Field(description="The earlier `held_delta`, times the move.")
    gamma: float = Field(description="The rest of what the move did, with any observation, knock or expiry.")
    theta: float
    volatility: float = Field(description="The new volatility state, and any new mark.")
    market: float = Field(description="Rates, yields, dividends and events.")
    model: float = Field(description="A new version.")
    cash: float = Field(description="Less what the holder was paid.")
    unexplained: float


class Summed(BaseModel):
    value: float
    scenarios: list[float | None] = Field(description="The value under each. Null if some trade has none.")
    previous_value: float | None
    explain: Explain | None = Field(description="Null without `explain_from`, or if some trade has none.")
    trades_left_out: int = Field(description="The trades with an `error` that might belong to this total.")


class ValuedTrade(ContractFigures):
    """A contract's row, for one unit, and then the trade's own figures. With an `error` they are all null."""

    id: str | None
    line: int | None
    underlying: str | None
    currency: str | None
    error: Problem | None
    status: Status | Literal["expired"] | None
    value: float | None = Field(description="`price` x `quantity`.")
    scenarios: list[float | None] | None = Field(description="Its value under each, in order.")
    previous_value: float | None = Field(description="On `explain_from`, or on its `start` if that is later.")
    explain: Explain | None
    warnings: list[Notice]


class UnderlyingTotal(Summed, Total):
    pass


class Previous(BaseModel):
    as_of: date
    version: int
    market: str
    spot: float


class ValuedUnderlying(Envelope):
    previous: Previous | None = Field(None, description="The valuation that stood for `explain_from`.")
    total: UnderlyingTotal


class CurrencyTotal(Summed):
    currency: str | None
    theta: float | None
    vega: float | None
    rho: float | None


class Portfolio(BaseModel):
    as_of: date | None = Field(description="As it was asked for. Each underlying gives its own.")
    explain_from: date | None
    scenarios: list[Scenario]
    trades: list[ValuedTrade]
    underlyings: list[ValuedUnderlying]
    totals: list[CurrencyTotal]
    warnings: list[Notice]
