"""Control variates that serve every payoff (Glasserman, Monte Carlo Methods in Financial Engineering, 2003, 4.1).

They are the gains of simple hedges over blocks of steps. With P the price over its forward and m the moves:

    delta: P(end) - P(start)        gamma: (sum m)^2 - sum m^2        variance: sum (m^2 - E m^2)

Each is held only while the price at the block's start is near one of a few levels. All have mean zero exactly, so a
regression can take from any payoff whatever part of its noise they explain.
"""

from itertools import pairwise

import numpy as np

from models.numerics.regression import Design
from models.payoffs.path import Array
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.kernel.one_step import BUCKETS

_BLOCKS, _LEVELS_APART = 8, 0.7
_LEVELS = np.arange(-3, 4, dtype=np.float32)[:, None]
"""Seven levels, 0.7 standard deviations apart, over some ten blocks: about 200 controls, for 2,000 rows or more."""
_LARGEST_SHOCK, _LARGEST_SCALE = 4.0, 3.0
"""In standard deviations, and in typical moves. Ordinary paths seldom reach either."""


class TamedShocks:
    """Stand-ins for the moves, from which the gamma and variance hedges are built.

    Any function of a step's draw that has mean zero makes a fair hedge. Bounded ones keep a few wild paths from
    deciding the regression.
    """

    def __init__(self, dynamics: Dynamics) -> None:
        shocks = dynamics.kernel.tables[0].clip(-_LARGEST_SHOCK, _LARGEST_SHOCK)
        self._shocks, self._squares = (np.asarray(each - each.mean(), np.float32) for each in (shocks, shocks**2))

    def moves(self, uniforms: Array, sigmas: Array, typical: float) -> tuple[Array, Array]:
        """Each move, and its square less that square's expectation: both (steps, paths)."""
        moves, surprises = np.empty((2, *sigmas.shape), np.float32)
        for step, (drawn, sigma) in enumerate(zip(uniforms, sigmas, strict=True)):
            draws, scale = (drawn * BUCKETS).astype(np.intp), np.minimum(sigma, _LARGEST_SCALE * typical)
            np.multiply(self._shocks.take(draws), scale, out=moves[step])
            np.multiply(self._squares.take(draws), scale * scale, out=surprises[step])
        return moves, surprises


def hedge_gains(fair: Array, moves: Array, surprises: Array, times: tuple[int, ...], sigma: float, rows: int) -> Floats:
    """(rows, controls), summed over each row's paths, where the rows cycle fastest along the paths.

    `times` are the expiries to serve, in steps. `sigma` is a typical move, which places the levels.
    """
    even = np.linspace(0, len(moves), _BLOCKS + 1).round().astype(int)
    found = [np.stack([fair[1 : time + 1].mean(0) - 1 for time in times]).reshape(len(times), -1, rows).sum(1)]
    for start, end in pairwise(sorted({1, min(4, len(moves)), *times, *even[even < times[0]].tolist()})):
        block = moves[start:end]
        gamma = block.sum(0) ** 2 - np.einsum("tp,tp->p", block, block)
        # A single step has no gamma gain.
        gains = np.stack([fair[end] - fair[start], *[gamma] * (end - start > 1), surprises[start:end].sum(0)])
        place = np.log(fair[start] + 1e-30) / np.float32(_LEVELS_APART * sigma * max(start, 1) ** 0.5)
        held = np.maximum(1 - np.abs(place.clip(-3, 3) - _LEVELS), 0) if start else np.ones_like(fair[:1])
        by_row = (each.reshape(len(each), -1, rows) for each in (held, gains))
        found.append(np.einsum("hps,gps->hgs", *by_row).reshape(len(held) * len(gains), -1))
    return np.asarray(np.concatenate(found).T)


class ControlledMean:
    """The mean of independent rows y, each less its hedge: y_i - c_i . b(-i).

    The weights b(-i) are regressed on all the other rows, so the mean is unbiased and its standard error is honest.
    With residuals e, leverages h and the intercept's weights a, it is the intercept plus e_i (1 - a_i) / (1 - h_i).
    The mean is linear in y, so sums of payoffs, such as a knock-in and a knock-out, keep their identities.
    """

    def __init__(self, controls: Floats, paths_a_row: int = 1) -> None:
        """Each row is a sum over `paths_a_row` paths, and the mean is of one path."""
        design = Design(np.ones((len(controls), 1)), controls, np.ones(len(controls)))
        self._matrix, self._solver = design.matrix, design.matrix @ design.inverse
        leverages, intercept = np.einsum("rc,rc->r", self._solver, self._matrix), self._solver[:, 0]
        self._inflation = (1 - intercept) / np.maximum(1 - leverages, 1e-6)
        self.weights = (intercept + self._residuals(self._inflation) / len(controls)) / paths_a_row
        self._inflation /= paths_a_row

    def standard_error(self, rows: Floats) -> float:
        return float((self._inflation * self._residuals(rows)).std(ddof=1) / len(rows) ** 0.5)

    def _residuals(self, rows: Floats) -> Floats:
        return np.asarray(rows - self._matrix @ (rows @ self._solver))
