from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator

from models.payoffs.base import Amount, CashFlow, Payoff, Watched, rounded
from models.payoffs.path import Path

Points = tuple[tuple[Annotated[Amount, Field(ge=0)], Amount], ...]

_NARROWEST = 1e-7
"""Between points any closer than this share of the price, rounding would swamp the slope."""


class Piecewise(Payoff):
    """Linear in the last close between `points`, and along the end segments: spreads, straddles, collars."""

    EUROPEAN: ClassVar[bool] = True

    kind: Literal["piecewise"] = "piecewise"
    points: Points = Field(min_length=2, max_length=200, description="Pairs of price and payoff, by rising price.")

    @field_validator("points")
    @classmethod
    def _rising(cls, points: Points) -> Points:
        for (before, _), (price, _) in pairwise(points):
            if price <= before:
                raise ValueError(f"the prices must rise, and {price:g} follows {before:g}. Sort the points by price")
            if price - before < _NARROWEST * price:
                raise ValueError(f"the prices {before!r} and {price!r} are too close. For a jump, use a digital")
        return points

    def cash_flows(self, path: Path) -> list[CashFlow]:
        prices, payoffs = np.array(self.points).T
        last = path.last
        segment = prices[1:-1].searchsorted(last)
        return [CashFlow(payoffs[segment] + (np.diff(payoffs) / np.diff(prices))[segment] * (last - prices[segment]))]

    def prices(self) -> Iterator[tuple[str, float, Watched]]:
        return (("points", price, Watched.AT_EXPIRY) for price, _ in self.points if price)

    def scaled(self, factor: float) -> Self:
        return self.model_copy(update={"points": tuple((rounded(price * factor), paid) for price, paid in self.points)})
