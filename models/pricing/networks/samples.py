"""The paths that networks learn from: a few from each of many markets, with their control variates."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from models.payoffs.path import Array, Closes
from models.pricing.networks.key import window
from models.pricing.networks.partition import Starts
from models.pricing.simulation.controls import hedge_gains
from models.pricing.simulation.paths import Splice, compounded
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.one_step import BUCKETS
from models.spliced.paths import Paths

_BATCH_PATHS, _BATCH_PRICES = 8192, 2**21
"""A batch has at most so many of each, which keeps it in the processor's cache."""
_WORST_MOVE = -0.999


@dataclass(frozen=True)
class Batch:
    """`size` paths from each of several starts. Along the last axis the starts cycle fastest."""

    rows: slice
    size: int
    carries: Array
    fair: Array
    """(horizon + 1, paths): the price over its forward."""
    sigmas: Array
    """(horizon, paths): the scale of the move from each close."""
    features: list[Array]
    controls: Array
    """(starts, controls), averaged over each start's paths."""

    @cached_property
    def closes(self) -> Closes:
        """From a spot of 1."""
        growth = np.exp(np.arange(len(self.fair))[:, None] * self.carries).astype(np.float32)
        return Closes((self.fair.reshape(len(self.fair), self.size, -1) * growth[:, None]).reshape(self.fair.shape))

    def first(self, size: int) -> "Batch":
        """Only so many of each start's paths. The controls still have mean zero, and explain less."""
        own = slice(size * len(self.carries))
        fair, sigmas, features = self.fair[:, own], self.sigmas[:, own], [each[own] for each in self.features]
        return replace(self, size=size, fair=fair, sigmas=sigmas, features=features)

    def means(self, values: Array) -> Array:
        """From (k, paths) to (k, starts)."""
        return np.asarray(np.full(self.size, 1 / self.size, np.float32) @ values.reshape(len(values), self.size, -1))


@dataclass(frozen=True)
class Sampler:
    """Iterating gives the same batches each time. `sigma` is a typical move, which places the hedges' levels."""

    dynamics: Dynamics
    starts: Starts
    size: int
    horizon: int
    sigma: float
    seed: tuple[int, ...]
    with_features: bool
    tick: Callable[[], None]

    def __iter__(self) -> Iterator[Batch]:
        rng, count = np.random.default_rng(self.seed), len(self.starts.states)
        together = max(min(_BATCH_PATHS, _BATCH_PRICES // self.horizon) // self.size, 1)
        for first in range(0, count, together):
            self.tick()
            yield self._batch(slice(first, min(first + together, count)), rng)

    def _batch(self, rows: slice, rng: np.random.Generator) -> Batch:
        starts = self.starts.rows(rows)
        carries, stretches = (np.tile(each, self.size) for each in (starts.carries, starts.stretches))
        uniforms, stretch = rng.random((self.horizon, len(carries)), np.float32), np.exp(stretches).astype(np.float32)
        states = np.tile(starts.states, (self.size, 1))
        splice = Splice.of(self.dynamics, states, carries[None], uniforms, self.with_features)
        moves, sigmas = np.maximum(splice.moves * stretch, _WORST_MOVE), splice.sigmas * stretch
        fair, surprises = compounded(moves), self._squares.take((uniforms * BUCKETS).astype(np.intp)) * sigmas**2
        gains = hedge_gains(fair, moves, surprises, window(self.horizon), self.sigma, len(starts.states))
        return Batch(rows, self.size, starts.carries, fair, sigmas, splice.features, (gains / self.size).astype(float))

    @cached_property
    def _squares(self) -> Array:
        """The squared shock for each slice of the uniforms, less its mean."""
        state, uniforms = self.starts.states[:1], (np.arange(BUCKETS) + 0.5) / BUCKETS
        paths = Paths(self.dynamics, state.repeat(BUCKETS, axis=0), dtype=float)
        squares = ((paths.step(uniforms) - 1) / self.dynamics.sigma(state)) ** 2
        return np.asarray(squares - squares.mean(), np.float32)
