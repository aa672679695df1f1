"""The shapes of a backtest's report, for the OpenAPI document."""

from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from app.api.quote_schemas import Interval
from app.api.schemas import Notice
from app.jobs.handlers.backtest_requests import BacktestRequest


class Verdict(BaseModel):
    outcome: Literal["better", "no_better", "worse", "inconclusive"]
    text: str


class Period(BaseModel):
    first: date | None
    last: date | None
    steps: int


class Figures(BaseModel):
    """Amounts over the vega at the money: 0.01 is one volatility point. Intervals are 90%."""

    premium: float
    bias: float = Field(description="The mean of the premium less the cost.")
    bias_interval: Interval | None
    error: float = Field(description="The root mean square of the premium less the cost.")
    pnl_mean: float = Field(description="The seller's profit, hedged with this method's own delta.")
    pnl_mean_interval: Interval | None
    pnl_deviation: float
    pnl_worst: float = Field(description="The mean of the worst 5%.")


class SideFigures(BaseModel):
    """The figures are null if there was no trade."""

    trades: int = Field(description="A bid of zero is no purchase, so the buyer may have fewer than `options`.")
    pnl_mean: float | None = Field(description="The mean profit of a trade, after trading costs.")
    pnl_mean_interval: Interval | None
    loss_share: float | None = Field(description="The share of the trades that lost.")


class TwoWayFigures(BaseModel):
    """Of the two-way quotes, hedged with Black's delta at each sale's implied volatility. Units are as in `Figures`."""

    share_below: float = Field(description="The share of costs below `cost_interval`, which aims at 0.05.")
    share_above: float = Field(description="The share above it, which aims at 0.05 too.")
    half_spread: float = Field(description="The mean of half the ask less the bid.")
    seller: SideFigures = Field(description="Selling at the ask.")
    buyer: SideFigures = Field(description="Buying at the bid.")


class Score(BaseModel):
    options: int
    windows: float = Field(description="How many lives of the longest option fit end to end.")
    cost: float = Field(description="The mean payoff less the gains of the model's daily hedge.")
    model: Figures
    black_scholes: Figures
    error_ratio: float = Field(description="The model's `error` over Black-Scholes's. Below 1 is better.")
    error_ratio_interval: Interval | None
    bs_hedge_error_ratio: float = Field(description="The same, if the cost is that of Black-Scholes's hedge.")
    risk_ratio: float = Field(description="The model's `pnl_deviation` over Black-Scholes's.")
    risk_ratio_interval: Interval | None
    two_way: TwoWayFigures | None = Field(None, description="Absent from a report of `format` 1.")


class OfMaturity(BaseModel):
    maturity: str
    steps: int


class MaturityScore(Score, OfMaturity):
    pass


class MoneynessScore(Score):
    distance: float = Field(description="From the forward to the strike, in historical standard deviations.")
    type: Literal["call", "put"]


class CellScore(MoneynessScore, OfMaturity):
    pass


class Dated(BaseModel):
    date: date | None
    row: int = Field(description="In the history without its excluded dates, from 0.")


class Sale(Dated):
    premium: float
    bs_premium: float
    cost: float
    total_pnl: float = Field(description="Of all sales so far, each one unit of notional spread over the strikes.")
    bs_total_pnl: float


class Sales(OfMaturity):
    distance: float = Field(description="The strike nearest the money, which the premiums and costs are for.")
    points: list[Sale]


class Retraining(Dated):
    moves: int
    state: str
    bars: bool = Field(False, description="Whether this model used highs and lows.")


class BacktestSummary(BaseModel):
    id: int
    symbol: str
    revision: int
    created_at: datetime
    settings: BacktestRequest
    verdict: Verdict
    period: Period


class Backtest(BacktestSummary):
    format: int
    overall: Score
    by_maturity: list[MaturityScore]
    by_moneyness: list[MoneynessScore]
    cells: list[CellScore]
    series: list[Sales]
    trainings: list[Retraining]
    warnings: list[Notice]
    seconds: float
