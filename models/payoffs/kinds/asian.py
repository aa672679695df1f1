from typing import Literal

from models.payoffs.base import CashFlow, Payoff, Side, Strike, exercise_value
from models.payoffs.path import Path


class Asian(Payoff):
    """A call or put on the arithmetic mean of the closes."""

    kind: Literal["asian"] = "asian"
    type: Side
    strike: Strike

    def cash_flows(self, path: Path) -> list[CashFlow]:
        """
        >>> import numpy as np
        >>> Asian(type="call", strike=100).cash_flows(Path.of(np.array([[90.0, 102.0, 108.0]])))[0].amount.item()
        5.0
        """
        return [CashFlow(exercise_value(self.type, path.mean, self.strike))]
