"""The shapes of quotes, for the OpenAPI document."""

from datetime import date
from typing import Any

from pydantic import BaseModel, Field

from app.api.schemas import Notice
from models.payoffs.base import Side, Status

Interval = tuple[float, float]


class Envelope(BaseModel):
    symbol: str
    version: int
    revision: int
    method: str
    as_of: date | None
    close_date: date | None
    spot: float
    hold_state: bool
    rate: float
    dividend_yield: float
    warnings: list[Notice]


class PricedTerm(BaseModel):
    maturity: str
    expiry: date | None
    steps: float
    years: float
    forward: float
    discount_factor: float
    price: float
    implied_vol: float | None
    implied_vol_note: str | None
    price_interval: Interval | None = Field(description="90%, for the error from a finite history.")
    implied_vol_interval: Interval | None
    delta: float
    gamma: float
    theta: float | None = Field(description="Per calendar day.")


class Quote(PricedTerm):
    type: Side
    strike: float
    vega: float | None = Field(description="Black-Scholes, per volatility point.")
    bs_delta: float | None
    bs_gamma: float | None


class Chain(Envelope):
    quotes: list[Quote]


class ContractQuote(PricedTerm):
    """For one unit. A vanilla also has the fields of a chain's row, and a snowball its coupon and chances."""

    kind: str
    payoff: dict[str, Any]
    quantity: float
    start: date | None
    status: Status
    numerical_error: float = Field(description="The likely gap to an exact simulation of the model, in price.")
    type: Side | None = None
    strike: float | None = None
    vega: float | None = None
    bs_delta: float | None = None
    bs_gamma: float | None = None
    fair_coupon: float | None = Field(None, description="The coupon at which the price is zero.")
    knock_in_probability: float | None = Field(None, description="Risk-neutral, of a knock-in before it ends.")
    knock_out_probability: float | None = None


class Total(BaseModel):
    """Summed over the quantities."""

    price: float
    delta: float
    gamma: float
    theta: float | None
    numerical_error: float


class Sheet(Envelope):
    quotes: list[ContractQuote]
    total: Total
