"""The loss that V0 descends, with its gradient: the paper's loss (15), with less noise in its targets.

r = (the network's curve - the simulated curve) / (vega vol),    about a relative error in implied volatility
loss = sum over sets of |r - mean r|^2 + SHARED_NOISE |mean r|^2 + (GAMMA_WEIGHT |(r_rise + r_fall) / 2 - r_first|)^2

The last term is the error in what a move of either sign does to volatility, which is much of a long option's gamma.
Two small penalties are added, on bends of the log slopes and on the size of the hidden layers' weights.

The arrays are so small that automatic differentiation takes several times as long as the arithmetic, so the gradient
is written out. `by_x` is the loss's derivative in x. Start states run along the last axis, where NumPy is quickest.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from models.spliced.surface.law import SLOPES
from models.spliced.surface.network import LARGEST_LOG_VARIANCE, STEEPEST
from models.spliced.surface.samples import MEMBERS, Rows

Array = NDArray[Any]
"""Single precision in training, and double where the gradient is checked."""

# Judgements that trade following the simulation's noise against smoothing over real shape.
WEIGHT_DECAY = 0.005
SHARED_NOISE = 0.15  # the weight of a set's mean residual beside the far less noisy differences within it
_WILD_ERROR = 0.1  # in gamma's term: about twice a share's usual. A larger one, from a wild tail, counts for little

_LEAST_LOG_VARIANCE = -60  # within single precision
# The first rows take most of each set's mean out of its residuals, and the last is the curvature across its members.
_CONTRASTS = np.vstack([np.eye(MEMBERS) - (1 - np.sqrt(SHARED_NOISE / MEMBERS)) / MEMBERS, [-1, 0.5, 0.5, 0]])


class Parameters(NamedTuple):
    first: Array
    second: Array
    last: Array
    """As in `SurfaceNetwork`, except that `last` gives the coefficients of `Loss.mixing`."""
    biases: Array
    """(pillars, SLOPES)"""
    log_fading: Array
    """(1, 2): the logs of a and b in `term_structure`."""


@dataclass(frozen=True)
class Loss:
    """There is one row for each member of each set, then one for today's state. All arrays have one precision."""

    inputs: Array
    """(inputs, rows)"""
    targets: Array
    weights: Array
    """(pillars, ranks, rows): about 1 / (vega x vol), or 0 where there is no target."""
    repeats: Array
    """(pillars, 1): the number of sets behind today's target."""
    gamma_weights: Array
    """(pillars, 1, 1)"""
    spans: Array
    """(pillars, pillars): the steps that each pillar's maturity spends in each period."""
    linear: Array
    """The weights of `linear_start`."""
    mixing: Array
    """(terms, pillars x SLOPES)"""
    fading: Array
    """(2, pillars x SLOPES)"""
    heights: Array
    node_weights: Array
    """Of the `Quadrature`."""
    bends: Array
    """(SLOPES - 2, SLOPES): second differences, times their penalty."""

    def output_layer(self, parameters: Parameters) -> tuple[Array, Array, Array]:
        """`SurfaceNetwork.last`, the part of it that fades with maturity, and that fade."""
        effects, fade = _product(parameters.last, self.mixing), np.exp(np.exp(parameters.log_fading) @ self.fading)
        effects[-len(self.linear) : -1] += self.linear[:-1]
        effects *= fade
        return np.vstack([effects[:-1], effects[-1] + self.linear[-1] + parameters.biases.ravel()]), effects, fade

    def __call__(self, parameters: Parameters, sets: Rows, pillars: slice) -> tuple[float, float, Parameters]:
        """On today's state and `sets` (MEMBERS, sets): the loss, its mean without the penalties, and its gradient."""
        rows, (first, second, last, biases, log_fading) = np.append(sets, self.inputs.shape[1] - 1), parameters
        width, (output, effects, fade) = len(second) - 1, self.output_layer(parameters)
        inner, features = (np.ones((len(layer), len(rows)), first.dtype) for layer in (second, last))
        features[width:-1] = self.inputs.take(rows, axis=1)
        np.tanh(first.T @ features[width:], out=inner[:-1])
        hidden = np.tanh(_product(second.T, inner), out=features[:width])

        loss, mean, by_logs = self._of_log_variances(_product(output.T, features), rows, pillars)

        by_output = _product(features, by_logs.T)
        by_second = _product(output[:width], by_logs) * (1 - hidden * hidden)
        by_first = _product(second[:-1], by_second) * (1 - inner[:-1] * inner[:-1])
        gradient = Parameters(
            features[width:] @ by_first.T,
            _product(inner, by_second.T),
            _product(by_output * fade, self.mixing.T),
            by_output[-1].reshape(biases.shape),
            np.exp(log_fading) * (self.fading @ (by_output * effects).sum(0)),
        )
        for weights, by_weights in ((first[:-1], gradient.first[:-1]), (last[:width], gradient.last[:width])):
            loss += WEIGHT_DECAY * float(np.vdot(weights, weights))
            by_weights += 2 * WEIGHT_DECAY * weights
        return loss, mean, gradient

    def _of_log_variances(self, logs: Array, rows: Rows, pillars: slice) -> tuple[float, float, Array]:
        """`logs` is (pillars x SLOPES, rows), and is overwritten."""
        spans, free = self.spans[pillars], None
        if logs.min() < _LEAST_LOG_VARIANCE or logs.max() > LARGEST_LOG_VARIANCE:
            bounded = logs.clip(_LEAST_LOG_VARIANCE, LARGEST_LOG_VARIANCE)
            logs, free = bounded, logs == bounded
        variances = np.exp(logs, out=logs)
        squares = _product(spans, variances.reshape(len(self.spans), -1)).reshape(len(spans), SLOPES, -1)
        # These are `bounded_slopes` and `expected_curve`, in steps that the gradient needs.
        damping = 1 / (1 + np.square(squares * (1 / STEEPEST**2)))
        slopes = np.sqrt(squares * np.sqrt(damping))
        gains = self.heights.T @ slopes
        torch.from_numpy(gains).expm1_()  # NumPy's takes one number at a time
        sums = self.node_weights.T @ gains
        per_mean = 1 / (1 + sums[:, :1])
        curves, weights = sums[:, 1:] * per_mean, self.weights[pillars].take(rows, axis=2)
        bends = self.bends @ np.log(squares)

        loss, by_curves = self._of_residuals((curves - self.targets[pillars].take(rows, axis=2)) * weights, pillars)

        by_curves *= weights
        by_sums = np.empty_like(sums)
        by_sums[:, 0] = -np.einsum("prb,prb->pb", np.multiply(by_curves, per_mean, out=by_sums[:, 1:]), curves)
        gains += 1
        gains *= self.node_weights @ by_sums
        by_squares = ((self.heights / 2 @ gains) * slopes * damping + 2 * self.bends.T @ bends) / squares
        variances *= _product(spans.T, by_squares.reshape(len(spans), -1)).reshape(logs.shape)
        return loss + float(np.vdot(bends, bends)), loss / curves.size, variances if free is None else variances * free

    def _of_residuals(self, residuals: Array, pillars: slice) -> tuple[float, Array]:
        """`residuals` is (pillars, ranks, rows), and is overwritten."""
        within, today = residuals[..., :-1].reshape(*residuals.shape[:2], MEMBERS, -1), residuals[..., -1]
        contrasts = _CONTRASTS.astype(residuals.dtype)
        differences, gammas = contrasts[:-1] @ within, (contrasts[-1] @ within) * self.gamma_weights[pillars]
        wildness = 1 + np.square(gammas * (1 / _WILD_ERROR))
        share = (residuals.shape[2] - 1) / (self.inputs.shape[1] - 1)
        weighted = SHARED_NOISE * share * self.repeats[pillars] * today
        loss = np.vdot(differences, differences) + np.vdot(weighted, today) + _WILD_ERROR**2 * np.log(wildness).sum()
        pulls = (gammas * self.gamma_weights[pillars] / wildness)[:, :, None]
        np.matmul(2 * contrasts.T, np.concatenate([differences, pulls], axis=2), out=within)
        today[:] = 2 * weighted
        return float(loss), residuals


def _product(left: Array, right: Array) -> Array:
    """On torch's threads, which the caller sets. At these sizes NumPy would start its own, and lose by it."""
    return torch.mm(torch.from_numpy(left), torch.from_numpy(right)).numpy()
