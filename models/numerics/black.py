"""Black's (1976) formula for the out-of-the-money option, on a forward of 1 and without discounting.

    call = N(d1) - K N(d2),    put = K N(-d2) - N(-d1),    d1 = v / 2 - log(K) / v,    d2 = d1 - v

K is the `moneyness`, strike / forward: a put below 1, else a call. v is the `total_vol`, volatility x sqrt(years).
Working on that side alone keeps full relative precision in the wings; the other side follows by parity.

>>> round(float(implied_total_vol(otm_value(1.1, 0.2), 1.1)), 12)
0.2
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr, ndtri

from models.series import Floats

SMALLEST_VALUE = 1e-250
"""Below this, a value is too near underflow to invert."""

_TOLERANCE, _MOST_ROUNDS = 1e-5, 60  # convergence is cubic, so a relative step this small leaves only rounding
_LEAST_HALLEY = 0.4  # a judgement: Halley's step is at most 2.5 of Newton's, which trades speed for safety
_ROOT_HALF = np.sqrt(0.5)
_ROOT_TWO_PI = np.sqrt(2 * np.pi)


def density(x: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * x * x) / _ROOT_TWO_PI)


def otm_value(moneyness: ArrayLike, total_vol: ArrayLike) -> Floats:
    """Arguments broadcast. A volatility of 0 gives 0."""
    strike, v = np.asarray(moneyness, dtype=float), np.maximum(total_vol, 1e-150)
    sign = np.where(strike >= 1, 1.0, -1.0)
    d1 = v / 2 - np.log(strike) / v
    return np.asarray(np.maximum(sign * (ndtr(sign * d1) - strike * ndtr(sign * (d1 - v))), 0))


def total_vol_at_the_forward(value: Floats) -> Floats:
    """There the value is 2 N(v / 2) - 1."""
    return np.asarray(2 * ndtri((1 + value) / 2))


def implied_total_vol(value: ArrayLike, moneyness: ArrayLike) -> Floats:
    """The inverse of `otm_value`; NaN where the value is not strictly between 0 and min(1, moneyness).

    The log of the value is concave in v, so Newton's method climbs to the root from a lower bound
    without overshooting. Halley's correction, bounded, cuts that to three or four rounds.
    """
    strike = np.asarray(moneyness, dtype=float)
    share = np.asarray(value, dtype=float) / np.minimum(strike, 1)
    exists = (share > SMALLEST_VALUE) & (share < 1 - 1e-12)
    share, distance = np.where(exists, share, 0.1), np.abs(np.log(strike))
    if share.size == 1:
        # NumPy's scalars do the same sums several times faster than arrays of one.
        share, distance = share.flat[0], distance.flat[0]
    target = np.log(share)
    # Two lower bounds: share <= N(d1), and share <= the at-the-money value.
    d1 = ndtri(share)
    v = np.maximum(d1 + np.sqrt(d1 * d1 + 2 * distance), share * _ROOT_TWO_PI)
    for _ in range(_MOST_ROUNDS):
        d1 = v / 2 - distance / v
        d2 = d1 - v
        tails = np.maximum(erfcx(-_ROOT_HALF * d1) - erfcx(-_ROOT_HALF * d2), 1e-300) / 2
        slope = 1 / (_ROOT_TWO_PI * tails)
        step = (target - np.log(tails) + d1 * d1 / 2) / slope
        step = step / np.maximum(1 + step * (d1 * d2 / v - slope) / 2, _LEAST_HALLEY)
        v = np.maximum(v + step, v / 2)
        if (np.abs(step) <= _TOLERANCE * v).all():
            break
    return np.where(exists, v, np.nan)
