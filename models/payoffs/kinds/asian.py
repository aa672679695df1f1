from typing import Literal

from models.payoffs.base import Life, Payoff, Position, Side, Strike, exercise_value, sign_of
from models.payoffs.path import Path
from models.series import Floats

_SURE = 1e-4
"""A strike of this share of the spot is as good as none."""


class Asian(Payoff):
    """A call or put on the arithmetic mean of the closes."""

    kind: Literal["asian"] = "asian"
    type: Side
    strike: Strike

    def pays(self, path: Path) -> tuple[Floats]:
        return (exercise_value(self.type, path.mean, self.strike),)

    def position(self, life: Life) -> Position:
        """The fixings so far leave a smaller Asian on the rest, with another strike."""
        fixings, total = len(life.past) + life.held, float(life.past.sum()) + life.held * life.spot
        share = life.steps / (life.steps + fixings)
        needed = self.strike + (fixings * self.strike - total) / life.steps
        strike = max(needed, _SURE * min(life.spot, self.strike))
        cash = share * max(sign_of(self.type) * (strike - needed), 0)
        return Position(self.model_copy(update={"strike": strike}), life.steps, (share,), cash)
