from typing import ClassVar, Literal

from models.payoffs.base import Payoff, Side, Strike, exercise_value
from models.payoffs.path import Path
from models.series import Floats


class Vanilla(Payoff):
    """A European call or put."""

    EUROPEAN: ClassVar[bool] = True

    kind: Literal["vanilla"] = "vanilla"
    type: Side
    strike: Strike

    def pays(self, path: Path) -> tuple[Floats]:
        return (exercise_value(self.type, path.last, self.strike),)
