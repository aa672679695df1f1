"""Risk-neutral paths, spliced from the history's shocks one step at a time.

    S' = S exp(carry / steps_per_year) (1 + sigma(z) (e + m)),    e drawn with the kernel's weights

The state z then takes in the move. This is the filtered historical simulation of Barone-Adesi, Giannopoulos and
Vosper (1999), under the measure of `kernel.one_step`.

>>> from models.series import Series
>>> from models.spliced.training import train_dynamics
>>> rng = np.random.default_rng(0)
>>> series = Series.regular(np.exp(rng.normal(0, 0.01, 300).cumsum()), steps_per_year=252)
>>> dynamics = train_dynamics(series)
>>> paths = Paths(dynamics, np.tile(dynamics.states(series)[-1], (BATCH, 1)), carry=0.08)
>>> finals = np.prod([paths.step(rng.random(BATCH)) for _ in range(63)], axis=0)
>>> round(float(finals.mean()), 2)  # the forward, exp(0.08 / 4)
1.02
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.one_step import BUCKETS, Draws

# Judgements.
BATCH = 2**14  # about as many paths as stay in the processor's cache
_REBALANCE = 8  # steps between changes of the control's holding: fewer thin its tail, at a cost
_HIGH_PRICE, _HIGH_SIGMA = 3.5, 0.12  # where that holding has halved. Measured: they halve the noise on the VIX
_SHUFFLES = 4  # of the whole table of draws, which are then reused in rotations
_LARGEST_LOG = 60  # keeps exp within single precision


def draws_of(uniforms: Floats) -> Draws:
    return np.asarray(np.minimum((uniforms * BUCKETS).astype(np.intp), BUCKETS - 1))


class Paths:
    """`states` is (..., d), with at least one batch axis. `carry` is yearly, and broadcasts against the batch."""

    def __init__(
        self, dynamics: Dynamics, states: Floats, carry: Floats | float = 0.0, dtype: DTypeLike = np.float32
    ) -> None:
        self._dynamics = dynamics
        self._columns = np.array(np.moveaxis(states, -1, 0), dtype=dtype, order="C")
        self.drift = np.asarray(carry / dynamics.steps_per_year, dtype=dtype)
        """The carry of the next step."""
        self.drawn: tuple[Floats, Floats | float] = np.empty(0), 0.0
        """What `Kernel.drawn` gave for the last step."""
        self.sigma = dynamics.volatility.sigma(self._columns)
        """The scale of each path's next move."""

    @property
    def states(self) -> Floats:
        """(..., d). A view, which the next step overwrites."""
        return np.moveaxis(self._columns, 0, -1)

    def step(self, uniforms: Floats) -> Floats:
        """Takes one step and gives each path's S' / S, whose mean is exp(carry / steps_per_year).

        `uniforms` lie in [0, 1] and broadcast against the batch, which gives common random numbers. The move rises
        with its uniform, so 1 - u is the antithetic draw.
        """
        return np.asarray(np.exp(self.advance(draws_of(uniforms)) + self.drift))

    def advance(self, draws: Draws) -> Floats:
        """The same step from whole numbers below BUCKETS. Gives the log return less carry."""
        dynamics, columns = self._dynamics, self._columns
        tilt = dynamics.policy.tilt(self.sigma, columns[0]) if dynamics.policy.varies else None
        self.drawn = dynamics.kernel.drawn(draws, tilt, self.sigma.dtype)
        logs = np.log1p(dynamics.kernel.moves(*self.drawn, self.sigma, dynamics.price_limit))
        dynamics.volatility.absorb(columns, logs, self.sigma)
        columns[0] += self.drift
        if dynamics.uses_level or dynamics.uses_volatility:
            self.sigma = dynamics.volatility.sigma(columns)
        return logs


class StratifiedDraws:
    """Draws for sets of `size` paths, a power of two. At each step a set holds one draw from each slice of the law.

    This is Latin hypercube sampling: Glasserman (2004), Monte Carlo Methods in Financial Engineering, section 4.4.
    """

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        depth = BUCKETS // size
        rounds = [rng.permuted(np.arange(BUCKETS).reshape(size, depth), axis=1).T for _ in range(_SHUFFLES)]
        rows = rng.permuted(np.concatenate(rounds), axis=1)
        # Each rotation of a shuffled row is another shuffle, and far cheaper than a fresh one.
        self._rotations = np.lib.stride_tricks.sliding_window_view(np.hstack([rows, rows[:, :-1]]), size, axis=1)
        self.size, self._rng = size, rng

    def restart(self, rng: np.random.Generator) -> None:
        """Equally seeded generators give the same draws again."""
        self._rng = rng

    def __call__(self, sets: int) -> Draws:
        """(sets, size)"""
        rows, size, _ = self._rotations.shape
        return np.asarray(self._rotations[np.divmod(self._rng.integers(rows * size, size=sets), size)])


def simulate(
    dynamics: Dynamics,
    states: Floats,
    carries: Floats,
    steps: list[int],
    draws: StratifiedDraws,
    tick: Callable[[], None] = lambda: None,
) -> tuple[Floats, Floats]:
    """After each of `steps`: S / forward - 1, and a control variate for it.

    The control is the gain on holding the underlying, cut back as the price or its volatility becomes very high.
    Its mean is 0, like the price's own gain, but its right tail is thin.

    `states` is (sets, members, d) and `carries` is (sets, members). The members of a set share their random numbers.
    Each result is (sets, members, len(steps), paths in a set).
    """
    sets, members, width = states.shape
    starts = np.broadcast_to(states[:, :, None], (sets, members, draws.size, width))
    paths = Paths(dynamics, starts, carries[..., None])
    logs, gains = np.zeros((2, *paths.sigma.shape), dtype=paths.sigma.dtype)
    found = np.empty((2, sets, members, len(steps), draws.size), dtype=logs.dtype)
    for index, count in enumerate(np.diff(steps, prepend=0).tolist()):
        tick()
        for done in range(0, count, _REBALANCE):
            change, prices = np.zeros_like(logs), np.exp(logs.clip(-_LARGEST_LOG, _LARGEST_LOG / 4))
            holdings = prices / (1 + np.square(np.square(prices / _HIGH_PRICE) + np.square(paths.sigma / _HIGH_SIGMA)))
            for _ in range(min(_REBALANCE, count - done)):
                change += paths.advance(draws(sets)[:, None])
            gains += holdings * np.expm1(change)
            logs += change
        found[0, :, :, index], found[1, :, :, index] = np.expm1(logs.clip(-_LARGEST_LOG, _LARGEST_LOG)), gains
    return found[0], found[1]
