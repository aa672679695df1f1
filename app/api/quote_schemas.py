"""The shapes of quotes, for the OpenAPI document."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, Field

from app.api.schemas import Notice

Interval = tuple[float, float]


class Envelope(BaseModel):
    symbol: str
    version: int
    revision: int
    method: str
    as_of: date | None
    close_date: date | None
    spot: float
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
    type: Literal["call", "put"]
    strike: float
    vega: float | None = Field(description="Black-Scholes, per volatility point.")
    bs_delta: float | None
    bs_gamma: float | None


class Chain(Envelope):
    quotes: list[Quote]
