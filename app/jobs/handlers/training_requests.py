"""What a training may ask for, and putting one on the queue."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator
from sqlalchemy import Connection

from app.errors import Json, RefusalError
from app.fields import Day, Seed, Strict
from app.store import jobs, versions
from app.store.admission import Caller, submit
from app.store.underlyings import Underlying
from models.methods import METHODS
from models.paper.settings import PaperSettings

if TYPE_CHECKING:
    MethodName = str
else:
    MethodName = Literal[tuple(METHODS)]

Bars = Literal["auto", "off"]


class TrainingRequest(Strict):
    method: MethodName = "spliced"
    state: Literal["auto", "constant", "level", "volatility"] = Field(
        default="auto", description="What the outlook may depend on. `paper` always uses the level."
    )
    bars: Bars = Field(
        default="auto",
        description="`auto` learns from highs and lows where they help, and `off` from closes alone, as `paper` "
        "always does.",
    )
    since: Day | None = Field(default=None, description="The first date to learn from.")
    until: Day | None = Field(default=None, description="The last date to learn from.")
    paper: PaperSettings | None = Field(default=None, description="Settings of `method=paper`.")
    seed: Seed = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.paper is not None and self.method != "paper":
            raise ValueError('the `paper` settings belong to that method. Add "method": "paper", or leave them out')
        if self.method == "paper" and self.state not in ("auto", "level"):
            raise ValueError(f"method=paper always uses the level, not state={self.state}. Leave the state out")
        if self.since and self.until and self.since >= self.until:
            raise ValueError(f"since={self.since} is not before until={self.until}. Swap them")
        return self

    def require_dates(self, dated: bool) -> None:
        if not dated and (self.since or self.until):
            detail = (
                f"The history has no dates, so {self.since or self.until} bounds nothing. Leave since and until out."
            )
            raise RefusalError("no_dates", detail)


def submit_training(connection: Connection, underlying: Underlying, request: TrainingRequest, caller: Caller) -> Json:
    return submit(connection, underlying, jobs.TRAINING, request.model_dump(mode="json"), caller)


def retraining(connection: Connection, underlying: Underlying, dated: bool) -> TrainingRequest:
    """The settings that will be active once the trainings under way have ended, on all the prices."""
    if underlying.pinned_version is None and (coming := jobs.last_training_request(connection, underlying)):
        return _on_all_prices(coming, dated)
    return active_training(connection, underlying, dated)


def active_training(connection: Connection, underlying: Underlying, dated: bool) -> TrainingRequest:
    """The active version's settings, on all the prices that have come since."""
    if underlying.active_version is None:
        return TrainingRequest()
    return _on_all_prices(versions.metadata(connection, underlying, underlying.active_version).settings, dated)


def _on_all_prices(settings: Json, dated: bool) -> TrainingRequest:
    return TrainingRequest.model_validate({**settings, "until": None, "since": settings["since"] if dated else None})
