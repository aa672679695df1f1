"""The hedge of least variance for any payoff, by regression on paths (Potters, Bouchaud and Sestovic, 2001).

    holding = sum over gauges g of table_g(time left, distance_g, barriers touched)

A gauge is one thing that the value turns on, such as the distance to a strike, in standard deviations of what is left.
In those terms a hedge changes slowly, so each table is small, and is linear between its entries. The hedge's gain is
then linear in all the entries, and one least-squares fit of the payoff on those gains finds them together. What the
fit cannot explain is the risk itself, so the fit has little noise.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from models.payoffs.path import Array
from models.series import Floats

# Judgements. Against exact deltas at constant volatility, they leave a vanilla's or a digital's risk within 5%.
KNOTS, _WIDTH = 15, 2.0  # distances: 0.29 deviations apart in the middle, and ever further in the wings
_SMOOTHING, _RIDGE = 12.0, 1e-4  # in variances of one move, on neighbours' differences and on the entries themselves
_CELLS_AT_ONCE = 2**22


class Gauge(NamedTuple):
    distances: Array
    """(closes, paths), in standard deviations."""
    times: Floats
    """(closes, n): each close's weights on a table's rows."""


class Situation(NamedTuple):
    """All that a hedge may know at each close, as (closes, paths)."""

    gauges: Sequence[Gauge]
    regimes: Array
    """Which barriers have been touched, as a number below `regime_count`."""
    regime_count: int
    is_live: Array | None


def time_weights(left: Floats, ratio: float = 2.0) -> Floats:
    """(len(left), n): linear between times whose ratio is about this, so that they crowd where little is left."""
    low, high = left.min(), left.max()
    nodes = np.geomspace(low, high, 1 + int(np.ceil(np.log(high / low) / np.log(ratio) - 1e-9)))
    return np.column_stack([np.interp(left, nodes, row) for row in np.eye(len(nodes))])


class LeastVarianceHedge:
    """Each of `batches` holds a situation, its fair prices and some payoffs (payoffs, paths)."""

    def __init__(self, batches: Iterable[tuple[Situation, Array, Array]]) -> None:
        gram, moments = np.zeros((2, 1, 1))
        for situation, fair, payoffs in batches:
            changes = np.diff(fair, axis=0)
            design = np.vstack([*_unit_gains(situation, changes), np.ones_like(fair[:1])]).astype(float)
            gram, moments = gram + design @ design.T, moments + design @ payoffs.T
        differences = np.diff(np.eye(KNOTS), axis=0)
        line = float(np.mean(changes**2, dtype=float)) * (
            _SMOOTHING * differences.T @ differences + _RIDGE * np.eye(KNOTS)
        )
        gram += block_diag(np.kron(np.eye(len(gram) // KNOTS), line + 1e-30 * np.eye(KNOTS)), 0)
        self._entries = np.linalg.solve(gram, moments)[:-1].T

    def holdings(self, situation: Situation) -> Array:
        """(payoffs, closes, paths)"""
        closes, width, first = len(situation.regimes), situation.regime_count * KNOTS, 0
        found = np.zeros((len(self._entries), *situation.regimes.shape), np.float32)
        for gauge in situation.gauges:
            cells, shares = _cells(gauge, situation)
            cells += width * np.arange(closes)[:, None]
            size = gauge.times.shape[1] * width
            for total, entries in zip(found, self._entries, strict=True):
                table = (gauge.times @ entries[first : first + size].reshape(-1, width)).astype(np.float32).ravel()
                total += table.take(cells) + shares * np.diff(table).take(cells)
            first += size
        return found if situation.is_live is None else found * situation.is_live


def _cells(gauge: Gauge, situation: Situation) -> tuple[Array, Array]:
    """The entry below each distance, and how far it lies towards the next."""
    distances = gauge.distances.clip(-1e3, 1e3)
    places = (1 + distances / np.sqrt(distances * distances + _WIDTH**2)) * ((KNOTS - 1) / 2 - 1e-4)
    below = np.floor(places)
    return below.astype(np.intp) + KNOTS * situation.regimes, places - below


def _unit_gains(situation: Situation, changes: Array) -> Iterable[Array]:
    """For each gauge, (entries, paths): the gain of the hedge in which that entry is 1 and all others are 0."""
    (closes, paths), width = changes.shape, situation.regime_count * KNOTS
    changes = changes if situation.is_live is None else changes * situation.is_live
    block = max(_CELLS_AT_ONCE // (width * paths), 1)
    for gauge in situation.gauges:
        (cells, shares), total = _cells(gauge, situation), np.zeros((gauge.times.shape[1], width * paths), np.float32)
        for start in range(0, closes, block):
            rows = slice(start, start + block)
            spread = np.zeros((len(changes[rows]), width * paths), np.float32)
            places, upper = cells[rows] * paths + np.arange(paths), shares[rows] * changes[rows]
            np.put_along_axis(spread, places, changes[rows] - upper, axis=1)
            np.put_along_axis(spread, places + paths, upper, axis=1)
            total += gauge.times[rows].T.astype(np.float32) @ spread
        yield total.reshape(-1, paths)
