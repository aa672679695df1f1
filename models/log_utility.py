"""The log-utility investor of Dai, Jin and Yang, for NumPy arrays and torch tensors alike.

`fraction` is the share of wealth held in the underlying, and `excess` is its return over a step less the riskless one.
"""

from typing import TYPE_CHECKING, TypeVar

from models.series import Floats

if TYPE_CHECKING:
    from torch import Tensor

Array = TypeVar("Array", Floats, "Tensor")


def log_utility_loss(fraction: Array, excess: Array) -> Array:
    """Minus the log growth of discounted wealth over each move, to second order: the summand of the paper's l_j."""
    gain = fraction * excess
    return gain * gain / 2 - gain


def wealth_growth(fraction: Array, excess: Array, riskless: float = 0.0) -> Array:
    """X' / X over each move, given the riskless return of a step. The pricing kernel is 1 / X."""
    return 1 + riskless + fraction * excess
