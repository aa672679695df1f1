"""Trains V0 by least squares on the simulated Lorenz curves: the paper's loss (15), with less noise in its targets.

r = (the network's curve - the simulated curve) / (vega vol),    about a relative error in implied volatility
loss = sum over sets of |r - mean r|^2 + SHARED_NOISE |mean r|^2 + (GAMMA_WEIGHT |(r_rise + r_fall) / 2 - r_first|)^2

The last term is the error in what a move of either sign does to volatility, which is much of a long option's gamma.
Two small penalties are added, on bends of the log slopes and on the size of the hidden layers' weights.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from models.numerics.soap import Soap
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.surface.first_guess import linear_start
from models.spliced.surface.law import SLOPES
from models.spliced.surface.lorenz import RANK_SCORES, RANK_WEIGHTS, expected_curve, quadrature
from models.spliced.surface.network import LARGEST_LOG_VARIANCE, SurfaceNetwork, bounded_slopes, network_inputs
from models.spliced.surface.polish import polished
from models.spliced.surface.samples import MEMBERS, Samples
from models.spliced.surface.term_structure import TermStructure, cosines, evenly

# Judgements that trade seconds of training for accuracy. `benchmarks.accuracy network` measures their joint result.
HIDDEN = 32  # also paid for in every quote
ROUNDS, LEVEL_ROUNDS, _FEWEST_ROUNDS = 650, 900, 100  # a level curve can be steep, and its cheaper paths leave time
RATE, _WARM_UP, _DECAY = 0.02, 20, 1.2  # the rate rises over 20 rounds, and falls over the last 1 / 1.2
SETS_PER_ROUND, PILLAR_STRIDE = 64, 3  # neighbouring pillars err alike, so a round looks at a share of them
_FIRST_GAIN = 0.8  # keeps the first layer's tanh from starting saturated
_WHITENING_RIDGE = 0.15  # leaves small the directions in which the inputs hardly vary
# Judgements that trade following the simulation's noise against smoothing over real shape.
SLOPE_TERMS = 10  # cosines in which the slopes are learned
SMOOTHNESS, LEVEL_SMOOTHNESS = 0.001, 0.0003  # a steep level curve can give the law two humps
WEIGHT_DECAY = 0.005
GAMMA_WEIGHT, _GAMMA_STEPS = 12, 200  # the weight falls past so many steps, as neighbours' paths drift apart
SHARED_NOISE = 0.15  # the weight of a set's mean residual beside the far less noisy differences within it
_WILD_ERROR = 0.1  # in that term: about twice a share's usual

_LEAST_LOG_VARIANCE = -60  # within single precision
_REPORT_ROUNDS, _CURVE_POINTS = 20, 50


@dataclass(frozen=True)
class _Problem:
    """One row for each member of each set, then one for today's state."""

    inputs: Tensor
    linear: Tensor
    """The weights of `linear_start`."""
    targets: Tensor
    weights: Tensor
    """(rows, pillars, ranks): about 1 / (vega x vol), or 0 where there is no target."""
    repeats: Tensor
    """(pillars, 1): the number of sets behind today's target."""
    lengths: Tensor
    gamma_weights: Tensor
    """(pillars, 1) each."""
    term_structure: TermStructure
    smoothness: float


