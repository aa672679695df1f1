"""The log-utility investor's policy, as a small network evaluated in NumPy.

The network gives the `tilt`, fraction x sigma: the share of wealth that a shock of one wins or loses.
"""

from dataclasses import dataclass

import numpy as np

from models.series import Floats


@dataclass(frozen=True)
class Policy:
    """tilt = bound x tanh(base + outer . tanh(inner @ (log sigma, log price, 1))), kept within the range seen."""

    bound: float
    base: float
    inner: Floats
    outer: Floats
    low: float
    high: float

    @property
    def varies(self) -> bool:
        return self.high > self.low

    def tilt(self, sigma: Floats, levels: Floats) -> Floats:
        inputs = np.stack([np.log(sigma), levels, np.ones_like(sigma)]).reshape(3, -1)
        signal = self.outer.astype(sigma.dtype) @ np.tanh(self.inner.astype(sigma.dtype) @ inputs)
        return np.asarray(np.clip(self.bound * np.tanh(self.base + signal), self.low, self.high).reshape(sigma.shape))
