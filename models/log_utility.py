"""The log-utility investor of Dai, Jin and Yang, Data-driven Option Pricing (arXiv 2401.11158).

    X' / X = 1 + f R    (5),        loss = (f R)^2 / 2 - f R    (10),        pricing kernel = 1 / X

X is discounted wealth, f the `fraction` of it in the underlying, and R the underlying's `excess` return over a step.
The loss is -log(X' / X) to second order. Arguments broadcast, as NumPy arrays or as torch tensors.

>>> wealth_growth(np.array(2.0), np.array([0.1, -0.1]))
array([1.2, 0.8])
"""

from typing import TYPE_CHECKING, TypeVar

import numpy as np

from models.series import Floats, Series

if TYPE_CHECKING:
    from torch import Tensor

Array = TypeVar("Array", Floats, "Tensor")
_LARGEST_LOG = 700  # keeps both wealth and its inverse finite


def log_utility_loss(fraction: Array, excess: Array) -> Array:
    gain = fraction * excess
    return gain * gain / 2 - gain


def wealth_growth(fraction: Array, excess: Array) -> Array:
    return 1 + fraction * excess


def wealth_path(fractions: Floats, series: Series, least_growth: float) -> Floats:
    """Wealth with its interest at each close, from 1, given the fraction held at each."""
    growth = np.maximum(wealth_growth(fractions[:-1], series.excess_returns), least_growth)
    logs = np.cumsum(np.log(growth) + series.carry * series.spans / series.steps_per_year)
    return np.asarray(np.exp(np.append(0, logs).clip(-_LARGEST_LOG, _LARGEST_LOG)))
