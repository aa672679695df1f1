"""Risk-neutral paths, spliced from the history's shocks one step at a time.

    S' = S exp(carry / steps_per_year) (1 + sigma(z) (e + m)),    e drawn with the kernel's weights

The state z then takes in the move. This is the filtered historical simulation of Barone-Adesi, Giannopoulos and
Vosper (1999), under the measure of `kernel.one_step`. `Paths` takes a step in NumPy, and `simulate` and `record` take
many in the compiled `step_loop`.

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

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import DTypeLike, NDArray

from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.one_step import BUCKETS, Draws
from models.spliced.step_terms import ControlTerms, FeatureTerms, Singles, StepTerms, singles

# Judgements.
BATCH = 2**14  # about as many paths as stay in the processor's cache
_SHUFFLES = 4  # of the whole table of draws, which are then reused in rotations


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
        self.table = np.hstack([rows, rows[:, :-1]]).astype(np.uint16).ravel()
        self.size, self._rng = size, rng

    def restart(self, rng: np.random.Generator) -> None:
        """Equally seeded generators give the same draws again."""
        self._rng = rng

    def starts(self, steps: int, sets: int) -> NDArray[np.int64]:
        """(steps, sets): where in `table` the draws of each set begin."""
        rows, turns = np.divmod(self._rng.integers(_SHUFFLES * BUCKETS, size=(steps, sets)), self.size)
        return np.asarray(rows * (2 * self.size - 1) + turns)

    def __call__(self, sets: int) -> Draws:
        """(sets, size)"""
        return np.asarray(sliding_window_view(self.table, self.size)[self.starts(1, sets)[0]], np.intp)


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
    from models.spliced.step_loop import sum_steps

    tick()
    sets, members, width = states.shape
    columns, ends = singles(states.reshape(-1, width).T), np.array(steps, np.int64)
    drifts = singles(np.broadcast_to(carries / dynamics.steps_per_year, (sets, members)).ravel())
    found = np.empty((2, sets, members, len(steps), draws.size), np.float32)
    terms, starts = StepTerms.of(dynamics, columns), draws.starts(max(steps), sets)
    by_member = found.reshape(2, sets * members, len(steps), draws.size)
    sum_steps(terms, ControlTerms(), columns, drifts, draws.table, starts, ends, by_member)
    return found[0], found[1]


def record(
    dynamics: Dynamics, states: Floats, carries: Floats, uniforms: Floats | Singles, features_every: int | None = None
) -> tuple[Singles, Singles]:
    """Every step of the paths from `states` (paths, d). The `carries` of a step broadcast against `uniforms`.

    `uniforms` is (steps, paths). The first result is (2, steps, paths): the returns in excess of carry, and their
    sigmas. Under a price limit, the two arrays of `Kernel.drawn` follow them. The second is (records, f, paths): the
    features before every so many steps.
    """
    from models.spliced.step_loop import record_steps

    (steps, paths), limited = uniforms.shape, dynamics.price_limit is not None
    columns, drifts = singles(np.broadcast_to(states, (paths, states.shape[1])).T), singles(np.atleast_2d(carries))
    np.broadcast_to(drifts, uniforms.shape)  # raises if they do not fit, which the loop would not notice
    records = math.ceil(steps / features_every) if features_every else 0
    found = np.empty((4 if limited else 2, steps, paths), np.float32)
    features = np.empty((records, len(dynamics.centre), paths), np.float32)
    terms = StepTerms.of(dynamics, columns), FeatureTerms.of(dynamics, features_every or 1)
    record_steps(*terms, columns, drifts, singles(uniforms), found, features)
    return found, features
