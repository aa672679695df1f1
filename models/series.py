"""A price history as the mathematics sees it: no dates, no currency, no settings."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from models.errors import CannotLearnError

Floats = NDArray[np.float64]

Report = Callable[[str, float], None]
"""Told the stage of slow work and the fraction of the whole that is done. It may raise to stop the work."""

# Judgements.
MIN_MOVES = 100  # these give a constant volatility to 7%, and fewer would give little but the priors
LEAST_VOLATILITY = 1e-7  # of a step: less is the rounding of a price that does not move


def ignore_progress(stage: str, progress: float) -> None:
    """The `Report` for callers that do not watch."""


@dataclass(frozen=True)
class Series:
    """Adjusted prices, oldest first.

    `spans[i]` is the number of steps that the move from `prices[i]` to `prices[i + 1]` covers: 1 on an ordinary
    day, 0 for a price repeated during a suspension, and the whole closure for the move that ends one.
    `carry` is the yearly growth of these prices that is no reward for risk. `bars` is (len(prices), 3): each step's
    open, high and low as multiples of its close, with NaN for one that is not known.

    Three more arrays may have an entry for each move. `events` marks those of scheduled events. `payouts` is the log
    fall for a cash dividend that the prices are not adjusted for. `days` counts the calendar days of a daily step, and
    is NaN for any other move.

    >>> Series.regular([100, 102, 102], steps_per_year=1, carry=np.log(1.02)).excess_returns.round(4).tolist()
    [0.0, -0.0196]
    """

    prices: Floats
    spans: Floats
    steps_per_year: float
    carry: float = 0.0
    bars: Floats | None = None
    events: NDArray[np.bool_] | None = None
    payouts: Floats | None = None
    days: Floats | None = None
    price_limit: float | None = None

    @classmethod
    def regular(cls, prices: ArrayLike, steps_per_year: float, carry: float = 0.0) -> Self:
        values = np.asarray(prices, dtype=float)
        return cls(values, np.ones(len(values) - 1), steps_per_year, carry)

    def between(self, first: int, last: int) -> "Series":
        """The prices from index `first` through `last`."""
        rows = slice(first, last + 1)
        bars = None if self.bars is None else self.bars[rows]
        by_move = {name: getattr(self, name) for name in ("spans", "events", "payouts", "days")}
        cut: dict[str, Any] = {name: each[first:last] for name, each in by_move.items() if each is not None}
        return replace(self, prices=self.prices[rows], bars=bars, **cut)

    @property
    def logs(self) -> Floats:
        """The log return of each move, to one who was paid the dividends."""
        logs = np.diff(np.log(self.prices))
        return logs if self.payouts is None else logs + self.payouts

    @property
    def ordinary(self) -> NDArray[np.bool_]:
        """The moves that took time and were no event's."""
        return self.spans > 0 if self.events is None else (self.spans > 0) & ~self.events

    @property
    def excess_returns(self) -> Floats:
        """Simple returns of the price discounted at `carry`."""
        growth = np.exp(self.carry * self.spans / self.steps_per_year - (0 if self.payouts is None else self.payouts))
        return self.prices[1:] / (self.prices[:-1] * growth) - 1

    def require_learnable(self) -> None:
        moves = len(self.prices) - 1
        if moves < MIN_MOVES:
            raise CannotLearnError("too_few_moves", moves=max(moves, 0), needed=MIN_MOVES)
        returns = (self.prices[1:] / self.prices[:-1] - 1)[self.spans > 0]
        changes = int(np.count_nonzero(returns))
        if changes < MIN_MOVES // 2 or returns.std() < LEAST_VOLATILITY:
            raise CannotLearnError("no_volatility", changes=changes, moves=moves)
