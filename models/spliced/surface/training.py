"""Trains V0 by least squares on the simulated Lorenz curves: a first guess, a descent of `loss`, and a polish."""

from collections.abc import Callable

import numpy as np

from models.numerics.soap import Soap
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.step_terms import singles
from models.spliced.surface.first_guess import linear_start
from models.spliced.surface.law import SLOPES
from models.spliced.surface.lorenz import RANK_SCORES, RANK_WEIGHTS, quadrature
from models.spliced.surface.loss import Loss, Parameters
from models.spliced.surface.network import SurfaceNetwork, network_inputs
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
GAMMA_WEIGHT, _GAMMA_STEPS = 12, 200  # the weight falls past so many steps, as neighbours' paths drift apart

_REPORT_ROUNDS, _CURVE_POINTS = 20, 50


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
    gamma_weights = dynamics.uses_volatility * GAMMA_WEIGHT / np.hypot(1, np.array(pillars) / _GAMMA_STEPS)
    smoothness, rule = LEVEL_SMOOTHNESS if dynamics.uses_level else SMOOTHNESS, quadrature()
    loss = Loss(
        inputs=singles(white.T),
        targets=singles(np.nan_to_num(curves).transpose(1, 2, 0)),
        weights=singles((np.isfinite(curves) * RANK_WEIGHTS / vegas).transpose(1, 2, 0)),
        repeats=singles(np.isfinite(today.curves[:, 0, :, :1]).sum(0)),
        gamma_weights=singles(gamma_weights[:, None, None]),
        spans=singles(np.tri(len(pillars)) * lengths),
        linear=singles(linear),
        mixing=singles(np.kron(term_structure.basis, cosines(evenly(SLOPES), SLOPE_TERMS))),
        fading=singles(term_structure.fading.repeat(SLOPES, axis=1)),
        heights=singles(rule.heights),
        node_weights=singles(rule.weights),
        bends=singles(smoothness * np.diff(np.eye(SLOPES), 2, axis=0)),
    )
    rounds = max(_FEWEST_ROUNDS, round((LEVEL_ROUNDS if dynamics.uses_level else ROUNDS) * effort))
    parameters, curve = _descend(loss, rounds, rng, advance)
    first, second, last = (each.astype(float) for each in (*parameters[:2], loss.output_layer(parameters)[0]))

    def unwhitened(weights: Floats) -> Floats:
        slopes = whitening @ weights[:-1]
        return np.vstack([slopes, weights[-1] - centre @ slopes])

    last = np.vstack([last[:HIDDEN], unwhitened(last[HIDDEN:])])
    surface = SurfaceNetwork(np.array(pillars, float), unwhitened(first), second, last, inputs.min(0), inputs.max(0))
    return polished(surface, inputs[-1], today.curves[:, 0]), curve


def _descend(
    loss: Loss, rounds: int, rng: np.random.Generator, advance: Callable[[float], None]
) -> tuple[Parameters, list[float]]:
    width, rows = loss.inputs.shape
    parameters = Parameters(
        singles(rng.normal(0, _FIRST_GAIN / np.sqrt(width), (width + 1, HIDDEN))),
        singles(rng.normal(0, 1 / np.sqrt(HIDDEN), (HIDDEN + 1, HIDDEN))),
        singles(np.zeros((HIDDEN + width + 1, len(loss.mixing)))),
        singles(np.zeros((len(loss.spans), SLOPES))),
        singles(np.zeros((1, 2))),
    )
    optimisers, means = [Soap(each) for each in parameters], []
    sets = np.arange(rows - 1).reshape(-1, MEMBERS)
    count = min(SETS_PER_ROUND, len(sets))
    order = np.concatenate([rng.permutation(sets) for _ in range(rounds * count // len(sets) + 1)])
    for round_, batch in enumerate(order[: rounds * count].reshape(rounds, count, MEMBERS)):
        rate = RATE * min((round_ + 1) / _WARM_UP, 1, _DECAY * (1 - round_ / rounds))
        _, mean, gradients = loss(parameters, batch.T, slice(int(rng.integers(PILLAR_STRIDE)), None, PILLAR_STRIDE))
        for optimiser, gradient in zip(optimisers, gradients, strict=True):
            optimiser.step(gradient, rate)
        means.append(mean)
        if round_ % _REPORT_ROUNDS == 0:
            advance(round_ / rounds)
    return parameters, [float(each.mean()) for each in np.array_split(np.array(means), _CURVE_POINTS)]


def _whitening(inputs: Floats) -> Floats:
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(inputs.T)))
    return np.asarray(directions / np.sqrt(variances + _WHITENING_RIDGE))
