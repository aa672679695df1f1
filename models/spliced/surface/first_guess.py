"""A first V0, by regression alone, from which descent starts.

    s_j(T, inputs) = shape_j(T) exp(a(T) + b(T) . inputs)

At each pillar T, a and b are a ridge regression of the log size of the Lorenz curves, and the shape fits their mean.
"""

import numpy as np
from scipy.optimize import least_squares

from models.series import Floats
from models.spliced.surface.law import SLOPES
from models.spliced.surface.lorenz import RANK_WEIGHTS, quadrature
from models.spliced.surface.network import STEEPEST

# Judgements. Descent corrects a rough guess, so they favour speed and a smooth start.
_CENTRAL_RANKS, _LARGEST_SIZE = slice(3, -3), 2  # a law's size is read where its curve is least noisy
_LEAST_GROWTH = 1.15  # of a squared slope from one pillar to the next: forward variance must have a logarithm
_BEND_PENALTY, _SKEW_PENALTY = 0.03, 0.01
_TOLERANCE, _MOST_EVALUATIONS, _BUMP = 1e-3, 12, 1e-7


def linear_start(inputs: Floats, curves: Floats, lengths: Floats, settled: int) -> tuple[Floats, Floats]:
    """From curves (rows, pillars, ranks): the linear path's weights, biases last, and sizes (rows, pillars).

    Pillars past the one numbered `settled` take its b.
    """
    design = np.column_stack([inputs, np.ones(len(inputs))])
    ridge = np.diag(np.append(np.ones(inputs.shape[1]), 0))
    loadings, squares, sizes = list[Floats](), [np.zeros(SLOPES)], []
    for pillar in curves.transpose(1, 0, 2):
        known = np.isfinite(pillar[:, 0])
        rows, logs = design[known], np.log(np.maximum(pillar[known, _CENTRAL_RANKS].mean(1), 1e-12))
        fit = np.linalg.solve(rows.T @ rows + ridge, rows.T @ logs)
        sizes.append(np.minimum(np.exp(design @ fit), _LARGEST_SIZE))
        shape = (pillar[known] / np.exp(logs)[:, None]).mean(0)
        squares.append(np.maximum(_matching_slopes(shape, np.exp(fit[-1])) ** 2, _LEAST_GROWTH * squares[-1]))
        loadings.append(2 * fit[:-1] if len(loadings) <= settled else loadings[-1])
    growth = np.log(np.diff(squares, axis=0) / lengths[:, None])
    return np.vstack([np.repeat(np.array(loadings).T, SLOPES, axis=1), growth.ravel()]), np.array(sizes).T


def _matching_slopes(shape: Floats, size: float) -> Floats:
    rule = quadrature()

    def residuals(logs: Floats) -> Floats:
        curve = rule.curve(np.minimum(size * np.exp(logs), STEEPEST))
        misses = (curve / size - shape) * RANK_WEIGHTS
        return np.concatenate([misses, _BEND_PENALTY * np.diff(logs, 2), _SKEW_PENALTY * np.diff(logs)], axis=-1)

    def jacobian(logs: Floats) -> Floats:
        return np.asarray((residuals(logs + _BUMP * np.eye(SLOPES)) - residuals(logs)).T / _BUMP)

    fit = least_squares(residuals, np.zeros(SLOPES), jacobian, ftol=_TOLERANCE, max_nfev=_MOST_EVALUATIONS)
    return np.asarray(size * np.exp(fit.x))
