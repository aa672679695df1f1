"""The shapes of quotes, for the OpenAPI document."""

from datetime import date
from typing import Any

from pydantic import BaseModel, Field

from app.api.schemas import Notice
from app.market.tables import CashDividend, CurvePoint, ForwardPrice, ScheduledEvent
from models.payoffs.base import Side
from models.payoffs.state import Status
from models.pricing.base import Engine
from models.pricing.hedging.sides import Hedge

Interval = tuple[float, float]


class Ahead(BaseModel):
    """An ex-date or an event before the longest expiry."""

    date: date
    kind: str = Field(description="`dividend` for an ex-date, else the event's kind.")
    amount: float | None = Field(description="Null for an event.")
    move: float | None = Field(description="An event's size, as stated or learned. Null if it is not known.")
    move_interval: Interval | None = Field(description="90%, for a size that was learned.")
    past_events: int | None = Field(description="How many it was learned from. Null if it was stated.")


class Envelope(BaseModel):
    symbol: str
    version: int
    revision: int
    method: str
    as_of: date | None
    close_date: date | None
    spot: float
    hold_state: bool
    rate: float | None = Field(description="Null under a curve.")
    dividend_yield: float | None = Field(description="Null under a curve, or `forwards`.")
    vol: float | None
    vol_shift: float
    market: str = Field(description="Names the stored settings and the trading days that were used.")
    rate_curve: list[CurvePoint] | None = Field(
        None, description="This table and the next four only if they were sent."
    )
    yield_curve: list[CurvePoint] | None = None
    forwards: list[ForwardPrice] | None = None
    dividends: list[CashDividend] | None = None
    events: list[ScheduledEvent] | None = None
    two_way: bool | None = Field(None, description="This and the next two only in a two-way quote.")
    sharpe: float | None = None
    trading_cost: float | None = None
    price_limit: float | None
    currency: str | None
    ahead: list[Ahead]
    warnings: list[Notice]


class Greeks(BaseModel):
    delta: float = Field(description="With volatility's response to the move, as is `gamma`.")
    gamma: float
    theta: float | None = Field(description="Per calendar day.")
    vol_decay: float = Field(description="What a close with no move does to the price through the volatility state.")
    held_delta: float = Field(description="With today's volatility state held, as is `held_gamma`.")
    held_gamma: float
    vega: float | None = Field(description="Per point of `vol_shift`. A vanilla's is Black's.")
    rho: float | None = Field(description="Per point of the rate.")
    yield_rho: float | None = Field(description="Per point of the dividend yield.")


class Sides(BaseModel):
    """Only in a two-way quote."""

    bid: float | None = None
    ask: float | None = None
    hedge_risk: float | None = Field(None, description="The standard deviation of the cost of the hedged contract.")
    cost_interval: Interval | None = Field(None, description="That cost's 5% and 95% points, before trading costs.")
    hedge_cost: float | None = Field(None, description="The expected cost of trading the hedge.")


class Distribution(BaseModel):
    cost_quantiles: list[float] | None = Field(
        None, description="In a two-way quote: that cost at 0.5%, 1%, 2.5%, every 5% to 95%, 97.5%, 99% and 99.5%."
    )


class PricedRow(Greeks, Sides):
    hedge: Hedge | None = Field(None, description="In a two-way quote: the hedge that its figures are for.")
    bid_vol: float | None = Field(None, description="Of a vanilla. Null on a no-arbitrage bound.")
    ask_vol: float | None = None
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
    engine: Engine
    paths: int | None = Field(None, description="Only for a row that was simulated.")


class Quote(PricedRow):
    type: Side
    strike: float
    bs_delta: float | None
    bs_gamma: float | None
    numerical_error: float | None = Field(None, description="Only for a row that was simulated: its standard error.")


class Chain(Envelope):
    quotes: list[Quote]


class ContractQuote(PricedRow, Distribution):
    """For one unit. A vanilla also has the fields of a chain's row, and a snowball its coupon and chances."""

    kind: str
    payoff: dict[str, Any]
    quantity: float
    start: date | None
    status: Status
    numerical_error: float = Field(description="The likely gap to an exact simulation of the model, in price.")
    type: Side | None = None
    strike: float | None = None
    bs_delta: float | None = None
    bs_gamma: float | None = None
    fair_coupon: float | None = Field(None, description="The coupon at which the price is zero.")
    bid_coupon: float | None = Field(None, description="In a two-way quote: the coupon at which the bid is zero.")
    ask_coupon: float | None = Field(None, description="The same for the ask, which is the lower coupon.")
    knock_in_probability: float | None = Field(None, description="Risk-neutral, of a knock-in before it ends.")
    knock_out_probability: float | None = None


class Total(Greeks, Sides, Distribution):
    """Summed over the quantities. Its two sides are those of the contracts hedged together."""

    price: float
    numerical_error: float


class Sheet(Envelope):  # Clients that are generated from the OpenAPI document use this name.
    quotes: list[ContractQuote]
    total: Total
