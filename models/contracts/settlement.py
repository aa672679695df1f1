"""From the values of a position's pieces to its own, by either method."""

from collections.abc import Callable

import numpy as np

from models.payoffs.base import Payoff, Position
from models.series import Floats


def settle(position: Position, parts: Floats, european: Callable[[Payoff], Floats], discount: float) -> Floats:
    """Present values (markets,), from the claim's undiscounted `parts` (markets, parts) and a value for Europeans."""
    total = position.cash + parts @ np.array(position.weights)
    if position.whole is not None:
        total = total + shortfall(position, parts, european(position.whole))
    if position.european is not None:
        total = total + european(position.european)
    if position.exercise_now is None:
        return np.asarray(discount * total)
    return np.asarray(np.maximum(discount * total, position.exercise_now))


def shortfall(position: Position, parts: Floats, whole: Floats) -> Floats:
    """The position's share of what its first two parts lack of their whole. It makes in + out the vanilla exactly.

    Sharing in proportion leaves a small part with a small error, as subtracting from the whole would not.
    """
    shares = np.maximum(parts[:, :2], 0) + 1e-300
    return np.asarray((whole - parts[:, :2].sum(1)) * (shares / shares.sum(1, keepdims=True) @ position.weights[:2]))
