"""Cubic splines, as in de Boor (1978). SciPy's would add a second to the start of every process that quotes.

    B(x) = (max(2 - |x|, 0)^3 - 4 max(1 - |x|, 0)^3) / 6,    the uniform B-spline

>>> (6 * cubic_basis(np.array([0.0]), pieces=1)).round(6)
array([[1., 4., 1., 0.]])
>>> nodes = np.arange(5.0)
>>> round(float(Spline(nodes).weights(1.5) @ nodes**3), 6)
3.375
"""

from bisect import bisect_right

import numpy as np

from models.series import Floats


def cubic_basis(places: Floats, pieces: int) -> Floats:
    """(len(places), pieces + 3), for places in [0, 1]. Never negative, and each row sums to 1."""
    distance = np.abs(places[:, None] * pieces + 1 - np.arange(pieces + 3))
    outer, inner = np.maximum(2 - distance, 0), np.maximum(1 - distance, 0)
    return np.asarray((outer * outer * outer - 4 * inner * inner * inner) / 6)


class Spline:
    """Interpolation as weights on the values, so that one set of weights serves many columns.

    Not-a-knot, and a polynomial through three nodes or fewer. Beyond the ends it follows the end chords.
    """

    def __init__(self, nodes: Floats) -> None:
        self._nodes: list[float] = nodes.tolist()
        size, gaps = len(nodes), np.diff(nodes)
        system, bends = np.eye(size), np.zeros((size, size))
        for row in range(1, size - 1):
            left, right = gaps[row - 1], gaps[row]
            system[row, row - 1 : row + 2] = left / (left + right), 2, right / (left + right)
            bends[row, row - 1 : row + 2] = 6 * np.array([1 / left, -1 / left - 1 / right, 1 / right]) / (left + right)
        if size == 3:
            system[0, 1] = system[2, 1] = -1
        elif size > 3:
            first, last = gaps[0] / gaps[1], gaps[-1] / gaps[-2]
            system[0, 1:3], system[-1, -3:-1] = (-1 - first, first), (last, -1 - last)
        self._curvatures = np.linalg.solve(system, bends)

    def weights(self, point: float) -> Floats:
        left = min(max(bisect_right(self._nodes, point), 1), len(self._nodes) - 1) - 1
        gap = self._nodes[left + 1] - self._nodes[left]
        ahead = (point - self._nodes[left]) / gap
        behind, bend = 1 - ahead, gap * gap / 6 * (0 <= ahead <= 1)
        weights = np.dot((bend * (behind**3 - behind), bend * (ahead**3 - ahead)), self._curvatures[left : left + 2])
        weights[left] += behind
        weights[left + 1] += ahead
        return np.asarray(weights)
