"""90% intervals for averages over options whose lives overlap.

Values come as (sales, options), in time order, with NaN for a missing one. Options sold together are summed, and
the variance across sales is Newey and West's. A history holds few windows, so that variance is itself uncertain, and
the critical value grows with the bandwidth's share of the sample (Kiefer and Vogelsang's fixed-b limit).
"""

import math

import numpy as np

from models.series import Floats

Interval = tuple[float, float]

FEWEST_WINDOWS = 8
"""With fewer lives end to end than this, there is no interval."""


def windows(values: Floats, overlap: float) -> float:
    """How many lives fit end to end, when each spans `overlap` sales."""
    return float(np.isfinite(values).any(axis=1).sum() / max(overlap, 1))


def mean_interval(values: Floats, overlap: float) -> Interval | None:
    mean = float(np.nanmean(values))
    margin = _margin(values - mean, overlap)
    return None if margin is None else (mean - margin, mean + margin)


def rms_ratio(values: Floats, others: Floats, overlap: float) -> tuple[float, Interval | None]:
    """The root mean square of `values` over that of `others`, which are paired with them."""
    top, bottom = (max(float(np.nanmean(each**2)), 1e-100) for each in (values, others))
    ratio = math.sqrt(top / bottom)
    # Each option's influence on the log of the ratio.
    margin = _margin((values**2 / top - others**2 / bottom) / 2, overlap)
    return ratio, None if margin is None else (ratio * math.exp(-margin), ratio * math.exp(margin))


def _margin(centred: Floats, overlap: float) -> float | None:
    if windows(centred, overlap) < FEWEST_WINDOWS:
        return None
    known = np.isfinite(centred)
    sums = np.nansum(centred[known.any(axis=1)], axis=1)
    # Errors outlast an option's life, because a spell of high or low volatility does.
    bandwidth = math.ceil(max(3 * overlap, len(sums) / 8))
    # The squares of moving sums weigh the autocovariances by Bartlett's triangle.
    variance = np.sum(np.convolve(sums, np.ones(bandwidth)) ** 2) / bandwidth
    critical = np.polynomial.polynomial.polyval(bandwidth / len(sums), [1.6449, 2.1859, 0.3142, -0.3427])
    return float(critical * math.sqrt(variance) / known.sum())
