"""Trains V0 by least squares on the simulated summaries. Each residual is about a relative error in implied vol."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.optimize import nnls
from scipy.special import ndtri
from torch import Tensor

from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.law import WIDTHS
from models.spliced.value import ValueNetwork, network_inputs
from models.spliced.value_samples import MEMBERS, RANKS, SIZE, Samples, lorenz_design

HIDDEN = 32
ROUNDS = 600
RATE = 0.01
SHARED_NOISE = 0.1
"""The weight of a set's mean residual beside the differences within it, which are far less noisy."""
_RANK_WEIGHTS = 1 / np.sqrt(1 + (ndtri(RANKS / SIZE) / 1.8) ** 4)


def train_value(
    dynamics: Dynamics,
    varied: Samples,
    today: Samples,
    rungs: list[int],
    effort: float,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> tuple[ValueNetwork, list[float]]:
    inputs = np.vstack(
        [
            network_inputs(dynamics, varied.states, varied.carries).reshape(varied.carries.size, -1),
            network_inputs(dynamics, today.states[0], today.carries[0]),
        ]
    )
    lorenz = np.vstack([varied.lorenz.reshape(-1, *varied.lorenz.shape[2:]), np.nanmean(today.lorenz, axis=0)])
    known = np.isfinite(lorenz[..., :1])
    centre, whitening = inputs.mean(0), _whitening(inputs)
    white = (inputs - centre) @ whitening
    lengths = np.diff(rungs, prepend=0).astype(float)
    linear, sizes = _linear_start(white, lorenz, lengths)

    x, design, spans = (
        _tensor(white),
        _tensor(lorenz_design().T * _RANK_WEIGHTS),
        _tensor(np.tril(np.tile(lengths, (len(rungs), 1)))),
    )
    targets, weights = _tensor(np.nan_to_num(lorenz) * _RANK_WEIGHTS), _tensor(known / sizes[..., None])
    repeats = _tensor(np.isfinite(today.lorenz[:, 0, :, :1]).sum(0))
    offset = _tensor(np.column_stack([white, np.ones(len(white))]) @ linear)
    # Outputs are learned in smooth combinations, the smoothest fastest, so that noise cannot make the law ragged.
    mixing = np.kron(_smooth_basis(len(rungs), 8), _smooth_basis(WIDTHS, 7))
    mix, width = _tensor(mixing), white.shape[1]
    layers = [
        _tensor(rng.normal(0, size, shape)).requires_grad_()
        for size, shape in (
            (0.6 / np.sqrt(width), (width + 1, HIDDEN)),
            (1 / np.sqrt(HIDDEN), (HIDDEN + 1, HIDDEN)),
            (0, (HIDDEN + width + 1, len(mixing))),
        )
    ]
    free = torch.zeros(mixing.shape[1], requires_grad=True)
    optimiser = torch.optim.Adam([*layers, free], lr=RATE, betas=(0.9, 0.98), fused=True)
    rounds, curve = max(150, round(ROUNDS * min(effort, 2) ** 0.5)), []
    for round_ in range(rounds):
        optimiser.param_groups[0]["lr"] = RATE * min((round_ + 1) / 20, 1, 2 * (1 - round_ / rounds))
        hidden = torch.tanh(_affine(torch.tanh(_affine(x, layers[0])), layers[1]))
        logs = offset + free + _affine(torch.cat([hidden, x], dim=1), layers[2]) @ mix
        widths = (spans @ logs.exp().view(len(x), -1, WIDTHS)).sqrt()
        residuals = (widths @ design - targets) * weights
        sets = residuals[:-1].view(-1, MEMBERS, *residuals.shape[1:])
        shared = SHARED_NOISE * (repeats * residuals[-1].square()).sum()
        loss = (sets.square().sum() - (MEMBERS - SHARED_NOISE) * sets.mean(1).square().sum() + shared) / known.sum()
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        optimiser.step()
        if round_ % 5 == 0:
            curve.append(loss.item())
            advance(round_ / rounds)

    first, second, last = (layer.detach().numpy().astype(float) for layer in layers)
    last = last @ mixing
    last[HIDDEN:] += linear
    last[-1] += free.detach().numpy()

    def unwhitened(weights: Floats) -> Floats:
        slopes = whitening @ weights[:-1]
        return np.vstack([slopes, weights[-1] - centre @ slopes])

    last = np.vstack([last[:HIDDEN], unwhitened(last[HIDDEN:])])
    return ValueNetwork(np.array(rungs, float), unwhitened(first), second, last, inputs.min(0), inputs.max(0)), curve


def _linear_start(white: Floats, lorenz: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Weights for the linear path that are already close, and the size of each law that they imply."""
    design = np.column_stack([white, np.ones(len(white))])
    bends = 0.02 * np.diff(np.eye(WIDTHS), axis=0)
    system = np.vstack([lorenz_design() * _RANK_WEIGHTS[:, None], bends])
    slopes, squares, sizes = [], [np.zeros(WIDTHS)], []
    for rung in lorenz.transpose(1, 0, 2):
        known = np.isfinite(rung[:, 0])
        rows, logs = design[known], np.log(rung[known].mean(1))
        ridge = np.diag(np.append(np.ones(white.shape[1]), 0))
        fit = np.linalg.solve(rows.T @ rows + ridge, rows.T @ logs)
        sizes.append(np.exp(design @ fit))
        shape = (rung[known] / np.exp(logs)[:, None]).mean(0)
        widths = np.maximum(nnls(system, np.append(shape * _RANK_WEIGHTS, np.zeros(len(bends))))[0], 0.2)
        squares.append(np.maximum((widths * np.exp(fit[-1])) ** 2, 1.05 * squares[-1]))
        slopes.append(2 * fit[:-1])
    growth = np.log(np.diff(squares, axis=0) / lengths[:, None])
    return np.vstack([np.repeat(np.array(slopes).T, WIDTHS, axis=1), growth.ravel()]), np.array(sizes).T


def _whitening(inputs: Floats) -> Floats:
    """Decorrelates the inputs, but leaves small the directions in which they hardly vary."""
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(inputs.T)))
    return np.asarray(directions / np.sqrt(variances + 0.15))


def _smooth_basis(size: int, count: int) -> Floats:
    orders = np.arange(min(count, size))[:, None]
    return np.asarray(np.cos(np.pi * orders * (np.arange(size) + 0.5) / size) * 0.5 / (1 + orders))


def _affine(inputs: Tensor, layer: Tensor) -> Tensor:
    return torch.addmm(layer[-1], inputs, layer[:-1])


def _tensor(array: ArrayLike) -> Tensor:
    return torch.tensor(array, dtype=torch.float32)
