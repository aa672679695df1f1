from typing import Literal

import numpy as np
from pydantic import Field

from models.payoffs.base import Amount, CashFlow, Knocks, Level, Payoff, Side, Strike, exercise_value
from models.payoffs.path import Array, Path


class Barrier(Payoff):
    """The vanilla if it is alive at expiry, else the rebate. A close at the barrier touches it."""

    kind: Literal["barrier"] = "barrier"
    type: Side
    strike: Strike
    barrier: Level
    direction: Literal["up", "down"]
    knock: Literal["in", "out"]
    rebate: Amount = Field(0.0, ge=0, description="Paid at expiry if the option is not alive then.")

    def cash_flows(self, path: Path) -> list[CashFlow]:
        """
        >>> sharkfin = Barrier(type="call", strike=100, barrier=110, direction="up", knock="out", rebate=1)
        >>> sharkfin.cash_flows(Path.of(np.array([[100.0, 109.0, 107.0], [100.0, 110.0, 107.0]])))[0].amount
        array([[7., 1.]])
        """
        alive = self.touched(path) == (self.knock == "in")
        return [CashFlow(np.where(alive, exercise_value(self.type, path.last, self.strike), self.rebate))]

    def knocks(self, path: Path) -> Knocks:
        return Knocks(knocked_in=self.touched(path)) if self.knock == "in" else Knocks(knocked_out=self.touched(path))

    def touched(self, path: Path) -> Array:
        return path.high >= self.barrier if self.direction == "up" else path.low <= self.barrier
