import math
import re
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from models.payoffs.base import Amount, Figures, Level, Life, Payoff, Position, Status, Strike, Trigger
from models.payoffs.path import Path, Schedule
from models.series import Floats

_USUAL_SPACING = 21
_LEAST_ANNUITY = 1e-6


def _written_out(value: Any) -> Any:
    # pydantic alone would read 20240902 as a Unix time.
    if isinstance(value, date) or re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
        return value
    raise ValueError("write each date as YYYY-MM-DD")


Dates = Annotated[tuple[Annotated[date, BeforeValidator(_written_out)], ...], Field(min_length=1, max_length=2000)]


class Snowball(Payoff):
    """An autocallable, per unit of notional and without principal.

    It ends at the first observation at or above `knock_out`, and pays the coupon for the years elapsed. Else it pays
    the coupon at expiry, unless a close was at or below `knock_in`: then it bears any fall from `initial`.
    """

    SCALING: ClassVar[tuple[bool, ...]] = (False,) * 7

    kind: Literal["snowball"] = "snowball"
    initial: Strike
    knock_out: Trigger
    knock_in: Level
    coupon: Amount = Field(description="Yearly, as a decimal.")
    observe_every: int | None = Field(None, strict=True, ge=1, le=100_000, description="In steps. Default: 21.")
    observation_dates: Dates | None = Field(None, description="Instead of `observe_every`.")

    @field_validator("knock_in")
    @classmethod
    def _below_knock_out(cls, knock_in: float, info: ValidationInfo) -> float:
        if knock_in >= (1 - 1e-9) * info.data.get("knock_out", math.inf):
            raise ValueError(f"it must lie below knock_out={info.data['knock_out']:g}. Check whether they are swapped")
        return knock_in

    @field_validator("coupon")
    @classmethod
    def _not_percent(cls, coupon: float) -> float:
        if not -1 <= coupon <= 2:
            raise ValueError(
                f"it must lie between -1 and 2, as a yearly decimal: write {coupon / 100:g} for {coupon:g}%"
            )
        return coupon

    @field_validator("observation_dates")
    @classmethod
    def _in_order(cls, dates: tuple[date, ...] | None, info: ValidationInfo) -> tuple[date, ...] | None:
        if dates and info.data.get("observe_every"):
            raise ValueError("give either these or observe_every, not both")
        for before, day in pairwise(dates or ()):
            if day <= before:
                raise ValueError(f"the dates must rise, and {day} follows {before}. Sort them and drop repeats")
        return dates

    def pays(self, path: Path) -> tuple[Floats, ...]:
        """In order: if knocked out, the discount from then to the first observation, and that times the years
        between them; if not, 1 unless knocked in, and the fall if knocked in and if not; 1 if knocked in before
        the end; 1 if knocked out.
        """
        years, last = np.array(path.schedule.years), path.last
        discounts = np.exp(-path.schedule.rate * years)
        ending = path.observations_below(self.knock_out).astype(np.intp)
        early = (np.append(each, 0).astype(last.dtype).take(ending) for each in (discounts, discounts * years))
        lasted = (ending == len(years)).astype(last.dtype)
        touched = (path.low_through(ending) <= self.knock_in).astype(last.dtype)
        fall = np.maximum(1 - last / self.initial, 0) * lasted
        loss = fall * touched
        return *early, lasted - lasted * touched, loss, fall - loss, touched, 1 - lasted

    def position(self, life: Life) -> Position:
        observations = life.timetable(self.observe_every or _USUAL_SPACING, self.observation_dates)
        ended = next((index for index in observations.past if life.past[index] >= self.knock_out), None)
        knocked_in = bool((life.past[: None if ended is None else ended + 1] <= self.knock_in).any())
        if ended is not None:
            figures = _figures(None, knocked_in, 1)
            return Position(None, life.steps, (), status="knocked_out", figures=lambda _: figures)

        ahead = observations.years_before_expiry
        first = ahead[0] if ahead else 0.0
        schedule = Schedule(observations.before_expiry, tuple(round(first - each, 9) for each in ahead), life.rate)
        whole_life, growth = life.elapsed + life.years, math.exp(life.rate * first)
        annuity = np.array([growth * (whole_life - first), growth, 0 if knocked_in else whole_life, 0, 0, 0, 0])
        loss = np.array([0, 0, 0, 1, knocked_in, 0, 0])

        def outlook(parts: Floats) -> Figures:
            earned = float(annuity @ parts)
            fair = float(loss @ parts) / earned if earned > _LEAST_ANNUITY else None
            return _figures(fair, 1 if knocked_in else parts[5], parts[6])

        claim = self.model_copy(update={"coupon": 0.0, "observe_every": None, "observation_dates": None})
        status: Status = "knocked_in" if knocked_in else "live"
        message = "No observation falls within the contract's life, so it cannot knock out. Check `observe_every`."
        return Position(
            claim,
            life.steps + observations.slack,
            tuple((self.coupon * annuity - loss).tolist()),
            schedule=schedule,
            status=status,
            figures=outlook,
            doubts=() if ahead or observations.past else (("never_observed", message),),
        )


def _figures(fair_coupon: float | None, knock_in: float, knock_out: float) -> Figures:
    chances = np.clip([knock_in, knock_out], 0.0, 1.0).tolist()
    return {"fair_coupon": fair_coupon, "knock_in_probability": chances[0], "knock_out_probability": chances[1]}
