"""The policy f(S): the share of wealth that the log-utility investor holds in the underlying."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from models.paper.network import Network
from models.paper.windows import Moves
from models.series import Floats

KNOTS = 256  # format, and a judgement: more would follow a sharper policy, and cost time in every episode


@dataclass(frozen=True)
class Policy:
    """A network of the log price, read at evenly spaced knots from `lowest` to `highest` and joined by lines.

    It has one input, so the knots say all there is to say at a small share of the cost of reading it at every price
    of every window. Beyond them it is flat. Its output is in units of `leverage`, one over the yearly volatility.
    """

    network: Network
    lowest: float
    highest: float
    log_mean: float
    log_std: float
    leverage: float

    @classmethod
    def standardised(cls, network: Network, prices: Floats, moves: Moves) -> Self:
        logs, leverage = np.log(prices), np.sqrt(moves.step_years) / moves.excess.std()
        return cls(network, *map(float, (prices.min(), prices.max(), logs.mean(), logs.std(), leverage)))

    @property
    def knots(self) -> Floats:
        return np.geomspace(self.lowest, self.highest, KNOTS)

    @property
    def knot_inputs(self) -> Floats:
        return (np.log(self.knots)[:, None] - self.log_mean) / self.log_std

    @cached_property
    def knot_fractions(self) -> Floats:
        return self.leverage * self.network(self.knot_inputs)

    def position(self, spots: Floats) -> Floats:
        """Each spot's place among the knots, as a fractional index."""
        return np.asarray((KNOTS - 1) * np.log(spots / self.lowest) / np.log(self.highest / self.lowest))

    def __call__(self, spots: Floats) -> Floats:
        return np.asarray(np.interp(self.position(spots), np.arange(KNOTS), self.knot_fractions))
