"""Trains the hedging network.

A variance and a turnover are fitted by the gamma deviance, y / mean + log(mean). That aims at their mean, where least
squares on their logs would miss the rare paths that make most of a far option's risk.
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from models.numerics.soap import Soap
from models.pricing.base import StoredNetwork, TrainedModel
from models.pricing.hedging.network import CENTRE, CLOSING, DEVIATION, INNER, OUTPUTS, WIDTH, HedgeNetwork
from models.pricing.hedging.samples import Samples, draw_samples
from models.pricing.networks.network import Trunk
from models.series import Report
from models.spliced.model import SplicedModel

_STREAM = 7
# Judgements. `benchmarks.two_way network` measures their joint result.
_HIDDEN, _ROUNDS, _ROWS_A_ROUND, _RATE = 24, 300, 2048, 0.015
_FEWEST_ROUNDS, _WEIGHT_DECAY = 80, 2e-4
_WILDEST = 30.0  # times its mean, past which one sample's pull grows no more
_SAMPLING_SHARE = 0.75


def train_hedge_network(trained: TrainedModel[SplicedModel], effort: float, report: Report) -> StoredNetwork:
    model, rng = trained.learned, np.random.default_rng([trained.seed, _STREAM])
    history = model.states(trained.series)
    samples = draw_samples(model, history, effort, rng, lambda share: report("paths", _SAMPLING_SHARE * share))
    trunk, loss = _descend(
        samples,
        max(round(_ROUNDS * effort), _FEWEST_ROUNDS),
        rng,
        lambda share: report("fit", _SAMPLING_SHARE + (1 - _SAMPLING_SHARE) * share),
    )
    network = HedgeNetwork(trunk)
    return StoredNetwork(network.tensors(), network.header(), {"options": len(samples.inputs), "loss": loss})


def _descend(
    samples: Samples, rounds: int, rng: np.random.Generator, advance: Callable[[float], None]
) -> tuple[Trunk, float]:
    centre, spread = samples.inputs.mean(0), np.maximum(samples.inputs.std(0), 0.1)
    sizes = samples.sizes.copy()
    sizes[:, DEVIATION] **= 2
    found = np.divide(samples.found, sizes, out=np.zeros_like(sizes), where=sizes > 0)
    inputs, targets = (torch.tensor(each, dtype=torch.float32) for each in ((samples.inputs - centre) / spread, found))
    width = inputs.shape[1]
    starts = [rng.normal(0, rows**-0.5, (rows + 1, _HIDDEN)) for rows in (width, _HIDDEN)]
    starts.append(np.zeros((width + _HIDDEN + 1, len(OUTPUTS))))
    starts[-1][-1, [DEVIATION, WIDTH, INNER]] = np.log(found[:, [DEVIATION, WIDTH, INNER]].mean(0) + 1e-9) * [0.5, 1, 1]
    first, second, out = layers = [torch.tensor(each, dtype=torch.float32, requires_grad=True) for each in starts]
    optimisers = [Soap(each) for each in layers]

    def loss_at(rows: Tensor) -> Tensor:
        own = inputs[rows]
        hidden = (own @ first[:-1] + first[-1]).tanh()
        hidden = (hidden @ second[:-1] + second[-1]).tanh()
        return _loss(torch.cat([own, hidden], dim=1) @ out[:-1] + out[-1], targets[rows])

    for round_, rows in enumerate(torch.tensor(rng.integers(len(inputs), size=(rounds, _ROWS_A_ROUND)))):
        decay = _WEIGHT_DECAY * (first[:-1].square().sum() + out[width:-1].square().sum())
        for optimiser, gradient in zip(optimisers, torch.autograd.grad(loss_at(rows) + decay, layers), strict=True):
            optimiser.step(gradient, _RATE * min((round_ + 1) / 20, 1, 1.2 * (1 - round_ / rounds)))
        if round_ % 20 == 0:
            advance(round_ / rounds)
    trunk = Trunk(centre, spread, *(each.detach().numpy().astype(float) for each in layers))
    return trunk, loss_at(torch.arange(len(inputs))).item()


def _loss(outputs: Tensor, found: Tensor) -> Tensor:
    width, has_inner = outputs[:, WIDTH].exp().detach(), found[:, INNER] > 0
    losses = (
        _deviance(2 * outputs[:, DEVIATION], found[:, DEVIATION]) / 2,
        _deviance(outputs[:, WIDTH], found[:, WIDTH]),
        _deviance(outputs[:, INNER], found[:, INNER]) * has_inner,
        2 * _softened(outputs[:, CENTRE] - found[:, CENTRE] / width),
        _softened(outputs[:, CLOSING] - found[:, CLOSING]),
    )
    return torch.stack(losses).sum(0).mean()


def _deviance(logs: Tensor, found: Tensor) -> Tensor:
    mean = logs.exp().detach()
    return torch.minimum(found, _WILDEST * mean) * (-logs).exp() + logs


def _softened(errors: Tensor) -> Tensor:
    """Squares, but for large errors."""
    return (errors.square() + 0.25).sqrt()
