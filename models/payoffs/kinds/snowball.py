import math
import re
from datetime import date
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from models.payoffs.base import Amount, CashFlow, Knocks, Level, Payoff, Strike, Trigger
from models.payoffs.path import Indices, Path

_MONTHLY = 21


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

    def cash_flows(self, path: Path) -> list[CashFlow]:
        end, (knocked_in, knocked_out) = self._outcome(path)
        years = path.years_to(end)
        fall = np.minimum(path.last / self.initial - 1, 0)
        return [CashFlow(np.where(knocked_out | ~knocked_in, self.coupon * years, fall), years)]

    def knocks(self, path: Path) -> Knocks:
        return self._outcome(path)[1]

    def observed(self) -> tuple[int, tuple[date, ...] | None]:
        return self.observe_every or _MONTHLY, self.observation_dates

    def with_coupon(self, coupon: float) -> Self:
        return self.model_copy(update={"coupon": coupon})

    def _outcome(self, path: Path) -> tuple[Indices, Knocks]:
        end = path.first_observation(at_or_above=self.knock_out)
        return end, Knocks(knocked_in=path.low_through(end) <= self.knock_in, knocked_out=end < path.observations)
