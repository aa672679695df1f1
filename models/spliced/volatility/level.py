"""Volatility as a smooth function of the log price: a penalised cubic spline that levels off outside the range seen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import softmax

from models.numerics.splines import cubic_basis
from models.series import Floats
from models.spliced.volatility.likelihood import Posterior, fit_volatility

PIECES = 14
BENDS = (0.0003, 0.001, 0.005, 0.08, 0.3)
"""Prior sizes of the spline's second differences. The fits under each are averaged by their evidence."""
MARGIN = 0.15
"""Beyond the range seen, the curve goes on for this share of that range before it is flat."""
_NODES = 4096


@dataclass(frozen=True)
class LevelCurve:
    low: float
    high: float
    coefficients: Floats
    """Of the log of the multiplier."""

    def __call__(self, levels: Floats) -> Floats:
        """The multiplier on volatility at these log prices, in their own precision."""
        first, spacing, values, slopes = self._table
        place = np.clip((levels - first) / spacing, 0, _NODES - 1)
        whole = np.floor(place)
        node = whole.astype(np.intp)
        values, slopes = values.astype(levels.dtype, copy=False), slopes.astype(levels.dtype, copy=False)
        return np.asarray(values.take(node) + (place - whole) * slopes.take(node))

    @cached_property
    def _table(self) -> tuple[float, float, Floats, Floats]:
        reach = 5 * MARGIN * (self.high - self.low)
        grid, spacing = np.linspace(self.low - reach, self.high + reach, _NODES, retstep=True)
        values = np.exp(basis(grid, self.low, self.high) @ self.coefficients)
        return float(grid[0]), float(spacing), values, np.append(np.diff(values), 0)


def basis(levels: Floats, low: float, high: float) -> Floats:
    place = (levels - low) / (high - low)
    inside = np.clip(place, 0, 1)
    unit = np.eye(PIECES + 3) * PIECES / 2
    end_slopes = np.where(place[:, None] < 0, unit[2] - unit[0], unit[-1] - unit[-3])
    beyond = MARGIN * np.tanh((place - inside) / MARGIN)
    return np.asarray(cubic_basis(inside, PIECES) + beyond[:, None] * end_slopes)


def fit_level(levels: Floats, returns: Floats, tick: Callable[[], None]) -> tuple[LevelCurve, Posterior]:
    """`returns` are of about unit size, and `levels` are the log prices that they start from."""
    low, high = float(levels.min()), float(max(levels.max(), levels.min() + 1e-6))
    design, size = basis(levels, low, high), PIECES + 3
    bends, mean = np.diff(np.eye(size), 2, axis=0), np.full(size, 1 / size)
    # The elasticity of volatility to the price is of order 1, unless the price keeps to a narrow band.
    rise = (np.eye(size)[-2] - np.eye(size)[1]) / np.clip(high - low, 0.5, 2)
    fits: list[Posterior] = []
    evidences = []
    for bend in BENDS:
        tick()
        precision = bends.T @ bends / bend**2 + np.outer(rise, rise) + 10 * np.outer(mean, mean)
        fit = partial(fit_volatility, design.__matmul__, returns, np.zeros(size), precision, design=design)
        judged = fit(start=fits[-1].parameters if fits else None)
        evidences.append(judged.evidence)
        # Prices need the mean square at each level, and a t law would set part of that aside as tails.
        fits.append(fit(start=judged.parameters, freedoms=(min(judged.freedom**2, 200),)))
    weights = softmax(evidences)
    coefficients = weights @ np.array([fit.parameters for fit in fits])
    gaps = np.array([fit.parameters - coefficients for fit in fits])
    average = Posterior(
        coefficients,
        fits[int(weights.argmax())].freedom,
        float(max(evidences) - np.log(weights.max() * len(fits))),
        np.tensordot(weights, np.array([fit.covariance for fit in fits]), 1) + gaps.T * weights @ gaps,
    )
    return LevelCurve(low, high, coefficients), average
