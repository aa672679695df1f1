"""Batches of risk-neutral paths, kept whole so that any payoff can read them. Arrays are (steps, paths)."""

from dataclasses import dataclass

import numpy as np

from models.payoffs.path import Array
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.paths import Paths, draws_of

FEATURES_EVERY = 8
"""The state's features change slowly, and cost as much as a step does."""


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
        paths, drifts = Paths(dynamics, states), np.broadcast_to(carries.astype(np.float32), uniforms.shape)
        (moves, sigmas), features, drawn = np.empty((2, *uniforms.shape), np.float32), [], []
        for step, row in enumerate(uniforms):
            if with_features and not step % FEATURES_EVERY:
                features.append(dynamics.features(paths.states).astype(np.float32))
            sigmas[step], paths.drift = paths.sigma, drifts[step]
            np.expm1(paths.advance(draws_of(row)), out=moves[step])
            if dynamics.price_limit is not None:
                drawn.append(paths.drawn)
        return cls(moves, sigmas, features, drawn)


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
