"""Control variates that serve every payoff (Glasserman, Monte Carlo Methods in Financial Engineering, 2003, 4.1).

They are the gains of simple hedges over blocks of steps. With P the price over its forward and m the moves:

    delta: P(end) - P(start)        gamma: (sum m)^2 - sum m^2        variance: sum (m^2 - E m^2)

Each is held only while the price at the block's start is near one of a few levels. All have mean zero exactly, so a
regression can take from any payoff whatever part of its noise they explain.
"""

from itertools import pairwise, starmap

import numpy as np

from models.numerics.regression import Design
from models.payoffs.path import Array, Indices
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
        self._shocks, self._means = shocks.astype(np.float32), np.array([shocks.mean(), np.mean(shocks**2)], np.float32)

    def drawn(self, uniforms: Array) -> Array:
        shocks = np.empty_like(uniforms)
        for row, drawn in zip(shocks, uniforms, strict=True):
            self._shocks.take((drawn * BUCKETS).astype(np.intp), out=row, mode="clip")
        return shocks

    def sums(self, shocks: Array, sigmas: Array, factors: Array, typical: float, edges: Indices) -> Array:
        """What `block_gains` needs, for moves of those `shocks`, whose scale is their sigmas times their factors."""
        from models.pricing.simulation import loops

        return loops.tamed_sums(shocks, sigmas, factors, _LARGEST_SCALE * typical, self._means, edges)


def block_edges(steps: int, times: tuple[int, ...]) -> Indices:
    """`times` are the expiries to serve, in steps."""
    even = np.linspace(0, steps, _BLOCKS + 1).round().astype(int)
    return np.unique([1, min(4, steps), *times, *even[even < times[0]]])


def hedge_gains(fair: Array, moves: Array, surprises: Array, times: tuple[int, ...], sigma: float, rows: int) -> Floats:
    """`block_gains`, from whole paths: the price over its forward, each move, and each square less its expectation."""
    edges = block_edges(len(moves), times)
    sums = [
        (moves[block].sum(0), np.einsum("tp,tp->p", moves[block], moves[block]), surprises[block].sum(0))
        for block in starmap(slice, pairwise(edges))
    ]
    averages = np.stack([fair[1 : time + 1].mean(0) for time in times])
    return block_gains(edges, fair[edges], averages, np.swapaxes(sums, 0, 1), sigma, rows)


def block_gains(edges: Indices, fair: Array, averages: Array, sums: Array, sigma: float, rows: int) -> Floats:
    """(rows, controls), summed over each row's paths, where the rows cycle fastest along the paths.

    `fair` is the price over its forward at each edge, and `averages` its means to each expiry. `sums` (3, blocks,
    paths) are of the moves, their squares and the squares' surprises. `sigma`, a typical move, places the levels.
    """
    found = [(averages - 1).reshape(len(averages), -1, rows).sum(1)]
    for block, (start, end) in enumerate(pairwise(edges.tolist())):
        total, squares, surprises = sums[:, block]
        # A single step has no gamma gain.
        gains = np.stack([fair[block + 1] - fair[block], *[total**2 - squares] * (end - start > 1), surprises])
        place = np.log(fair[block] + 1e-30) / np.float32(_LEVELS_APART * sigma * max(start, 1) ** 0.5)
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
