"""SOAP (Vyas and others, arXiv 2409.11321): Adam, run along the principal axes of each weight matrix's gradients.

    W <- W - rate L [(L' M R) / sqrt(V)] R',    M = average of G,    V = average of (L' G R)^2

L and R hold the eigenvectors of the averages of G G' and G' G, for the gradient G. V0's fit is badly conditioned, and
this reaches a given loss in far fewer rounds than plain Adam.

>>> weights, target = np.zeros((2, 2)), np.array([[1.0, 2], [3, 4]])
>>> optimiser = Soap(weights)
>>> for done in range(300):
...     optimiser.step(gradient=weights - target, rate=0.2 * (1 - done / 300))
>>> np.allclose(weights, target, atol=0.01)
True
"""

import numpy as np
from torch import Tensor

from models.series import Floats

# Judgements.
MOMENTUM, MEMORY = 0.9, 0.97  # Adam's two betas. The second is short, for fits of a few hundred rounds
REFRESH, _FIRST_REFRESH = 15, 3  # rounds between new axes, each of which costs two eigendecompositions


class Soap:
    """Moves one matrix, in place. It works in NumPy, whose calls cost far less than torch's on matrices so small."""

    def __init__(self, weights: Floats | Tensor) -> None:
        self._weights, self._rounds = _array(weights), 0
        self._mean, self._squares = np.zeros_like(self._weights), np.zeros_like(self._weights)
        self._spreads = [np.zeros((size, size), self._weights.dtype) for size in weights.shape]
        self._axes = [np.eye(size, dtype=self._weights.dtype) for size in weights.shape]

    def step(self, gradient: Floats | Tensor, rate: float) -> None:
        gradient = _array(gradient)
        self._rounds += 1
        for spread, side in zip(self._spreads, (gradient, gradient.T), strict=True):
            spread *= MEMORY
            spread += side @ side.T
        if self._rounds % REFRESH == _FIRST_REFRESH:
            self._turn()
        left, right = self._axes
        self._mean += (1 - MOMENTUM) * (gradient - self._mean)
        self._squares += (1 - MEMORY) * (np.square(left.T @ gradient @ right) - self._squares)
        move = (left.T @ self._mean @ right) / (np.sqrt(self._squares) + 1e-8)
        rate *= (1 - MEMORY**self._rounds) ** 0.5 / (1 - MOMENTUM**self._rounds)
        self._weights -= rate * (left @ move @ right.T)

    def _turn(self) -> None:
        """Each new axis takes over the mean squares of the old axes, in proportion to its overlap with them."""
        axes = [np.linalg.eigh(each.astype(float)).eigenvectors.astype(each.dtype) for each in self._spreads]
        left, right = (np.square(new.T @ old) for new, old in zip(axes, self._axes, strict=True))
        self._axes, self._squares = axes, left @ self._squares @ right.T


def _array(matrix: Floats | Tensor) -> Floats:
    """A tensor shares its memory with the result."""
    return matrix.detach().numpy() if isinstance(matrix, Tensor) else matrix
