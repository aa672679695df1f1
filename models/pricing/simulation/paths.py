"""Batches of risk-neutral paths, kept whole so that any payoff can read them. Arrays are (steps, paths)."""

from dataclasses import dataclass

import numpy as np

from models.payoffs.path import Array
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.paths import record

FEATURES_EVERY = 8
"""The state's features change slowly, and take far more memory than a move does."""


@dataclass(frozen=True)
class Splice:
    moves: Array
    """Returns in excess of carry. Each has mean zero, whatever came before."""
    sigmas: Array
    """The scale of each move."""
    features: list[Array]
    """(paths, f) at every `FEATURES_EVERY` closes, if they were asked for."""
    drawn: list[tuple[Array, Array | float]]
    """Under a price limit, what `Kernel.drawn` gave for each step, since a move that was cut cannot be rescaled."""

    @classmethod
    def of(cls, dynamics: Dynamics, states: Floats, carries: Floats, uniforms: Array, with_features: bool) -> "Splice":
        """From `states` (paths, d). `carries` broadcast against `uniforms`, and equal uniforms are common numbers."""
        found, features = record(dynamics, states, carries, uniforms, FEATURES_EVERY if with_features else None)
        return cls(found[0], found[1], [each.T for each in features], list(zip(*found[2:], strict=True)))


def compounded(moves: Array, growth: Floats | None = None) -> Array:
    """(steps + 1, paths) from 1: the price over its forward, or the price, given the forward's log `growth`."""
    prices = np.empty((len(moves) + 1, moves.shape[1]), moves.dtype)
    prices[0] = 1
    fair, forwards = prices[0].copy(), np.exp(np.zeros(len(moves)) if growth is None else growth).tolist()
    # Row by row, so that each stays in the processor's cache.
    for row, move, forward in zip(prices[1:], moves, forwards, strict=True):
        fair *= np.add(move, 1, out=row)
        np.multiply(fair, forward, out=row)
    return prices
