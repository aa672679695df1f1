"""The passes over a batch of moves that every expiry makes for itself. Arrays are (steps, paths), in single precision.

They use `fmax` and `fmin`, since `max` and `min` compile to masked stores, which were measured five times as slow.
"""

import numpy as np

from models.numerics.compiled import compiled
from models.payoffs.path import Array


@compiled
def compound(moves: Array, factors: Array, replaced: Array, sources: Array, forwards: Array, rows: Array) -> Array:
    """(4, rows, paths): the price from 1, and its highest, lowest and total close, after each of `rows` steps.

    A step's move is its factor times `moves`, or times the row of `replaced` that `sources` names.
    """
    paths, done, forward = moves.shape[1], 0, np.float32(1)
    found = np.empty((4, len(rows), paths), np.float32)
    fair, total = np.ones(paths, np.float32), np.zeros(paths, np.float32)
    high, low = np.full(paths, -np.inf, np.float32), np.full(paths, np.inf, np.float32)
    for number, row in enumerate(rows):
        for step in range(done, row):
            own = moves[step] if sources[step] < 0 else replaced[sources[step]]
            factor, forward = factors[step], forwards[step]
            for path in range(paths):
                fair[path] = grown = fair[path] * (np.float32(1) + factor * own[path])
                price = grown * forward
                high[path], low[path] = np.fmax(high[path], price), np.fmin(low[path], price)
                total[path] += price
        prices, highs, lows, totals = found[0, number], found[1, number], found[2, number], found[3, number]
        for path in range(paths):
            prices[path], highs[path] = fair[path] * forward, high[path]
            lows[path], totals[path] = low[path], total[path]
        done = row
    return found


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
