from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from models.payoffs.base import Amount, Life, Payoff, Position, Side, Strike, exercise_value
from models.payoffs.path import Path
from models.series import Floats


class Digital(Payoff):
    """Pays `cash` if it ends in the money."""

    SCALING: ClassVar[tuple[bool, ...]] = (False,)
    EUROPEAN: ClassVar[bool] = True

    kind: Literal["digital"] = "digital"
    type: Side
    strike: Strike
    cash: Amount = Field(1.0, gt=0, description="What it pays. To be short, use a negative quantity.")

    def pays(self, path: Path) -> tuple[Floats]:
        return (np.where(exercise_value(self.type, path.last, self.strike) > 0, self.cash, 0.0),)

    def position(self, life: Life) -> Position:
        return Position(Digital(type=self.type, strike=self.strike, cash=1), life.steps, (self.cash,))
