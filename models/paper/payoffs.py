"""Payoffs as Algorithm 1 sees them: functions of a window of prices.

>>> vanilla("put", strike=100)(np.array([[100.0, 104, 97], [100, 98, 103]]))
array([3., 0.])
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.paper.settings import Role
from models.series import Floats


class Payment(NamedTuple):
    """What each window pays, and when: `steps` holds the column of the window, from 0 (now) to N (expiry)."""

    amounts: Floats
    steps: NDArray[np.int64]


WindowPayoff = Callable[[Floats], Floats | Payment]
"""From windows (j, N + 1) of prices, the spot first, to the (j,) amounts paid at expiry, or to a `Payment`."""


@dataclass(frozen=True)
class European:
    """The paper's h(S_T). Only these payoffs can have a V(t, S): the others' value depends on the path so far.

    `focus` is the price near which the payoff bends, where its network is made sharpest. Default: the last price.
    """

    pays: Callable[[Floats], Floats]
    focus: float | None = None
    role: Role = "value"

    def __call__(self, windows: Floats) -> Floats:
        return self.pays(windows[:, -1])


def vanilla(type: Literal["call", "put"], strike: float) -> European:
    sign = {"call": 1.0, "put": -1.0}[type]
    return European(lambda finals: np.maximum(sign * (finals - strike), 0), strike, type)
