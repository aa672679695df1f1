from typing import Literal

import numpy as np

from models.payoffs.base import Life, Payoff, Position, Side, Strike, exercise_value
from models.payoffs.kinds.vanilla import Vanilla
from models.payoffs.path import Path
from models.series import Floats


class American(Payoff):
    """A call or put that may be exercised now or at any close."""

    kind: Literal["american"] = "american"
    type: Side
    strike: Strike

    def pays(self, path: Path) -> tuple[Floats]:
        """What it adds to the European if it is held to expiry. When to exercise is for the pricing to choose."""
        return (np.zeros_like(path.last),)

    def position(self, life: Life) -> Position:
        now = float(exercise_value(self.type, np.array(life.spot), self.strike))
        return Position(self, life.steps, european=Vanilla(type=self.type, strike=self.strike), exercise_now=now)

    def worth_exercising(self, rate: float, dividend_yield: float) -> bool:
        """Early exercise swaps one yield for the other, which must gain at some price in the money."""
        earned, forgone = (rate, dividend_yield) if self.type == "put" else (dividend_yield, rate)
        return earned > min(forgone, 0)
