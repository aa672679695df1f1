"""News gathers while a market is closed, so the step after a weekend or a holiday may be larger than others.

    the variance of a step is proportional to days^power

`days` counts from one close to the next. A power of 0 is trading time, and 1 would be calendar time. It is that which
leaves the size of a shock uncorrelated with log(days), shrunk towards 0.

>>> rng, days = np.random.default_rng(0), np.tile([3.0, 1, 1, 1, 1], 2000)
>>> round(closure_power(rng.normal(0, days**0.15), days), 1)
0.3
"""

import numpy as np

from models.series import Floats

# Measured on 43 series of sixteen years: Chinese shares lie near 0.4, American ones near 0, and currencies near -0.2.
# One that is far above _HIGH in ten years has seldom stayed there in the next six, so the excess is shrunk again.
_PRIOR_SPREAD, _HIGH, _SPREAD_BEYOND = 0.25, 0.35, 0.05
_BOUNDS, _ROUNDS = (-0.5, 1.0), 5
_LARGEST_SHOCK = 8  # a judgement, in mean sizes: one crash on a Monday must not decide it
LONGEST_CLOSURE = 14
"""In days. A longer one is a suspension, and is given no more weight than this."""


def closure_power(shocks: Floats, days: Floats) -> float:
    """`days` is NaN for a move that is not one step of a daily history."""
    known = np.isfinite(days)
    if len(logs := np.log(days[known])) < 2 or not np.ptp(logs) or not shocks[known].any():
        return 0.0
    sizes = np.minimum(np.abs(shocks[known]) / np.abs(shocks[known]).mean(), _LARGEST_SHOCK)
    # Sizes go as the root of the variance.
    power, centred = 0.0, (logs - logs.mean()) / 2
    for _ in range(_ROUNDS):
        left = sizes * np.exp(-power * centred)
        left /= left.mean()
        power = np.clip(power + (centred @ left) / (centred @ centred), *_BOUNDS)
    noise = left.var() / (centred @ centred)
    power /= 1 + noise / _PRIOR_SPREAD**2
    return float(power - max(power - _HIGH, 0) / (1 + _SPREAD_BEYOND**2 / (noise + 1e-12)))
