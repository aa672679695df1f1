from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from models.payoffs.base import Amount, Level, Life, Payoff, Position, Side, Strike
from models.payoffs.kinds.vanilla import Vanilla
from models.payoffs.path import Path
from models.series import Floats


class Barrier(Payoff):
    """The vanilla if it is alive at expiry, else the rebate. A close at the barrier touches it."""

    SCALING: ClassVar[tuple[bool, ...]] = (True, True, False)

    kind: Literal["barrier"] = "barrier"
    type: Side
    strike: Strike
    barrier: Level
    direction: Literal["up", "down"]
    knock: Literal["in", "out"]
    rebate: Amount = Field(0.0, ge=0, description="Paid at expiry if the option is not alive then.")

    def pays(self, path: Path) -> tuple[Floats, Floats, Floats]:
        """The vanilla if touched, the vanilla if not, and 1 if touched."""
        (vanilla,) = self._vanilla.pays(path)
        touched = self._touches(path.high if self.direction == "up" else path.low).astype(vanilla.dtype)
        knocked_in = vanilla * touched
        return knocked_in, vanilla - knocked_in, touched

    def position(self, life: Life) -> Position:
        if self._touches(life.past).any():
            if self.knock == "in":
                return Position(None, life.steps, (), european=self._vanilla, status="knocked_in")
            return Position(None, life.steps, (), self.rebate, status="knocked_out")
        message = (
            f"The spot {life.spot:g} is at or beyond the {self.direction} barrier {self.barrier:g}. Only a close "
            "touches it, so the price allows for a return before the next one. Check `direction` and `start`."
        )
        doubts = (("beyond_barrier", message),) if self._touches(np.array(life.spot)) else ()
        weights, cash = ((1.0, 0.0, -self.rebate), self.rebate) if self.knock == "in" else ((0.0, 1.0, self.rebate), 0)
        claim = self.model_copy(update={"knock": "in", "rebate": 0.0})
        return Position(claim, life.steps, weights, cash, whole=self._vanilla, doubts=doubts)

    @property
    def _vanilla(self) -> Vanilla:
        return Vanilla.model_construct(type=self.type, strike=self.strike)

    def _touches(self, prices: Floats) -> Floats:
        return np.asarray(prices >= self.barrier if self.direction == "up" else prices <= self.barrier)
