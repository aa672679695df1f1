"""Weighted least squares with control variates, for targets that come a few rows at a time."""

import numpy as np

from models.series import Floats

_RIDGE = 1e-7


class Design:
    """`basis` (rows, b) explains the targets' mean, and `controls` (rows, c), whose mean is zero, their noise."""

    def __init__(self, basis: Floats, controls: Floats, weights: Floats) -> None:
        self.size = basis.shape[1]
        self.weights = weights
        scales = np.sqrt(np.mean(controls**2, axis=0))
        self.matrix = np.hstack([basis, controls[:, scales > 0] / scales[scales > 0]]) * weights[:, None]
        gram = self.matrix.T @ self.matrix
        # Some controls are sums of others. The basis goes unpenalised, so that a constant is fitted exactly.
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
