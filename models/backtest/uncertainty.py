"""90% intervals for averages over options whose lives overlap.

    margin = c(block / sales) sqrt(sum over blocks of (the change on leaving the block out)^2 / (block - overlap / 3))

Values come as (sales, options), in time order, with NaN for a missing one. This is the moving-block jackknife of
Künsch (1989), and for a mean it is the variance of Newey and West (1987). For a ratio it also sees that a single crisis
can be most of the sum: measured in a GARCH market, Newey-West intervals held the true ratio only 70% of the time.

A history holds few blocks, so the variance is itself uncertain, and the critical value c grows with a block's share of
the sample: it is the fixed-b limit for Bartlett's weights of Kiefer and Vogelsang (2005).

>>> rms_ratio(np.ones((40, 1)), np.full((40, 1), 2.0), overlap=4)
(0.5, (0.5, 0.5))
"""

import math

import numpy as np

from models.series import Floats

Interval = tuple[float, float]

# Judgements. `benchmarks.backtest` measures their joint result: the ratio's interval covers 83% to 94%.
FEWEST_WINDOWS = 8  # lives end to end. With fewer there is no interval, as it would cover too seldom
_BLOCK_LIVES, _MOST_BLOCKS = 3, 4  # errors outlast an option's life, because a spell of high or low volatility does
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
    return math.ceil(max(_BLOCK_LIVES * overlap, sales / _MOST_BLOCKS))


def _block_sums(values: Floats, overlap: float) -> Floats:
    """Blocks overhang both ends, so that every sale is in as many as any other."""
    sums = np.nansum(values[np.isfinite(values).any(axis=1)], axis=1)
    return np.convolve(sums, np.ones(_block(len(sums), overlap)))


def _margin(changes: Floats, sales: int, overlap: float) -> float:
    block = _block(sales, overlap)
    # Blocks cut through some overlaps, and miss a third of a life's worth of covariance.
    return float(_CRITICAL(block / sales) * math.sqrt(np.sum(changes**2) / (block - overlap / 3)))
