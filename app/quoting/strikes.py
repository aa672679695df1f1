"""Strikes as users write them, and the ladder for those who give none."""

import math

import numpy as np

from app.errors import RefusalError, shown
from models.series import Floats

LADDER_SIZE = 9
_WIDEST = 1e6


def parse(strike: str, spot: float) -> float:
    relative = strike.endswith("%")
    try:
        value = float(strike[:-1]) * spot / 100 if relative else float(strike)
    except ValueError:
        value = math.nan
    if not value > 0 or "_" in strike:
        detail = (
            f"The strike {shown(strike)} is not a positive number. Write a price (104.5) or a share of spot (105%)."
        )
        raise RefusalError("bad_strike", detail)
    if not 1 / _WIDEST <= value / spot <= _WIDEST:
        detail = f"The strike {shown(strike)} is over a million times away from the spot {spot:g}. Check its units."
        raise RefusalError("bad_strike", detail)
    return value


def ladder(forward: float, deviation: float) -> Floats:
    """Round strikes out to about 1.6 standard deviations either side of the forward."""
    gap = min(max(0.4 * deviation, 1e-4), 0.3)
    exact = forward * np.exp(gap * (np.arange(LADDER_SIZE) - LADDER_SIZE // 2))
    return np.array([_rounded(strike, 0.7 * gap * strike) for strike in exact.tolist()])


def _rounded(value: float, coarsest: float) -> float:
    power = math.floor(math.log10(coarsest))
    unit = max(size for size in (1, 2, 5) if size == 1 or size * 10.0**power <= coarsest)
    return float(f"{round(value / (unit * 10.0**power)) * unit}e{power}")
