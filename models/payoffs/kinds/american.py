from typing import Literal

from models.payoffs.base import CashFlow, EarlyExercise, Payoff, Side, Strike, exercise_value
from models.payoffs.path import Path


class American(Payoff):
    """A call or put that may be exercised now or at any close."""

    kind: Literal["american"] = "american"
    type: Side
    strike: Strike

    def cash_flows(self, path: Path) -> list[CashFlow]:
        return [CashFlow(exercise_value(self.type, path.last, self.strike))]

    def early_exercise(self) -> EarlyExercise:
        return EarlyExercise(self.type, self.strike)
