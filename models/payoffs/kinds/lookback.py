from typing import Literal

import numpy as np

from models.payoffs.base import CashFlow, Payoff, Side, Watched
from models.payoffs.path import Path
from models.payoffs.state import Fixings


class Lookback(Payoff):
    """Buys at the lowest (call) or sells at the highest (put) of the first price and the closes."""

    kind: Literal["lookback"] = "lookback"
    type: Side

    def cash_flows(self, path: Path) -> list[CashFlow]:
        """
        >>> Lookback(type="call").cash_flows(Path.of(np.array([[100.0, 94.0, 103.0]])))[0].amount.item()
        9.0
        """
        if self.type == "call":
            return [CashFlow(path.last - np.minimum(path.low, path.opening))]
        return [CashFlow(np.maximum(path.high, path.opening) - path.last)]

    def levels(self, fixings: Fixings) -> list[tuple[float, Watched]]:
        """The extreme so far, unless the contract opens at the spot."""
        if fixings.opening is None:
            return []
        seen = np.append(fixings.closes, fixings.opening)
        return [(float(seen.min() if self.type == "call" else seen.max()), Watched.AT_EVERY_CLOSE)]
