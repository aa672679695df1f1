"""SOAP (Vyas and others, arXiv 2409.11321): Adam, run along the principal axes of each weight matrix's gradients.

    W <- W - rate L [(L' M R) / sqrt(V)] R',    M = average of G,    V = average of (L' G R)^2

L and R hold the eigenvectors of the averages of G G' and G' G, for the gradient G. V0's fit is badly conditioned, and
this reaches a given loss in far fewer rounds than plain Adam.

>>> weights, target = torch.zeros(2, 2), torch.tensor([[1.0, 2], [3, 4]])
>>> optimiser = Soap(weights)
>>> for done in range(300):
...     optimiser.step(gradient=weights - target, rate=0.2 * (1 - done / 300))
>>> torch.allclose(weights, target, atol=0.01)
True
"""

import torch
from torch import Tensor

# Judgements.
MOMENTUM, MEMORY = 0.9, 0.97  # Adam's two betas. The second is short, for fits of a few hundred rounds
REFRESH, _FIRST_REFRESH = 15, 3  # rounds between new axes, each of which costs two eigendecompositions


class Soap:
    """Moves one matrix, in place."""

    def __init__(self, weights: Tensor) -> None:
        self._weights, self._rounds = weights, 0
        self._mean, self._squares = torch.zeros_like(weights), torch.zeros_like(weights)
        self._spreads = [torch.zeros(size, size) for size in weights.shape]
        self._axes = [torch.eye(size) for size in weights.shape]

    @torch.no_grad()
    def step(self, gradient: Tensor, rate: float) -> None:
        self._rounds += 1
        self._spreads[0].addmm_(gradient, gradient.T, beta=MEMORY)
        self._spreads[1].addmm_(gradient.T, gradient, beta=MEMORY)
        if self._rounds % REFRESH == _FIRST_REFRESH:
            self._turn()
        left, right = self._axes
        self._mean.lerp_(gradient, 1 - MOMENTUM)
        self._squares.lerp_((left.T @ gradient @ right).square(), 1 - MEMORY)
        move = (left.T @ self._mean @ right) / (self._squares.sqrt() + 1e-8)
        rate *= (1 - MEMORY**self._rounds) ** 0.5 / (1 - MOMENTUM**self._rounds)
        self._weights.addmm_(left @ move, right.T, alpha=-rate)

    def _turn(self) -> None:
        """Each new axis takes over the mean squares of the old axes, in proportion to its overlap with them."""
        axes = [torch.linalg.eigh(each.double()).eigenvectors.float() for each in self._spreads]
        left, right = ((new.T @ old).square() for new, old in zip(axes, self._axes, strict=True))
        self._axes, self._squares = axes, left @ self._squares @ right.T
