"""News gathers while a market is closed, so the step after a weekend or a holiday may be larger than others.

    the variance of a step is proportional to days^power

`days` counts from one close to the next. A power of 0 is trading time, and 1 would be calendar time. It is found by
regressing the size of each shock on log(days), and is shrunk towards 0.

>>> rng, days = np.random.default_rng(0), np.tile([3.0, 1, 1, 1, 1], 2000)
>>> round(closure_power(rng.normal(0, days**0.2), days), 1)
0.4
"""

import numpy as np

from models.series import Floats

# Measured on 43 series of sixteen years: Chinese shares lie near 0.4, American ones near 0, and currencies near -0.2.
_PRIOR_SPREAD = 0.25
_BOUNDS = -0.5, 1.0
_LARGEST_SHOCK = 8  # a judgement, in mean sizes: one crash on a Monday must not decide it
LONGEST_CLOSURE = 14
"""In days. A longer one is a suspension, and is given no more weight than this."""


def closure_power(shocks: Floats, days: Floats) -> float:
    """`days` is NaN for a move that is not one step of a daily history."""
    known = np.isfinite(days)
    if len(logs := np.log(days[known])) < 2 or not np.ptp(logs) or not shocks[known].any():
        return 0.0
    sizes = np.minimum(np.abs(shocks[known]) / np.abs(shocks[known]).mean(), _LARGEST_SHOCK)
    sizes, centred = sizes / sizes.mean(), logs - logs.mean()
    # Sizes go as the root of the variance.
    power, noise = 2 * (centred @ sizes) / (centred @ centred), 4 * sizes.var() / (centred @ centred)
    return float(np.clip(power * _PRIOR_SPREAD**2 / (_PRIOR_SPREAD**2 + noise), *_BOUNDS))