def train_surface(
    dynamics: Dynamics,
    varied: Samples,
    today: Samples,
    pillars: list[int],
    effort: float,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> tuple[SurfaceNetwork, list[float]]:
    """Also gives the loss curve."""
    states = np.vstack([*varied.states, today.states[0]])
    inputs = network_inputs(dynamics, states, np.append(varied.carries, today.carries[0]))
    curves = np.vstack([*varied.curves, np.nanmean(today.curves, axis=0)])
    centre, whitening = inputs.mean(0), _whitening(inputs)
    white, lengths = (inputs - centre) @ whitening, np.diff(pillars, prepend=0).astype(float)
    term_structure = TermStructure.of(pillars, settles=not dynamics.uses_level)
    linear, sizes = linear_start(white, curves, lengths, term_structure.settled)
    # A wide law's upper strikes have more vega than the curve's scaling allows for.
    vegas = sizes[..., None] * np.exp(np.maximum(RANK_SCORES * sizes[..., None] - sizes[..., None] ** 2 / 2, 0))
    problem = _Problem(
        _tensor(white),
        _tensor(linear),
        _tensor(np.nan_to_num(curves)),
        _tensor(np.isfinite(curves) * RANK_WEIGHTS / vegas),
        _tensor(np.isfinite(today.curves[:, 0, :, :1]).sum(0)),
        _tensor(lengths[:, None]),
        _tensor(dynamics.uses_volatility * GAMMA_WEIGHT / np.hypot(1, np.array(pillars)[:, None] / _GAMMA_STEPS)),
        term_structure,
        LEVEL_SMOOTHNESS if dynamics.uses_level else SMOOTHNESS,
    )
    rounds = max(_FEWEST_ROUNDS, round((LEVEL_ROUNDS if dynamics.uses_level else ROUNDS) * effort))
    first, second, last, curve = _descend(problem, rounds, rng, advance)

    def unwhitened(weights: Floats) -> Floats:
        slopes = whitening @ weights[:-1]
        return np.vstack([slopes, weights[-1] - centre @ slopes])

    last = np.vstack([last[:HIDDEN], unwhitened(last[HIDDEN:])])
    surface = SurfaceNetwork(np.array(pillars, float), unwhitened(first), second, last, inputs.min(0), inputs.max(0))
    return polished(surface, inputs[-1], today.curves[:, 0]), curve


def _descend(
    problem: _Problem, rounds: int, rng: np.random.Generator, advance: Callable[[float], None]
) -> tuple[Floats, Floats, Floats, list[float]]:
    rows, width = problem.inputs.shape
    mixing = np.kron(problem.term_structure.basis, cosines(evenly(SLOPES), SLOPE_TERMS))
    starts = (
        rng.normal(0, _FIRST_GAIN / np.sqrt(width), (width + 1, HIDDEN)),
        rng.normal(0, 1 / np.sqrt(HIDDEN), (HIDDEN + 1, HIDDEN)),
        np.zeros((HIDDEN + width + 1, len(mixing))),
        np.zeros((len(problem.lengths), SLOPES)),
        np.zeros((1, 2)),
    )
    first, second, last, biases, log_fading = parameters = [_tensor(each).requires_grad_() for each in starts]
    optimisers = [Soap(each) for each in parameters]
    rule = quadrature()
    mix, heights, node_weights = map(_tensor, (mixing, rule.heights, rule.weights))
    bends = _tensor(problem.smoothness * np.diff(np.eye(SLOPES), 2))
    fading, offsets = (
        _tensor(problem.term_structure.fading.repeat(SLOPES, axis=1)),
        problem.inputs @ problem.linear[:-1],
    )

    sets = np.arange(rows - 1).reshape(-1, MEMBERS)
    count = min(SETS_PER_ROUND, len(sets))
    order = np.concatenate([rng.permutation(sets) for _ in range(rounds * count // len(sets) + 1)])
    batches = np.column_stack([order[: rounds * count].reshape(rounds, -1), np.full(rounds, rows - 1)])
    # This takes most of each set's mean out of its residuals.
    contrast = _tensor(np.eye(MEMBERS) - (1 - np.sqrt(SHARED_NOISE / MEMBERS)) / MEMBERS)
    curvature = _tensor([-1, 0.5, 0.5, 0])
    today_weights, losses = SHARED_NOISE * problem.repeats * count / len(sets), []
    for round_, batch in enumerate(torch.tensor(batches)):
        rate = RATE * min((round_ + 1) / _WARM_UP, 1, _DECAY * (1 - round_ / rounds))
        some = slice(int(rng.integers(PILLAR_STRIDE)), None, PILLAR_STRIDE)
        inputs, fade = problem.inputs[batch], (log_fading.exp() @ fading).exp()
        hidden = _affine(_affine(inputs, first).tanh(), second).tanh()
        effects = torch.addmm(offsets[batch], _affine(torch.cat([hidden, inputs], dim=1), last), mix)
        logs = torch.addcmul(problem.linear[-1] + biases.view(-1), fade, effects)
        variances = logs.clamp(_LEAST_LOG_VARIANCE, LARGEST_LOG_VARIANCE).exp().view(len(batch), -1, SLOPES)
        squares = (variances * problem.lengths).cumsum(1)[:, some]
        curves = expected_curve((bounded_slopes(squares) @ heights).expm1(), node_weights)
        residuals = (curves - problem.targets[:, some][batch]) * problem.weights[:, some][batch]
        within, today = residuals.split_with_sizes([len(batch) - 1, 1])
        within = within.view(count, MEMBERS, -1)
        gammas = (curvature @ within).view(count, *today.shape[1:]) * problem.gamma_weights[some]
        loss = (contrast @ within).square().sum() + (today_weights[some] * today.square()).sum() + _softened(gammas)
        sizes = first[:-1].square().sum() + last[:HIDDEN].square().sum()
        gradients = torch.autograd.grad(
            loss + (squares.log() @ bends).square().sum() + WEIGHT_DECAY * sizes, parameters
        )
        for optimiser, gradient in zip(optimisers, gradients, strict=True):
            optimiser.step(gradient, rate)
        losses.append(loss.item() / residuals.numel())
        if round_ % _REPORT_ROUNDS == 0:
            advance(round_ / rounds)

    def array(weights: Tensor) -> Floats:
        return weights.detach().numpy().astype(float)

    output = array(last) @ mixing
    output[HIDDEN:-1] += array(problem.linear[:-1])
    output *= array((log_fading.exp() @ fading).exp())
    output[-1] += array(problem.linear[-1] + biases.view(-1))
    curve = [float(each.mean()) for each in np.array_split(np.array(losses), _CURVE_POINTS)]
    return array(first), array(second), output, curve


def _whitening(inputs: Floats) -> Floats:
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(inputs.T)))
    return np.asarray(directions / np.sqrt(variances + _WHITENING_RIDGE))


def _softened(errors: Tensor) -> Tensor:
    """A sum of squares in which a wild error, as a law with a wild tail gives, counts for little."""
    return _WILD_ERROR**2 * torch.log1p((errors / _WILD_ERROR).square()).sum()


def _affine(inputs: Tensor, layer: Tensor) -> Tensor:
    return torch.addmm(layer[-1], inputs, layer[:-1])


def _tensor(array: ArrayLike) -> Tensor:
    return torch.tensor(array, dtype=torch.float32)
