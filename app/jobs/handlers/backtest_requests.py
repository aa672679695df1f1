"""What a backtest may ask for."""

from itertools import combinations
from typing import Annotated, Literal, Self

from pydantic import Field, StrictInt, model_validator
from sqlalchemy import Connection

from app.fields import Day, Number, Rate, Seed, Sharpe, Strict, TradingCost
from app.jobs.handlers.training_requests import Bars, active_training
from app.market.tables import Dividends, Events, StoredTables
from app.store import markets
from app.store.underlyings import Underlying

DEFAULT_DISTANCES = [-1.5, -0.75, 0.0, 0.75, 1.5]


class BacktestRequest(Strict):
    maturities: list[Annotated[str, Field(max_length=20)]] | None = Field(
        default=None,
        min_length=1,
        max_length=6,
        description="Tenors or steps (`21bd`), up to 5 years. Default: `1m`, `3m` and `6m`, if the history can judge "
        "them.",
    )
    distances: list[Annotated[Number, Field(ge=-4, le=4)]] = Field(
        default=DEFAULT_DISTANCES,
        min_length=1,
        max_length=15,
        description="Strikes, in historical standard deviations from the forward: puts below 0, else calls.",
    )
    since: Day | None = Field(default=None, description="The first date to learn from. Default: the active version's.")
    start: Day | None = Field(
        default=None,
        description="The first date to quote. Default: 30% of the way in, and at most ten years back, or four lives "
        "of the longest option if that is more.",
    )
    until: Day | None = Field(default=None, description="The last date to use.")
    every: StrictInt | None = Field(default=None, ge=1, le=1000, description="Steps between sales. Default: a week.")
    trainings: StrictInt | None = Field(
        default=None, ge=1, le=40, description="How many times to train. Default: once a year, and at most 4."
    )
    lookback: StrictInt | None = Field(
        default=None, ge=10, le=10_000, description="Moves in the historical volatility. Default: a year's."
    )
    state: Literal["auto", "constant", "level", "volatility"] | None = Field(
        default=None, description="As in training. Default: the active version's setting."
    )
    bars: Bars | None = Field(default=None, description="As in training. Default: the active version's setting.")
    seed: Seed | None = Field(default=None, description="Default: the active version's.")
    rate: Rate | None = Field(default=None, description="Overrides the underlying's setting.")
    dividend_yield: Rate | None = Field(default=None, description="Overrides the underlying's setting.")
    sharpe: Sharpe | None = Field(default=None, description="Of the bids and asks. Default: the underlying's, or 0.5.")
    trading_cost: TradingCost | None = Field(
        default=None, description="A share of the value that a hedge trades. Default: the underlying's, or 0."
    )
    events: Events | None = Field(default=None, description="Default: the underlying's.")
    dividends: Dividends | None = Field(default=None, description="Default: the underlying's.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        dates = [(name, day) for name in ("since", "start", "until") if (day := getattr(self, name))]
        for (name, day), (later_name, later) in combinations(dates, 2):
            if day >= later:
                raise ValueError(f"{name}={day} is not before {later_name}={later}. Change one of them")
        return self

    @property
    def tables(self) -> StoredTables:
        return StoredTables.model_validate({"events": self.events, "dividends": self.dividends})

    def completed(self, connection: Connection, underlying: Underlying, dated: bool) -> Self:
        """With the settings that the underlying is quoted with wherever none is given."""
        training = active_training(connection, underlying, dated)
        in_use = training.model_dump(include={"since", "state", "bars", "seed"})
        market = markets.load(connection, underlying)
        in_use |= dict(zip(("rate", "dividend_yield"), market.short_rates, strict=True))
        in_use |= {"events": market.events or [], "dividends": market.dividends or []}
        in_use |= market.charges(self.sharpe, self.trading_cost)._asdict()
        if training.since and any(day and day <= training.since for day in (self.start, self.until)):
            del in_use["since"]
        return self.model_copy(update={name: value for name, value in in_use.items() if getattr(self, name) is None})
