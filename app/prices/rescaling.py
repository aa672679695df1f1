"""Whether two sets of prices are the same but for an adjustment, to within their rounding."""

import numpy as np
from numpy.typing import NDArray

from app.prices.bars import NOISE
from models.series import Floats

_MAX_ROUNDING = 0.005
"""A wider miss would be a day's move, however few decimals the file has."""


def constant_factor(old: Floats, new: Floats) -> float | None:
    """`new / old`, if it is one number to within the rounding of the prices."""
    agree = np.isclose(new, old, rtol=NOISE, atol=0)
    if agree.all():
        return 1.0
    # One price is always some multiple of another, and a few changed prices among unchanged ones are corrections.
    if len(old) < 2 or agree.mean() >= 0.5:
        return None
    ratios, allowed = _ratios(old, new)
    low, high = (ratios - allowed).max(), (ratios + allowed).min()
    if low > high:
        return None
    return 1.0 if low <= 1 <= high else float(np.clip(np.median(ratios), low, high))


def unchanged_rows(old: Floats, new: Floats) -> NDArray[np.bool_]:
    """Where the price is the same, or is rescaled as the row beside it is. A corrected price is neither."""
    agree = np.isclose(new, old, rtol=NOISE, atol=0)
    ratios, allowed = _ratios(old, new)
    in_step = (np.abs(np.diff(ratios)) <= allowed[1:] + allowed[:-1]) & ~agree[1:] & ~agree[:-1]
    rescaled = np.append(in_step, False) | np.append(False, in_step)
    # Two unrelated series also make the same move now and then.
    return np.asarray(agree | (rescaled & (rescaled.sum() > 0.8 * (~agree).sum())))


def _ratios(old: Floats, new: Floats) -> tuple[Floats, Floats]:
    """`new / old`, and how far rounding may have moved each."""
    ratios = new / old
    # Only the latest prices are sure to be as a file wrote them: older ones may have been rescaled since.
    rounding = max(_tick(new[-20:]), _tick(old[-20:])) * (1 / new + 1 / old) / 2
    return ratios, ratios * (NOISE + np.minimum(rounding, _MAX_ROUNDING))


def _tick(prices: Floats) -> float:
    """The last decimal place in use, or 0."""
    for decimals in range(9):
        if np.allclose(prices, prices.round(decimals), rtol=1e-12, atol=0):
            return float(10.0**-decimals)
    return 0.0
