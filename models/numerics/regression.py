"""Weighted least squares with control variates, for targets that come a few rows at a time.

    minimise |w (y - basis a - controls c)|^2 + ridge |c|^2

The controls have a mean of zero, so a keeps its meaning and loses their share of the noise (Glasserman, 2004, Monte
Carlo Methods in Financial Engineering, section 4.1).

>>> noise = np.array([1.0, 2, -1, 3])
>>> fit = Fit(Design(basis=np.ones((4, 1)), controls=noise[:, None], weights=np.ones(4)), nodes=1, parts=1)
>>> fit.add(slice(4), (5 + 2 * noise)[None, None])
>>> fit.solve()[0].round(4)  # the plain mean is 7.5
array([[[5.]]])
"""

import numpy as np

from models.series import Floats

_RIDGE = 1e-7  # a judgement: enough to invert controls that are sums of others, too little to shrink them


class Design:
    """`basis` (rows, b) explains the targets' mean, and `controls` (rows, c), whose mean is zero, their noise."""

    def __init__(self, basis: Floats, controls: Floats, weights: Floats) -> None:
        self.size = basis.shape[1]
        self.weights = weights
        scales = np.sqrt(np.mean(controls**2, axis=0))
        self.matrix = np.hstack([basis, controls[:, scales > 0] / scales[scales > 0]]) * weights[:, None]
        gram = self.matrix.T @ self.matrix
        # The basis goes unpenalised, so that a constant is fitted exactly.
        ridge = _RIDGE * len(basis) * (np.arange(len(gram)) >= self.size)
        self.inverse = np.linalg.inv(gram + np.diag(ridge))

    @property
    def leverage(self) -> Floats:
        return self.inverse[: self.size, : self.size]


class Fit:
    """Of targets (nodes, parts, rows). Only sums are kept."""

    def __init__(self, design: Design, nodes: int, parts: int) -> None:
        self._design = design
        self._moments = np.zeros((nodes, parts, design.matrix.shape[1]))
        self._squares = np.zeros((nodes, parts, parts))
        self.least = np.zeros(parts)

    def add(self, rows: slice, targets: Floats) -> None:
        weighted = targets * self._design.weights[rows]
        self._moments += (weighted.reshape(-1, weighted.shape[2]) @ self._design.matrix[rows]).reshape(
            self._moments.shape
        )
        self._squares += weighted @ weighted.mT
        self.least = np.minimum(self.least, targets.min(axis=(0, 2)))

    def solve(self) -> tuple[Floats, Floats]:
        """The weights on the basis (nodes, parts, b), and the covariance of what is left (nodes, parts, parts)."""
        design = self._design
        weights = self._moments @ design.inverse
        freedom = len(design.matrix) - len(design.inverse)
        return weights[..., : design.size], (self._squares - weights @ self._moments.mT) / freedom
