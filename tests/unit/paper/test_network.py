import numpy as np
import pytest
import torch

from models.paper.descent import Stack, mini_batches, tensor
from models.paper.network import Network
from models.paper.settings import Shape


@pytest.mark.parametrize("kind", ["fully_connected", "residual"])
@pytest.mark.parametrize("activation", ["relu", "leaky_relu"])
@pytest.mark.parametrize("depth", [1, 4, 5])
def test_numpy_gives_what_torch_trained(kind, activation, depth):
    rng = np.random.default_rng(depth)
    stack = Stack(Shape(kind=kind, activation=activation, depth=depth, width=8), features=2, count=3, seed=0)
    for layer in stack.layers:
        for weights in layer:
            weights.data += tensor(rng.normal(0, 0.3, weights.shape))
    inputs = rng.standard_normal((3, 20, 2))
    with torch.no_grad():
        trained = stack(tensor(inputs)).numpy()
    # Single precision against double.
    assert np.stack([stack.network(k)(inputs[k]) for k in range(3)]) == pytest.approx(trained, abs=1e-4)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (Shape(depth=3), [0, 30]),
        (Shape(depth=3, activation="leaky_relu"), [-30e-6, 30]),
        (Shape(depth=3, kind="residual"), [0, 2 * 3 * 5 + 2]),
    ],
)
def test_a_network_of_one_neuron_a_layer_can_be_followed_by_hand(shape, expected):
    layers = [np.full((1, 1), float(value)) for value in (2, 0, 3, 0, 5, 0, 1, 0)]
    assert Network(shape, layers)(np.array([[-1.0], [1.0]])) == pytest.approx(expected)


@pytest.mark.parametrize("size", [1, 4, 25])
def test_every_window_is_used_once_before_any_is_used_again(size):
    batches = mini_batches(10, size, seed=0)
    rounds = np.concatenate([next(batches) for _ in range(20)]).reshape(-1, 10)
    assert (np.sort(rounds) == np.arange(10)).all()
    assert not np.array_equal(rounds[0], rounds[1])
