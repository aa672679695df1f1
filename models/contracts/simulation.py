"""Paths from many markets at once, with control variates that serve every payoff.

The controls are the gains of simple hedges over blocks of steps: of holding the underlying, of being long gamma, and
of being long variance, each held only while the price is near one of a few levels. All have mean zero exactly, so a
regression can take from any payoff whatever part of its noise they explain.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from models.contracts.domain import Starts
from models.contracts.terms import window
from models.payoffs.path import Array, Closes, running
from models.spliced.dynamics import Dynamics
from models.spliced.paths import Paths

FEATURES_EVERY = 8
_BATCH_PATHS, _BATCH_PRICES = 8192, 2**21
_BLOCKS = 8
_LEVELS = np.arange(-3, 4, dtype=np.float32)[:, None]
_LEVELS_APART = 0.7
_SLICES = 2**15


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
    """(paths, f) at every `FEATURES_EVERY` closes, if they were asked for."""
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
class Simulation:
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
        paths = Paths(self.dynamics, np.tile(starts.states, (self.size, 1)), carries * self.dynamics.steps_per_year)
        shrink, stretch = np.exp(-carries).astype(np.float32), np.exp(stretches).astype(np.float32)
        moves, sigmas, surprises = np.empty((3, self.horizon, len(carries)), np.float32)
        features = []
        for step in range(self.horizon):
            if self.with_features and not step % FEATURES_EVERY:
                features.append(self.dynamics.features(paths.states).astype(np.float32))
            uniforms: Array = rng.random(len(carries), np.float32)
            np.multiply(paths.sigma, stretch, out=sigmas[step])
            surprises[step] = self._squares.take((uniforms * _SLICES).astype(np.intp)) * sigmas[step] ** 2
            np.maximum((paths.step(uniforms) * shrink - 1) * stretch, -0.999, out=moves[step])
        fair = running(np.multiply, np.concatenate([np.ones_like(moves[:1]), 1 + moves]))
        return Batch(rows, self.size, starts.carries, fair, sigmas, features, self._controls(fair, moves, surprises))

    def _controls(self, fair: Array, moves: Array, surprises: Array) -> Array:
        times = window(self.horizon)
        even = np.linspace(0, self.horizon, _BLOCKS + 1).round().astype(int)
        found = [np.stack([fair[1 : time + 1].mean(0) - 1 for time in times]).reshape(len(times), self.size, -1).sum(1)]
        for start, end in pairwise(sorted({1, 4, *times, *even[even < times[0]].tolist()})):
            block = moves[start:end]
            gamma = block.sum(0) ** 2 - np.einsum("tp,tp->p", block, block)
            gains = np.stack([fair[end] - fair[start], gamma, surprises[start:end].sum(0)][:: 1 + (end - start == 1)])
            place = np.log(fair[start] + 1e-30) / np.float32(_LEVELS_APART * self.sigma * max(start, 1) ** 0.5)
            held = np.maximum(1 - np.abs(place.clip(-3, 3) - _LEVELS), 0) if start else np.ones_like(fair[:1])
            by_start = (each.reshape(len(each), self.size, -1) for each in (held, gains))
            found.append(np.einsum("hps,gps->hgs", *by_start).reshape(len(held) * len(gains), -1))
        return np.asarray(np.concatenate(found).T / self.size, dtype=float)

    @cached_property
    def _squares(self) -> Array:
        """The squared shock for each slice of the uniforms, less its mean."""
        paths = Paths(self.dynamics, np.tile(self.starts.states[0], (_SLICES, 1)), dtype=float)
        squares = (
            (paths.step((np.arange(_SLICES) + 0.5) / _SLICES) - 1) / self.dynamics.sigma(self.starts.states[:1])
        ) ** 2
        return np.asarray(squares - squares.mean(), np.float32)
