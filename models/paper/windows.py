"""The paper's sample paths: overlapping windows of one history, and the pricing kernel along each.

    S_nj = S_j exp((r - q) t_n) prod_{i < n} (1 + R_{j+i}),    rho_nj = exp(-r t_n) / prod_{i < n} (1 + f_{j+i} R_{j+i})

R is the history's excess return and f the policy's fraction. These are equations (3) to (5), with a yield q.

>>> moves = Moves.of(Series.regular(100 * 1.01 ** np.arange(60), steps_per_year=252))
>>> windows = Windows(moves, fractions=np.full(59, 2.0), steps=2, rate=0, dividend_yield=0)
>>> windows.prices(slice(1)), windows.kernel(np.array([0]), 2).round(4)  # 1 / 1.02^2
(array([[100.  , 101.  , 102.01]]), array([0.9612]))
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from models.errors import CannotLearnError
from models.log_utility import wealth_growth
from models.paper.payoffs import Payment, WindowPayoff
from models.series import Floats, Series

# Judgements.
LEAST_GROWTH = 0.25  # of wealth survives any step, or the kernel could go negative. Higher biases more prices
FEWEST_WINDOWS = 50  # five bins of `scaling`
_CHUNK_PRICES = 2**18  # bounds memory

Indices = NDArray[np.int64]


def floored_growth(fractions: Floats, excess: Floats) -> Floats:
    """The growth of discounted wealth over each move."""
    return np.maximum(wealth_growth(fractions, excess), LEAST_GROWTH)


def whole_steps(steps: float) -> int:
    """The N of a window that reaches `steps`, forgiving rounding error."""
    return max(math.ceil(steps - 1e-9), 1)


@dataclass(frozen=True)
class Moves:
    """The history as one-step moves: the price that each starts from, and its excess return."""

    spots: Floats
    excess: Floats
    step_years: float

    @classmethod
    def of(cls, series: Series) -> Self:
        """Prices repeated in a suspension are left out, and the move that ends one is scaled to the size of a step."""
        traded = series.spans > 0
        excess = series.excess_returns[traded] / np.sqrt(np.maximum(series.spans[traded], 1))
        return cls(series.prices[:-1][traded], excess, 1 / series.steps_per_year)

    def count_windows(self, length: int, what: str) -> int:
        """The paper's J. At the very least, the history must hold two windows that do not overlap."""
        needed = length + max(length, FEWEST_WINDOWS - 1)
        if len(self.excess) < needed:
            raise CannotLearnError("window_too_long", what=what, steps=length, needed=needed, moves=len(self.excess))
        return len(self.excess) - length + 1


class Windows:
    """Every run of N consecutive moves. Only running sums over the history are kept, whatever N is.

    A window's prices grow at `rate - dividend_yield` under the kernel, whatever the history's own carry was.
    If `steps` is fractional, the last move is scaled by the root of the fraction. That gives it that share of a
    step's variance, and keeps its mean under the kernel.
    """

    def __init__(self, moves: Moves, fractions: Floats, steps: float, rate: float, dividend_yield: float) -> None:
        if not 0 < steps < math.inf:
            raise ValueError(f"A window must be a positive number of steps long, not {steps}.")
        self.steps, self.length = steps, whole_steps(steps)
        self.count = moves.count_windows(self.length, "maturity")
        self.spots = moves.spots[: self.count]
        self.step_volatility = float(np.log1p(moves.excess).std())
        years = np.minimum(np.arange(self.length + 1), steps) * moves.step_years
        self._forward, self._discount = np.exp((rate - dividend_yield) * years), np.exp(-rate * years)
        self._last_move = 1 + math.sqrt(steps - self.length + 1) * moves.excess[self.length - 1 :]
        self._log_price = self._running_log(1 + moves.excess)
        self._log_wealth = self._running_log(floored_growth(fractions, moves.excess))

    def prices(self, rows: slice | Indices) -> Floats:
        """S_{n,j}, of shape (j, N + 1)."""
        logs = self._log_price[rows]
        discounted = np.exp(logs - logs[:, :1])
        discounted[:, -1] = discounted[:, -2] * self._last_move[rows]
        return np.asarray(discounted * self._forward * self.spots[rows, None])

    def price_at(self, j: Indices, n: Indices) -> Floats:
        """S_{n,j} at whole steps, for pairs of indices."""
        return np.asarray(self.spots[j] * self._forward[n] * np.exp(self._log_price[j, n] - self._log_price[j, 0]))

    def kernel(self, j: Indices, n: Indices | int) -> Floats:
        """rho_{n,j} = 1 / X_{n,j}, where wealth starts each window at 1. Indices broadcast."""
        return np.asarray(self._discount[n] * np.exp(self._log_wealth[j, 0] - self._log_wealth[j, n]))

    def chunks(self) -> Iterator[tuple[Indices, Floats]]:
        """The windows' numbers j and their read-only prices, a bounded amount at a time."""
        size = max(_CHUNK_PRICES // (self.length + 1), 1)
        for first in range(0, self.count, size):
            prices = self.prices(slice(first, first + size))
            prices.flags.writeable = False
            yield np.arange(first, first + len(prices)), prices

    def deflated(self, payoff: WindowPayoff, j: Indices, prices: Floats) -> Floats:
        """xi_j rho_j: what each window pays, times the kernel at the step of payment."""
        paid = payoff(prices)
        if isinstance(paid, Payment):
            return paid.amounts * self.kernel(j, paid.steps)
        return paid * self.kernel(j, self.length)

    def _running_log(self, growth: Floats) -> Floats:
        return sliding_window_view(np.concatenate([[0.0], np.log(growth).cumsum()]), self.length + 1)
