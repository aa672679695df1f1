"""Mini-batch gradient descent on a stack of networks of one shape, which learn side by side but independently.

The optimiser is Adam (Kingma and Ba, 2015), and the weights start as in He, Zhang, Ren and Sun (2015).

>>> [round(schedule(share_done), 2) for share_done in (0, 0.05, 0.5, 1)]
[0.0, 0.99, 0.5, 0.0]
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import chain, pairwise

import numpy as np
import torch
from torch import Tensor

from models.paper.network import NEGATIVE_SLOPES, Network, ends_block, forward
from models.paper.settings import Shape
from models.paper.windows import Indices
from models.series import Floats, Report

# Judgements. `benchmarks.paper` measures their joint result, on networks from 1 x 32 to 15 x 128.
_WARM_UP = 0.05  # of the episodes, while Adam learns the size of the gradients
_UNIT_NEURONS, _SIZE_POWER = 32, 0.75  # Adam moves every weight about equally, so a larger network needs a lower rate
CURVE_POINTS, _REPORT_SECONDS = 50, 0.1


class Progress:
    """Counts units of work, and reports a few times a second."""

    def __init__(self, report: Report, stage: str, total: float) -> None:
        self._report, self._stage, self._total = report, stage, total
        self._done, self._due = 0.0, 0.0

    def advance(self, units: float = 0) -> None:
        self._done += units
        if time.monotonic() >= self._due:
            self._report(self._stage, min(self._done / self._total, 1))
            self._due = time.monotonic() + _REPORT_SECONDS


class Stack:
    """`count` networks that are evaluated in one pass.

    They start from the same weights and each has its own tensors, so that not even rounding in the optimiser
    depends on a network's place in the stack.
    """

    def __init__(self, shape: Shape, features: int, count: int, seed: int) -> None:
        self.shape = shape
        start: list[Floats] = []
        rng = np.random.default_rng([seed, 0])
        for layer, (inputs, outputs) in enumerate(pairwise([features, *[shape.width] * shape.depth, 1])):
            # He's scale in the middle. The output and each residual branch start at zero.
            gain = 1 if layer == 0 else 0 if layer == shape.depth or ends_block(shape, layer) else math.sqrt(6)
            weight, bias = gain * rng.uniform(-1, 1, (inputs, outputs)), min(gain, 1) * rng.uniform(-1, 1, (1, outputs))
            start += [weight / math.sqrt(inputs), bias / math.sqrt(inputs)]
        self.layers = [[tensor(layer).requires_grad_() for _ in range(count)] for layer in start]
        slope = NEGATIVE_SLOPES[shape.activation]
        self._activate = partial(torch.nn.functional.leaky_relu, negative_slope=slope) if slope else torch.relu

    def __call__(self, inputs: Tensor) -> Tensor:
        """From (count, points, features) to (count, points)."""
        return forward(self.shape, [torch.stack(layer) for layer in self.layers], inputs, self._activate)

    def network(self, index: int) -> Network:
        return Network(self.shape, [layer[index].detach().double().numpy() for layer in self.layers])


def tensor(values: Floats) -> Tensor:
    return torch.from_numpy(np.array(values, dtype=np.float32))


def schedule(share_done: float) -> float:
    """The paper's gamma(j), which it leaves open: a short warm-up, then half a cosine down to zero."""
    return min(share_done / _WARM_UP, 1) * (1 + math.cos(math.pi * share_done)) / 2


def mini_batches(windows: int, size: int, seed: int) -> Iterator[Indices]:
    """Numbers of windows, without end. Each window comes once before any comes again."""
    rng = np.random.default_rng([seed, 1])
    waiting = rng.permutation(windows)
    while True:
        while len(waiting) < size:
            waiting = np.concatenate([waiting, rng.permutation(windows)])
        yield waiting[:size]
        waiting = waiting[size:]


def descend(
    stack: Stack,
    loss: Callable[[Indices], Tensor],
    batches: Iterator[Indices],
    episodes: int,
    learning_rate: float,
    after_episode: Callable[[int], None],
) -> Floats:
    """Either loop of Algorithm 1. `loss` gives one value per network; returns their curves, (networks, points)."""
    learning_rate /= max(stack.shape.depth * stack.shape.width / _UNIT_NEURONS, 1) ** _SIZE_POWER
    optimiser = torch.optim.Adam(chain.from_iterable(stack.layers), fused=True)
    history = []
    for episode in range(episodes):
        optimiser.param_groups[0]["lr"] = learning_rate * schedule((episode + 0.5) / episodes)
        optimiser.zero_grad()
        losses = loss(next(batches))
        torch.autograd.backward(losses.sum())
        optimiser.step()
        history.append(losses.tolist())
        after_episode(episode + 1)
    return np.stack([part.mean(0) for part in np.array_split(np.array(history), min(CURVE_POINTS, episodes))], axis=1)


@contextmanager
def one_thread() -> Iterator[None]:
    """Small networks gain nothing from threads, and the weights must not depend on how many there are."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
