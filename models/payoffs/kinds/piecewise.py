from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator

from models.payoffs.base import Amount, Payoff, Watched, rounded
from models.payoffs.path import Path
from models.series import Floats

Points = tuple[tuple[Annotated[Amount, Field(ge=0)], Amount], ...]

_NARROWEST = 1e-7


class Piecewise(Payoff):
    """Linear in the last close between `points`, and along the end segments: spreads, straddles, collars."""

    SCALING: ClassVar[tuple[bool, ...]] = (False,)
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

    def pays(self, path: Path) -> tuple[Floats]:
        prices, payoffs = np.array(self.points).T
        last = path.last
        segment = prices[1:-1].searchsorted(last)
        return (payoffs[segment] + (np.diff(payoffs) / np.diff(prices))[segment] * (last - prices[segment]),)

    def prices(self) -> Iterator[tuple[str, float, Watched]]:
        return (("points", price, Watched.AT_EXPIRY) for price, _ in self.points if price)

    def scaled(self, factor: float) -> Self:
        return self.model_copy(update={"points": tuple((rounded(price * factor), paid) for price, paid in self.points)})
