"""Learns what in a market matters to prices, from a panel of calls and puts.

Any payoff is close to a sum of those, so the few functions of the market that give their values give its value too.
The panel is the same whatever contracts were asked for, so a network does not depend on its neighbours in a request.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch

from models.numerics.regression import Design
from models.pricing.networks.network import Trunk
from models.pricing.networks.samples import Batch
from models.series import Floats

_DEVIATIONS = np.array([-2.2, -1.2, -0.4, 0.4, 1.2, 2.2], np.float32)[:, None]
"""The panel's strikes, in standard deviations from the spot."""
_WIDTH, _MOST_OUTPUTS, _DECAY = 20, 18, 1.5
"""Judgements: a wider or less penalised trunk fits more of the paths' noise. The decay is in units of that noise."""
_CLEAR_SIGNAL = 60.0
"""An output is kept if it explains this many times the noise of one target. Noise alone explains some tens."""


def panel(batch: Batch, sigma: float) -> Floats:
    """(options, starts): what out-of-the-money options paid, at maturities from one step to the horizon."""
    horizon, paid = len(batch.fair) - 1, []
    for steps in sorted({1, *(max(round(horizon * share), 1) for share in (1 / 32, 1 / 8, 0.4, 0.85))}):
        total_vol = np.float32(min(sigma * steps**0.5, 1.0))
        logs = np.log(batch.closes.prices[steps] + 1e-30) / total_vol
        paid.append(batch.means(np.clip(np.sign(_DEVIATIONS) * (logs - _DEVIATIONS), 0, 3)))
    return np.concatenate(paid)


def train_trunk(
    inputs: Floats, paid: Floats, controls: Floats, weights: Floats, rounds: int, seed: int, tick: Callable[[], None]
) -> Trunk:
    """`paid` is (starts, options). The trunk's outputs are orthonormal over the starts, and span the constant."""
    centre, spread = inputs.mean(0), inputs.std(0)
    spread = np.where(spread > 1e-9 * np.abs(centre), spread, 1.0)
    standard = (inputs - centre) / spread
    targets = _hedged(standard, paid, controls, weights)
    first, second = _descend(standard, targets, weights, rounds, seed, tick)
    trunk = Trunk(centre, spread, first, second, np.empty(0))

    layers = np.column_stack([trunk.layers(inputs), np.ones(len(inputs))]) * weights[:, None]
    gram = layers.T @ layers
    readout = np.linalg.solve(gram + _DECAY * np.eye(len(gram)), layers.T @ (targets * weights[:, None]))
    _, sizes, directions = np.linalg.svd(layers @ readout, full_matrices=False)
    kept = readout @ directions[: min(int(np.sum(sizes**2 > _CLEAR_SIGNAL)), _MOST_OUTPUTS)].T
    # The constant, sigma, carry and stretch matter to some payoff even where the panel hardly shows them.
    always = np.eye(len(gram))[:, [-1, 0, inputs.shape[1] - 2, inputs.shape[1] - 1]]
    out = np.hstack([always, kept / np.linalg.norm(layers @ kept, axis=0) * len(inputs) ** 0.5])
    _, sizes, directions = np.linalg.svd(layers @ out, full_matrices=False)
    clear = sizes > 1e-6 * sizes[0]
    return replace(trunk, out=out @ directions[clear].T / sizes[clear] * len(inputs) ** 0.5)


def _hedged(standard: Floats, paid: Floats, controls: Floats, weights: Floats) -> Floats:
    """Less the controls and their mean, in units of the noise that is left."""
    rough = np.column_stack([np.ones(len(standard)), standard, standard * standard[:, :1]])
    left, sizes, _ = np.linalg.svd(rough, full_matrices=False)
    design = Design(left[:, sizes > 1e-6 * sizes[0]] * len(left) ** 0.5, controls, weights)
    weighted = paid * weights[:, None]
    found = design.inverse @ (design.matrix.T @ weighted)
    hedged = (weighted - design.matrix[:, design.size :] @ found[design.size :]) / weights[:, None]
    noise = (weighted - design.matrix @ found).std(0)
    return np.asarray((hedged - hedged.mean(0)) / np.maximum(noise, 0.1 * noise.mean()))


def _descend(
    standard: Floats, targets: Floats, weights: Floats, rounds: int, seed: int, tick: Callable[[], None]
) -> tuple[Floats, Floats]:
    """The squared loss, by L-BFGS on all the starts at once. The last layer is solved for again afterwards."""
    rng, unit = np.random.default_rng(seed), max(float(targets.std()), 1.0)
    shapes = [(standard.shape[1], _WIDTH), (_WIDTH, _WIDTH), (standard.shape[1] + _WIDTH, targets.shape[1])]
    drawn = [rng.normal(0, 0.5 / rows**0.5, (rows + 1, columns)) for rows, columns in shapes]
    first, second, out = layers = [torch.tensor(each, dtype=torch.float32, requires_grad=True) for each in drawn]
    x, y, w = (torch.tensor(each, dtype=torch.float32) for each in (standard, targets / unit, weights[:, None]))
    optimiser = torch.optim.LBFGS(layers, max_iter=rounds, history_size=12, line_search_fn="strong_wolfe")

    def loss() -> torch.Tensor:
        tick()
        optimiser.zero_grad()
        hidden = torch.addmm(second[-1], torch.addmm(first[-1], x, first[:-1]).tanh(), second[:-1]).tanh()
        misses = w * (torch.addmm(out[-1], torch.cat([x, hidden], 1), out[:-1]) - y)
        decay = _DECAY * (out.square().sum() + 20 / unit**2 * (first[:-1].square().sum() + second[:-1].square().sum()))
        total = (misses.square().sum() + decay) / len(x)
        total.backward()  # type: ignore[no-untyped-call]
        return total

    optimiser.step(loss)  # type: ignore[no-untyped-call]
    return first.detach().double().numpy(), second.detach().double().numpy()
