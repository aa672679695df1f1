from typing import ClassVar, Literal

from models.payoffs.base import CashFlow, Payoff, Side, Strike, exercise_value
from models.payoffs.path import Path


class Vanilla(Payoff):
    """A European call or put. At expiry a call pays max(S - strike, 0), and a put max(strike - S, 0)."""

    EUROPEAN: ClassVar[bool] = True

    kind: Literal["vanilla"] = "vanilla"
    type: Side
    strike: Strike

    def cash_flows(self, path: Path) -> list[CashFlow]:
        """
        >>> import numpy as np
        >>> Vanilla(type="put", strike=100).cash_flows(Path.of(np.array([[100.0, 93.0]])))[0].amount.item()
        7.0
        """
        return [CashFlow(exercise_value(self.type, path.last, self.strike))]
