"""Bars: each row's open, high and low as multiples of its close, in an array of (rows, 3) with NaN where unknown.

A split or a dividend scales all of a day's prices alike, so it leaves these multiples as they are.
"""

import numpy as np
from numpy.typing import NDArray

from models.series import Floats

FIELDS = ("open", "high", "low")
NOISE = 2e-6
"""Vendors that keep prices in single precision repeat them to about this."""
ROUNDING = 1e-3
"""How far a close or an open may lie outside its range by rounding alone: half a cent on five dollars."""


def packed(bars: Floats) -> NDArray[np.float32]:
    """Logarithms near 0 keep nine digits of a price in single precision, where the multiples would keep seven."""
    logs = np.log(bars)
    return np.where(np.abs(logs) < 1e-12, 0, logs).astype(np.float32)


def unpacked(logs: NDArray[np.float32]) -> Floats:
    return np.exp(logs.astype(np.float64))


def or_none(bars: Floats) -> Floats | None:
    return None if np.isnan(bars).all() else bars


def as_prices(bars: Floats, prices: Floats) -> Floats:
    """The opens, highs and lows on the scale of `prices`, each with no more digits than it takes to store the same.

    So an uploaded 101.3 comes back as 101.3, and a download that is uploaded again changes nothing.
    """
    scale, stored = prices[:, None], packed(bars)
    shortest = exact = bars * scale
    for digits in range(12, 0, -1):
        places = digits - 1 - np.floor(np.log10(exact))
        up, down = 10 ** np.maximum(places, 0), 10 ** np.maximum(-places, 0)
        rounded = np.round(exact * up / down) * down / up
        shortest = np.where((packed(rounded / scale) == stored) & (stored != 0), rounded, shortest)
    return np.asarray(shortest)
