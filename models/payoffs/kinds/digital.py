from typing import ClassVar, Literal

from pydantic import Field

from models.payoffs.base import Amount, CashFlow, Payoff, Side, Strike, exercise_value
from models.payoffs.path import Path


class Digital(Payoff):
    """Pays `cash` if it ends in the money."""

    EUROPEAN: ClassVar[bool] = True

    kind: Literal["digital"] = "digital"
    type: Side
    strike: Strike
    cash: Amount = Field(1.0, gt=0, description="What it pays. To be short, use a negative quantity.")

    def cash_flows(self, path: Path) -> list[CashFlow]:
        return [CashFlow(self.cash * (exercise_value(self.type, path.last, self.strike) > 0))]
