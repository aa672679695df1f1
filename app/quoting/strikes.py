"""Strikes as users write them, and the ladder for those who give none."""

import math

import numpy as np

from app.errors import RefusalError, shown
from models.series import Floats

LADDER_SIZE = 9
_WIDEST = 1e6
_WIDEST_EVEN_GAP = 0.1
"""Wider even steps would run down towards zero, so they go by ratios instead."""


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
    """Round strikes out to about two standard deviations either side of the forward."""
    gap, rungs = min(max(0.5 * deviation, 1e-4), 0.3), np.arange(LADDER_SIZE) - LADDER_SIZE // 2
    if gap <= _WIDEST_EVEN_GAP:
        unit = _round_unit(1.3 * gap * forward)
        strikes = (round(forward / unit) + rungs) * unit
    else:
        exact = forward * np.exp(gap * rungs)
        units = np.array([_round_unit(0.7 * gap * strike) for strike in exact.tolist()])
        strikes = np.round(exact / units) * units
    return np.array([float(f"{strike:.12g}") for strike in strikes])


def _round_unit(largest: float) -> float:
    power = 10.0 ** math.floor(math.log10(largest))
    return power * max(size for size in (1, 2, 2.5, 5) if size == 1 or size * power <= largest)
