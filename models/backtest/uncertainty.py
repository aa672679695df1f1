"""90% intervals for averages over options whose lives overlap.

Values come as (sales, options), in time order, with NaN for a missing one. Each block of consecutive sales is left
out in turn, and the variance comes from how far that moves the figure: a moving-block jackknife. For a mean this is
Newey and West's variance. For a ratio it also sees that a single crisis can be most of the sum.

A history holds few blocks, so that variance is itself uncertain, and the critical value grows with the block's share
of the sample (the fixed-b limit for Bartlett's weights).
"""

import math

import numpy as np

from models.series import Floats

Interval = tuple[float, float]

FEWEST_WINDOWS = 8
"""With fewer lives end to end than this, there is no interval."""

_CRITICAL = np.polynomial.Polynomial([1.6449, 2.1859, 0.3142, -0.3427])


def windows(values: Floats, overlap: float) -> float:
    """How many lives fit end to end, when each spans `overlap` sales."""
    return _sales(values) / max(overlap, 1)


def mean_interval(values: Floats, overlap: float) -> Interval | None:
    if windows(values, overlap) < FEWEST_WINDOWS:
        return None
    mean = float(np.nanmean(values))
    margin = _margin(_block_sums(values - mean, overlap) / np.isfinite(values).sum(), _sales(values), overlap)
    return mean - margin, mean + margin


def rms_ratio(values: Floats, others: Floats, overlap: float) -> tuple[float, Interval | None]:
    """The root mean square of `values` over that of `others`, which are paired with them."""
    squares = [each**2 + 1e-100 for each in (values, others)]
    ratio = math.sqrt(np.nansum(squares[0]) / np.nansum(squares[1]))
    if windows(values, overlap) < FEWEST_WINDOWS:
        return ratio, None
    top, bottom = (np.maximum(1 - _block_sums(each, overlap) / np.nansum(each), 1e-12) for each in squares)
    margin = _margin(np.log(top / bottom) / 2, _sales(values), overlap)
    return ratio, (ratio * math.exp(-margin), ratio * math.exp(margin))


def _sales(values: Floats) -> int:
    return int(np.isfinite(values).any(axis=1).sum())


def _block(sales: int, overlap: float) -> int:
    """Errors outlast an option's life, because a spell of high or low volatility does."""
    return math.ceil(max(3 * overlap, sales / 4))


def _block_sums(values: Floats, overlap: float) -> Floats:
    """Blocks overhang both ends, so that every sale is in as many as any other."""
    sums = np.nansum(values[np.isfinite(values).any(axis=1)], axis=1)
    return np.convolve(sums, np.ones(_block(len(sums), overlap)))


def _margin(changes: Floats, sales: int, overlap: float) -> float:
    block = _block(sales, overlap)
    # Blocks cut through some overlaps, and miss a third of a life's worth of covariance.
    return float(_CRITICAL(block / sales) * math.sqrt(np.sum(changes**2) / (block - overlap / 3)))
