"""The numbers of a `Dynamics`, in the plain single-precision form that the compiled `step_loop` reads.

A part that is not in use has empty arrays and zeros, so that one piece of machine code serves every model. Constants
travel here too, because stored machine code would not notice a change to one in another file.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy.typing import ArrayLike, NDArray

from models.spliced.dynamics import Dynamics
from models.spliced.kernel.limits import bounds
from models.spliced.kernel.one_step import WORST_MOVE, Kernel
from models.spliced.kernel.policy import Policy
from models.spliced.volatility.conditional import LARGEST_SIGMA
from models.spliced.volatility.families import EWMA_FLOOR, GARCH_FLOOR, LINEAR_TREND, RECENT, GjrGarch, MultiscaleEwma
from models.spliced.volatility.level import LevelCurve

Singles = NDArray[f32]


def singles(values: ArrayLike) -> Singles:
    """Contiguous and writable, since Numba would compile a loop afresh for any other kind of array."""
    return np.require(values, f32, ["C", "W", "A"])


_NO_ROW, _NO_TABLE = singles([]), singles([[]])


class CurveTerms(NamedTuple):
    table: Singles = _NO_TABLE
    first: f32 = f32(0)
    spacing: f32 = f32(0)

    @classmethod
    def of(cls, curve: LevelCurve) -> "CurveTerms":
        first, spacing, values, slopes = curve.table
        return cls(singles([values, slopes]), f32(first), f32(spacing))


class EwmaTerms(NamedTuple):
    rates: Singles = _NO_ROW
    loadings: Singles = _NO_ROW
    variances: int = 0
    """How many of the averages are variances. The rest are trends."""
    weight: f32 = f32(0)
    floor: f32 = f32(0)
    per_large_surprise: f32 = f32(0)
    range_slope: f32 = f32(1)
    range_rest: f32 = f32(0)
    recent: int = RECENT
    least_recent: f32 = f32(EWMA_FLOOR)
    per_large_square: f32 = f32(MultiscaleEwma.LARGE_MOVE**-2)
    trend_range: f32 = f32(2 * MultiscaleEwma.TREND_BOUND)

    @classmethod
    def of(cls, ewma: MultiscaleEwma) -> "EwmaTerms":
        floor, loadings = ewma.loadings
        terms = cls(
            singles(ewma.rates),
            singles(loadings.sum(0)),
            ewma.powers.count(2),
            f32(ewma.weight),
            f32(floor),
            f32(ewma.large_surprise**-2),
        )
        if ewma.ranges is None:
            return terms
        return terms._replace(range_slope=f32(ewma.ranges.slope), range_rest=f32(ewma.ranges.rest))


class GarchTerms(NamedTuple):
    rate: f32 = f32(0)
    loading: f32 = f32(0)
    asymmetry: f32 = f32(0)
    per_large_square: f32 = f32(GjrGarch.LARGE_MOVE**-2)
    per_sign_width: f32 = f32(1 / GjrGarch.SIGN_WIDTH)

    @classmethod
    def of(cls, garch: GjrGarch) -> "GarchTerms":
        _, weight, asymmetry = garch.terms
        return cls(f32(garch.rates[0]), f32(garch.weight * weight), f32(asymmetry))


class PolicyTerms(NamedTuple):
    inner: Singles
    outer: Singles
    bound: f32
    base: f32
    low: f32
    high: f32

    @classmethod
    def of(cls, policy: Policy) -> "PolicyTerms":
        numbers = map(f32, (policy.bound, policy.base, policy.low, policy.high))
        return cls(singles(policy.inner), singles(policy.outer), *numbers)


class KernelTerms(NamedTuple):
    shocks: Singles
    shortfalls: Singles
    """For each table of shocks, a row of values and a row of their rises."""
    safe_sigma: f32
    worst_move: f32 = f32(WORST_MOVE)

    @classmethod
    def of(cls, kernel: Kernel) -> "KernelTerms":
        rows = [row for each in kernel.shortfalls[1] for row in (each, np.diff(each, append=each[-1]))]
        return cls(singles(kernel.tables), singles(rows), f32(kernel.safe_sigma))


class LimitTerms(NamedTuple):
    means: Singles = _NO_TABLE
    low: f32 = f32(0)
    high: f32 = f32(0)

    @classmethod
    def of(cls, kernel: Kernel, limit: float) -> "LimitTerms":
        low, high = bounds(limit)
        return cls(singles(kernel.limiter.means(low, high)), f32(low), f32(high))


class FeatureTerms(NamedTuple):
    every: int
    """Steps from one record of the features to the next."""
    centre: Singles
    spread: Singles
    outlooks: Singles
    trend_units: Singles
    middle_level: f32
    level_width: f32
    garch_floor: f32 = f32(GARCH_FLOOR)

    @classmethod
    def of(cls, dynamics: Dynamics, every: int) -> "FeatureTerms":
        curve, ewma = dynamics.volatility.curve, dynamics.volatility.ewma
        return cls(
            every,
            singles(dynamics.centre),
            singles(dynamics.spread),
            singles(ewma.outlooks) if ewma else _NO_TABLE,
            singles(LINEAR_TREND * ewma.trend_sizes) if ewma else _NO_ROW,
            f32((curve.high + curve.low) / 2 if curve else 0),
            f32(curve.high - curve.low if curve else 0),
        )


class ControlTerms(NamedTuple):
    """Of the control variate in `paths.simulate`. Judgements."""

    rebalance: int = 8  # steps between changes of its holding: fewer thin its tail, at a cost
    # Where that holding has halved. Measured: they halve the noise on the VIX.
    high_price: f32 = f32(3.5)
    high_sigma: f32 = f32(0.12)
    largest_log: f32 = f32(60)  # keeps exp within single precision


class StepTerms(NamedTuple):
    unit: f32
    constant: f32
    """The part of the variance that no average moves."""
    curve: CurveTerms
    ewma: EwmaTerms
    garch: GarchTerms
    policy: PolicyTerms
    kernel: KernelTerms
    limit: LimitTerms
    largest_sigma: f32 = f32(LARGEST_SIGMA)

    @classmethod
    def of(cls, dynamics: Dynamics, columns: Singles) -> "StepTerms":
        """For paths that start from `columns` (d, paths). The loop itself checks no index."""
        volatility, limit = dynamics.volatility, dynamics.price_limit
        curve, ewma, garch = volatility.curve, volatility.ewma, volatility.garch
        if len(columns) != 1 + sum(len(family.powers) for family, _ in volatility.families):
            raise ValueError(f"states of {len(columns)} entries do not belong to these dynamics")
        return cls(
            f32(volatility.unit),
            f32(volatility.constant_weight + (garch.weight * garch.terms[0] if garch else 0)),
            CurveTerms.of(curve) if curve else CurveTerms(),
            EwmaTerms.of(ewma) if ewma else EwmaTerms(),
            GarchTerms.of(garch) if garch else GarchTerms(),
            PolicyTerms.of(dynamics.policy),
            KernelTerms.of(dynamics.kernel),
            LimitTerms() if limit is None else LimitTerms.of(dynamics.kernel, limit),
        )
