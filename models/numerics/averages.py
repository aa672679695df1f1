"""Exponentially weighted averages: a' = (1 - rate) a + rate value, solved as a banded triangular system.

>>> running_average(np.array([4.0, 0.0]), rate_of(half_life=1), first=0)
array([0., 2., 1.])
"""

import numpy as np
from scipy.linalg.blas import dtbsv

from models.series import Floats


def rate_of(half_life: float) -> float:
    return float(1 - 0.5 ** (1 / half_life))


def running_average(values: Floats, rate: float, first: float) -> Floats:
    """Before the first value and after each."""
    bands = np.full((2, len(values) + 1), rate - 1, order="F")
    return np.asarray(dtbsv(1, bands, np.append(first, rate * values), lower=1, diag=1))
