from typing import Literal

import numpy as np

from models.payoffs.base import Level, Life, Payoff, Position, Side
from models.payoffs.path import Path
from models.series import Floats


class Lookback(Payoff):
    """Buys at the lowest (call) or sells at the highest (put) of the first price and the closes."""

    kind: Literal["lookback"] = "lookback"
    type: Side

    def pays(self, path: Path) -> tuple[Floats]:
        return (_gain(self.type, path.spot, path),)

    def position(self, life: Life) -> Position:
        if life.opening is None:
            return Position(self, life.steps)
        seen = np.append(life.past, life.opening)
        extreme = float(seen.min() if self.type == "call" else seen.max())
        return Position(_RunningLookback(type=self.type, extreme=extreme), life.steps)


class _RunningLookback(Payoff):
    kind: Literal["running_lookback"] = "running_lookback"
    type: Side
    extreme: Level

    def pays(self, path: Path) -> tuple[Floats]:
        return (_gain(self.type, self.extreme, path),)


def _gain(side: Side, extreme: Floats | float, path: Path) -> Floats:
    if side == "call":
        return path.last - np.minimum(path.low, extreme)
    return np.maximum(path.high, extreme) - path.last
