"""The log-utility investor's policy: the paper's network f, evaluated in NumPy.

    tilt = f sigma = bound tanh(base + outer . tanh(inner @ (log sigma, log price, 1)))

The tilt is the share of wealth that a shock of one wins or loses. It is kept within the range seen in training.
"""

from dataclasses import dataclass

import numpy as np

from models.series import Floats

LARGEST_LOSS = 0.5
"""The share of wealth that the worst shock seen may cost. A judgement: it about doubles that shock's weight."""


@dataclass(frozen=True)
class Policy:
    """`inner` is (hidden, 3) and `outer` is (hidden,)."""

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
