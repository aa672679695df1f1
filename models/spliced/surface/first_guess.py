"""A first V0, by regression alone: one shape of law for each pillar, whose size is log-linear in the inputs."""

import numpy as np
from scipy.optimize import least_squares

from models.series import Floats
from models.spliced.surface.law import SLOPES
from models.spliced.surface.lorenz import RANK_WEIGHTS, quadrature
from models.spliced.surface.network import STEEPEST


def linear_start(inputs: Floats, curves: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """Weights for the network's linear path, biases last, and the size of each row's law at each pillar."""
    design = np.column_stack([inputs, np.ones(len(inputs))])
    ridge = np.diag(np.append(np.ones(inputs.shape[1]), 0))
    slopes, squares, sizes = [], [np.zeros(SLOPES)], []
    for pillar in curves.transpose(1, 0, 2):
        known = np.isfinite(pillar[:, 0])
        rows, logs = design[known], np.log(np.maximum(pillar[known, 3:-3].mean(1), 1e-12))
        fit = np.linalg.solve(rows.T @ rows + ridge, rows.T @ logs)
        sizes.append(np.minimum(np.exp(design @ fit), 2))
        shape = (pillar[known] / np.exp(logs)[:, None]).mean(0)
        squares.append(np.maximum(_matching_widths(shape, np.exp(fit[-1])) ** 2, 1.15 * squares[-1]))
        slopes.append(2 * fit[:-1])
    growth = np.log(np.diff(squares, axis=0) / lengths[:, None])
    return np.vstack([np.repeat(np.array(slopes).T, SLOPES, axis=1), growth.ravel()]), np.array(sizes).T


def _matching_widths(shape: Floats, size: float) -> Floats:
    rule = quadrature()

    def residuals(logs: Floats) -> Floats:
        curve = rule.curve(np.minimum(size * np.exp(logs), STEEPEST))
        return np.concatenate([(curve / size - shape) * RANK_WEIGHTS, 0.03 * np.diff(logs, 2), 0.01 * np.diff(logs)])

    return np.asarray(size * np.exp(least_squares(residuals, np.zeros(SLOPES), ftol=1e-3, max_nfev=12).x))
