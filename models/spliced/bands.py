"""90% intervals for implied volatility."""

from dataclasses import dataclass

import numpy as np

from models.series import Floats


@dataclass(frozen=True)
class Bands:
    error: float

    def multipliers(self, steps: Floats, moneyness: Floats, deviation: Floats) -> tuple[Floats, Floats]:
        distance = np.nan_to_num(np.log(moneyness) / deviation).clip(-6, 6)
        high = np.exp(1.645 * self.error * np.sqrt(1 + distance**2 / 4))
        return 1 / high, high
