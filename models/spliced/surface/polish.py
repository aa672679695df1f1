"""The last step of V0's training: Gauss-Newton on its output biases, so that today's state meets its simulation.

    minimise  sum ((network's curve - today's simulated curve) / its standard error)^2 + the prior on the changes

Descent learns well how states differ, but is slow to settle the shape of a law with a wild tail or two humps. What it
misses there is much the same in every state, so one change of the biases serves them all.
"""

from dataclasses import replace

import numpy as np

from models.series import Floats
from models.spliced.surface.law import SLOPES
from models.spliced.surface.lorenz import quadrature
from models.spliced.surface.network import SurfaceNetwork, bounded_slopes

# Judgements that trade following the simulation's noise against leaving a real miss.
_SIZE, _STEP = 1.0, 0.2  # the prior spread of a change in a log forward variance, and from one pillar to the next
_BEND = 1.0  # the same for its second difference across the slopes
_SHARED_NOISE = 2.5  # on the standard errors, as neighbouring ranks and pillars err together
_ROUNDS, _LARGEST_STEP, _BUMP = 8, 1.0, 1e-5
_FINER = 4  # one state can afford more nodes than descent can


def polished(surface: SurfaceNetwork, inputs: Floats, curves: Floats) -> SurfaceNetwork:
    """`inputs` are today's, and `curves` is (sets, pillars, ranks), with NaN where a set's paths had stopped."""
    pillars, rule = len(surface.pillars), quadrature(_FINER)
    target, sets = np.nanmean(curves, axis=0), np.isfinite(curves).sum(0)
    errors = _SHARED_NOISE * np.nanstd(curves, axis=0) / np.sqrt(sets) + 1e-4 * np.abs(target).mean(1, keepdims=True)
    parts = surface.forward_variances(inputs[None])[0] * np.diff(surface.pillars, prepend=0)[:, None]
    steps, bends = np.diff(np.eye(pillars), axis=0) / _STEP, np.diff(np.eye(SLOPES), 2, axis=0) / _BEND
    prior = np.kron(steps.T @ steps, np.eye(SLOPES)) + np.kron(
        np.eye(pillars), bends.T @ bends + np.eye(SLOPES) / _SIZE**2
    )

    def misses(squares: Floats) -> Floats:
        return np.asarray((rule.curve(bounded_slopes(squares)) - target) / errors)

    def loss(change: Floats) -> float:
        squares = np.cumsum(parts * np.exp(change.reshape(parts.shape)), axis=0)
        return float(np.sum(misses(squares) ** 2) + change @ prior @ change)

    change = np.zeros(parts.size)
    for _ in range(_ROUNDS):
        changed = parts * np.exp(change.reshape(parts.shape))
        squares = np.cumsum(changed, axis=0)
        now = misses(squares)
        by_square = (misses(squares * (1 + _BUMP * np.eye(SLOPES)[:, None])) - now) / (_BUMP * squares.T[..., None])
        jacobian = np.einsum("jpr,pq,qj->prqj", by_square, np.tri(pillars), changed).reshape(now.size, -1)
        step = -np.linalg.solve(jacobian.T @ jacobian + prior, jacobian.T @ now.ravel() + prior @ change)
        step /= max(np.abs(step).max() / _LARGEST_STEP, 1)
        change = min((change + length * step for length in (0, 0.25, 1)), key=loss)
    return replace(surface, last=np.vstack([surface.last[:-1], surface.last[-1] + change]))
