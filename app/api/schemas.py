"""The shapes of answers, for the OpenAPI document. Routes write plain values; tests hold the two together."""

from datetime import date, datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, Field

from app.market.tables import CashDividend, CurvePoint, ScheduledEvent

T = TypeVar("T")


class Problem(BaseModel):
    type: str
    title: str
    status: int
    code: str = Field(description="Stable across releases.")
    detail: str = Field(description="Names the bad value and the cure.")


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None


class Notice(BaseModel):
    code: str
    message: str
    dates: list[date] = Field([], description="The dates that it is about, if any.")
    ratio: float | None = Field(None, description="With `suspected_split`: the likely new shares for one old.")
    kind: str | None = Field(None, description="The kind of event that has run out.")


class JobError(BaseModel):
    code: str
    detail: str


class Job(BaseModel):
    id: str
    kind: str
    symbol: str | None = Field(description="Null for a whole valuation, which is never listed.")
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    stage: str
    progress: float = Field(ge=0, le=1)
    result: dict[str, Any] | None
    error: JobError | None
    attempts: int
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    part_of: str | None = Field(description="The id of the valuation that this job is a part of.")


class Accepted(BaseModel):
    job: Job


class DatedPrice(BaseModel):
    date: date | None
    price: float = Field(description="Adjusted: returns are learned from it.")


class PriceRow(DatedPrice):
    close: float = Field(description="Traded: spots and strikes are in its units.")
    open: float | None = Field(None, description="As uploaded, on the scale of `price`. So are `high` and `low`.")
    high: float | None = None
    low: float | None = None


class HistorySummary(BaseModel):
    revision: int
    rows: int
    bars: int = Field(0, description="The rows with a usable high and low.")
    opens: int = Field(0, description="The rows with a usable open.")
    faulty_bars: int = Field(0, description="The rows with an open, high or low that cannot be true, and is not used.")
    steps_per_year: float
    first: DatedPrice
    last: DatedPrice


class RevisionSummary(HistorySummary):
    read_as: dict[str, Any] | None
    created_at: datetime


class Uploaded(BaseModel):
    symbol: str
    history: HistorySummary
    read_as: dict[str, Any]
    warnings: list[Notice]
    job: Job | None
    preview: list[PriceRow] = Field([], description="On a dry run: the file's prices, thinned to 5,000 rows.")


class Prices(BaseModel):
    revision: int
    prices: list[PriceRow]


class DeclaredSplit(BaseModel):
    date: date
    ratio: float


class Underlying(BaseModel):
    symbol: str
    rate: float | None
    dividend_yield: float | None
    steps_per_year: float | None = Field(description="As set. `history` holds the one in use.")
    calendar: str | None
    holidays: list[date]
    splits: list[DeclaredSplit]
    excluded_dates: list[date]
    confirmed_dates: list[date]
    rate_curve: list[CurvePoint] | None
    yield_curve: list[CurvePoint] | None
    dividends: list[CashDividend]
    events: list[ScheduledEvent]
    price_limit: float | None
    currency: str | None
    sharpe: float | None
    trading_cost: float | None
    market: str = Field(description="Names these settings and the trading days, as a quote does.")
    history: HistorySummary
    active_version: int | None
    pinned: bool
    created_at: datetime
    warnings: list[Notice]


class ChangedUnderlying(Underlying):
    job: Job | None


class LearnedFrom(BaseModel):
    first: date | None
    last: date | None
    moves: int


class VersionSummary(BaseModel):
    version: int
    active: bool
    pinned: bool
    revision: int
    method: str
    state: str
    seed: int
    settings: dict[str, Any]
    learned_from: LearnedFrom
    steps_per_year: float
    carry: float
    training_seconds: float
    format: int = Field(description="Of the stored model. Each method counts its own: `spliced` now trains 2.")
    max_years: int = Field(description="The longest maturity that it quotes.")
    bars: bool = Field(description="Whether it learned from highs and lows, and so reads those of new closes.")
    created_at: datetime


class Version(VersionSummary):
    diagnostics: dict[str, Any]
    loss_curves: dict[str, list[float]]


class Active(BaseModel):
    version: int | None
    pinned: bool


class Activation(BaseModel):
    version: int
    reason: Literal["trained", "pinned", "unpinned"]
    at: datetime


class Network(BaseModel):
    key: str
    terms: dict[str, Any]
    diagnostics: dict[str, Any]
    created_at: datetime


class PolicyPoint(BaseModel):
    spot: float
    fraction: float


class PolicyStep(BaseModel):
    date: date | None
    fraction: float
    wealth: float
    kernel: float


class Policy(BaseModel):
    version: int
    curve: list[PolicyPoint]
    path: list[PolicyStep]
