"""Uniform cubic B-splines. SciPy's would add a second to the start of every process that quotes."""

import numpy as np

from models.series import Floats


def cubic_basis(places: Floats, pieces: int) -> Floats:
    """(len(places), pieces + 3), for places in [0, 1]. Never negative, and each row sums to 1."""
    distance = np.abs(places[:, None] * pieces + 1 - np.arange(pieces + 3))
    outer, inner = np.maximum(2 - distance, 0), np.maximum(1 - distance, 0)
    return np.asarray((outer * outer * outer - 4 * inner * inner * inner) / 6)
