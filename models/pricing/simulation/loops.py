"""The passes over a batch of moves that every expiry makes for itself. Arrays are (steps, paths), in single precision.

A running figure is held in a local name while it changes: `max` on an array's own entry compiles to a masked store,
which was measured five times as slow.
"""

import numpy as np

from models.numerics.compiled import compiled, helper
from models.payoffs.path import Array

_AT_ONCE = 4
"""Steps that a path takes before its figures go back to memory, which is what the loop waits for."""


@compiled
def compound(moves: Array, factors: Array, replaced: Array, sources: Array, forwards: Array, rows: Array) -> Array:
    """(4, rows, paths): the price from 1, and its highest, lowest and total close, after each of `rows` steps.

    A step's move is its factor times `moves`, or times the row of `replaced` that `sources` names.
    """
    paths, step = moves.shape[1], 0
    found = np.empty((4, len(rows), paths), np.float32)
    fair, total = np.ones(paths, np.float32), np.zeros(paths, np.float32)
    high, low = np.full(paths, -np.inf, np.float32), np.full(paths, np.inf, np.float32)
    for number, row in enumerate(rows):
        while step < row:
            if step + _AT_ONCE <= row and sources[step : step + _AT_ONCE].max() < 0:
                _advance(_AT_ONCE, moves[step:], factors[step:], forwards[step:], fair, high, low, total)
                step += _AT_ONCE
            else:
                own = moves[step:] if sources[step] < 0 else replaced[sources[step] :]
                _advance(1, own, factors[step:], forwards[step:], fair, high, low, total)
                step += 1
        forward = forwards[row - 1] if row else np.float32(1)
        prices, highs, lows, totals = found[0, number], found[1, number], found[2, number], found[3, number]
        for path in range(paths):
            prices[path], highs[path] = fair[path] * forward, high[path]
            lows[path], totals[path] = low[path], total[path]
    return found


@helper
def _advance(
    steps: int, moves: Array, factors: Array, forwards: Array, fair: Array, high: Array, low: Array, total: Array
) -> None:
    for path in range(len(fair)):
        grown, highest, lowest, summed = fair[path], high[path], low[path], total[path]
        for step in range(steps):
            grown *= np.float32(1) + factors[step] * moves[step, path]
            price = grown * forwards[step]
            highest, lowest, summed = max(highest, price), min(lowest, price), summed + price
        fair[path], high[path], low[path], total[path] = grown, highest, lowest, summed


@compiled
def tamed_sums(shocks: Array, sigmas: Array, factors: Array, most: float, means: Array, edges: Array) -> Array:
    """(3, blocks, paths): between `edges`, the sums of the moves, of their squares, and of the squares' surprises.

    A move is a centred shock times its sigma and factor, a scale which is held to `most`. `means` are those of the
    shocks and of their squares.
    """
    found = np.zeros((3, len(edges) - 1, shocks.shape[1]), np.float32)
    limit, mean, mean_square = np.float32(most), means[0], means[1]
    for block in range(len(edges) - 1):
        sums, squares, surprises = found[0, block], found[1, block], found[2, block]
        for step in range(edges[block], edges[block + 1]):
            drawn, scales, factor = shocks[step], sigmas[step], factors[step]
            for path in range(len(drawn)):
                shock, scale = drawn[path], np.fmin(scales[path] * factor, limit)
                move = (shock - mean) * scale
                sums[path] += move
                squares[path] += move * move
                surprises[path] += (shock * shock - mean_square) * scale * scale
    return found
