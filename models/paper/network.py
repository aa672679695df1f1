"""The feedforward networks of the paper's section 4: one forward pass, for training in torch and quoting in NumPy.

fully connected:  h' = a(h W + b)
residual:         h' = a(a(h W1 + b1) W2 + b2 + h),    the block of He, Zhang, Ren and Sun (2016)
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from models.log_utility import Array
from models.paper.settings import Shape
from models.series import Floats

NEGATIVE_SLOPES = {"relu": 0.0, "leaky_relu": 0.01}  # format; torch's default, as the paper gives none


def forward(shape: Shape, layers: Sequence[Array], inputs: Array, activate: Callable[[Array], Array]) -> Array:
    """Inputs (..., points, features) to outputs (..., points). `layers` alternates weights and biases."""
    hidden = skipped = activate(inputs @ layers[0] + layers[1])
    for layer in range(1, shape.depth):
        hidden = hidden @ layers[2 * layer] + layers[2 * layer + 1]
        if ends_block(shape, layer):
            hidden = skipped = activate(hidden + skipped)
        else:
            hidden = activate(hidden)
    return (hidden @ layers[-2] + layers[-1])[..., 0]


def ends_block(shape: Shape, layer: int) -> bool:
    """Whether a skip joins this hidden layer, counted from 0. Blocks are pairs; an odd layer out is one alone."""
    return shape.kind == "residual" and 0 < layer < shape.depth and (layer % 2 == 0 or layer == shape.depth - 1)


@dataclass(frozen=True)
class Network:
    """A trained network. Its weights are stored as trained, in single precision, and evaluated in double."""

    shape: Shape
    layers: Sequence[Floats]

    def __call__(self, inputs: Floats) -> Floats:
        slope = NEGATIVE_SLOPES[self.shape.activation]
        points = inputs.reshape(-1, inputs.shape[-1])
        return forward(self.shape, self.layers, points, lambda x: np.maximum(x, slope * x)).reshape(inputs.shape[:-1])

    def tensors(self) -> dict[str, NDArray[Any]]:
        return {f"layers.{index}": layer.astype(np.float32) for index, layer in enumerate(self.layers)}

    @classmethod
    def restore(cls, tensors: Mapping[str, NDArray[Any]], shape: Mapping[str, Any]) -> Self:
        known = Shape.model_validate(shape)
        return cls(known, [tensors[f"layers.{index}"].astype(float) for index in range(2 * known.depth + 2)])
