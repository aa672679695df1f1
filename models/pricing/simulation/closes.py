"""Simulated closes, kept only where a payoff is expected to read them."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from models.payoffs.path import Array, Closes, Figure, Indices
from models.pricing.simulation.market_moves import Moves
from models.series import Floats

_FIGURES: tuple[Figure, ...] = "prices", "highs", "lows", "totals"


class CompoundedCloses(Closes):
    """Writing every close of every expiry took most of a valuation. So only the `expected` rows are kept at first.

    A payoff that reads any other has them all worked out, by the same arithmetic, so no figure depends on which.
    """

    def __init__(self, moves: Moves, growth: Floats, expected: Iterable[int]) -> None:
        self._moves, self._forwards = moves, np.exp(growth).astype(np.float32)
        self.ahead, self.dtype = len(growth), np.dtype(np.float32)
        self._keep(np.unique(np.clip([0, *expected, self.ahead], 0, self.ahead)))

    @cached_property
    def prices(self) -> Array:  # type: ignore[override]
        return self.at("prices", np.arange(self.ahead + 1))

    def at(self, figure: Figure, rows: Indices | int) -> Array:
        if (self._places[rows] < 0).any():
            self._keep(np.arange(self.ahead + 1))
        kept, places = self._kept[_FIGURES.index(figure)], self._places[rows]
        # Rows that follow each other, as observations mostly do, need no copy.
        if places.ndim and len(places) and (np.diff(places) == 1).all():
            return np.asarray(kept[places[0] : places[-1] + 1])
        return np.asarray(kept[places])

    def _keep(self, rows: Indices) -> None:
        from models.pricing.simulation import loops

        self._kept = loops.compound(*self._moves, self._forwards, rows)
        self._places = np.full(self.ahead + 1, -1)
        self._places[rows] = np.arange(len(rows))
