"""Local volatility: a smooth function of the log price y, which levels off outside the range seen.

    log L(y) = sum_j c_j B_j(y),    with the prior c_{j+1} - 2 c_j + c_{j-1} ~ Normal(0, bend^2)

The B_j are cubic B-splines: this is the P-spline of Eilers and Marx (1996). It is fitted under each of `BENDS`, and
the fits are averaged by their evidence.

>>> rng = np.random.default_rng(0)
>>> levels = rng.uniform(-0.5, 0.5, 20_000)
>>> curve, _ = fit_level(levels, np.exp(-levels) * rng.standard_normal(20_000), tick=lambda: None)
>>> np.log(curve(np.array([-0.4, 0.4]))).round(1)
array([ 0.4, -0.4])
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import softmax

from models.numerics.splines import cubic_basis
from models.series import Floats
from models.spliced.volatility.likelihood import FREEDOMS, Posterior, fit_volatility
from models.spliced.volatility.priors import SIZE_PRECISION

BENDS = (0.0003, 0.001, 0.005, 0.08, 0.3)
"""Three of the five are nearly straight. Measured: favouring a straight curve, in a change that also dropped a prior
against this state, cut the error on 150 simulated CIR histories by a tenth."""
# Format, and judgements.
PIECES = 14  # enough for a smile; the prior, and not this count, sets how smooth the curve is
MARGIN = 0.15  # the share of the range seen for which the curve goes on beyond it, trading trend against safety
_NODES, _TABLE_MARGINS = 4096, 5  # a look-up table, out to where the curve is flat
# Judgements. Volatility's elasticity to the price is of order 1, unless the price keeps to a narrow band.
_RISE_SPREADS = 0.5, 2  # the least and most prior spread of log L from one end to the other
_LEAST_RANGE = 1e-6


@dataclass(frozen=True)
class LevelCurve:
    low: float
    high: float
    coefficients: Floats
    """(PIECES + 3,): the c_j."""

    def __call__(self, levels: Floats) -> Floats:
        """L at these log prices, in their own shape and precision."""
        first, spacing, values, slopes = self.table
        place = np.clip((levels - first) / spacing, 0, _NODES - 1)
        whole = np.floor(place)
        node = whole.astype(np.intp)
        values, slopes = values.astype(levels.dtype, copy=False), slopes.astype(levels.dtype, copy=False)
        return np.asarray(values.take(node) + (place - whole) * slopes.take(node))

    @cached_property
    def table(self) -> tuple[float, float, Floats, Floats]:
        reach = _TABLE_MARGINS * MARGIN * (self.high - self.low)
        grid, spacing = np.linspace(self.low - reach, self.high + reach, _NODES, retstep=True)
        values = np.exp(basis(grid, self.low, self.high) @ self.coefficients)
        return float(grid[0]), float(spacing), values, np.append(np.diff(values), 0)


def basis(levels: Floats, low: float, high: float) -> Floats:
    """(len(levels), PIECES + 3): the B_j, continued along their end slopes."""
    place = (levels - low) / (high - low)
    inside = np.clip(place, 0, 1)
    unit = np.eye(PIECES + 3) * PIECES / 2
    end_slopes = np.where(place[:, None] < 0, unit[2] - unit[0], unit[-1] - unit[-3])
    beyond = MARGIN * np.tanh((place - inside) / MARGIN)
    return np.asarray(cubic_basis(inside, PIECES) + beyond[:, None] * end_slopes)


def fit_level(levels: Floats, returns: Floats, tick: Callable[[], None]) -> tuple[LevelCurve, Posterior]:
    """`returns` (n,) are of about unit size, and `levels` are the log prices that they start from."""
    low, high = float(levels.min()), float(max(levels.max(), levels.min() + _LEAST_RANGE))
    design, size = basis(levels, low, high), PIECES + 3
    bends, mean = np.diff(np.eye(size), 2, axis=0), np.full(size, 1 / size)
    rise = (np.eye(size)[-2] - np.eye(size)[1]) / np.clip(high - low, *_RISE_SPREADS)
    fits: list[Posterior] = []
    evidences = []
    for bend in BENDS:
        tick()
        precision = bends.T @ bends / bend**2 + np.outer(rise, rise) + SIZE_PRECISION * np.outer(mean, mean)
        fit = partial(fit_volatility, design.__matmul__, returns, np.zeros(size), precision, design=design)
        judged = fit(start=fits[-1].parameters if fits else None)
        evidences.append(judged.evidence)
        # Prices need the mean square at each level, and a t law would set part of that aside as tails.
        fits.append(fit(start=judged.parameters, freedoms=(min(judged.freedom**2, FREEDOMS[-1]),)))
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
