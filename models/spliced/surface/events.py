"""V0's law with events to come. They are independent of the path, so they multiply the price at expiry:

    X exp(v Z - v^2 / 2),    v^2 = the sum of the events' variances,    Z standard normal

A vanilla is then a mixture of V0's prices at shifted forwards, here by Gauss-Hermite quadrature. A few nodes alone
would leave kinks in a price that is nearly all event. So a share of v^2 is added to the squares of the quantile slopes
instead, which is exact for a lognormal X. Both parts widen as v does, so maturities stay free of arbitrage.

>>> law = LawWithEvents(np.full((1, 13), 0.12), event_vols=np.array([0.16]))
>>> law.otm_values(np.array([[1.0]])).round(4)  # Black's, at a total volatility of 0.2
array([[0.0797]])
"""

import numpy as np
from numpy.typing import NDArray

from models.series import Floats
from models.spliced.surface.law import Law

# Judgements. An event with no other move has Black's gamma to 1%; fewer nodes, or a smaller share, would show ripples.
_SMOOTHED = 0.25
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


class LawWithEvents(Law):
    def __init__(self, quantile_slopes: Floats, event_vols: Floats) -> None:
        super().__init__(np.sqrt(quantile_slopes**2 + _SMOOTHED * event_vols[:, None] ** 2))
        self._ordinary_slopes, self._event_vols = quantile_slopes, event_vols
        factors = np.exp(np.sqrt(1 - _SMOOTHED) * event_vols[:, None] * _NODES)
        self._factors = factors / (factors @ _WEIGHTS)[:, None]

    def stretched(self, factors: Floats) -> "LawWithEvents":
        return LawWithEvents(self._ordinary_slopes * factors[:, None], self._event_vols * factors)

    def otm_values(self, moneyness: Floats, laws: NDArray[np.intp] | None = None) -> Floats:
        factors, strikes = (self._factors if laws is None else self._factors[laws])[:, None], moneyness[..., None]
        shifted = strikes / factors
        values = factors * super().otm_values(shifted.reshape(len(shifted), -1), laws).reshape(shifted.shape)
        # Where a shift takes the forward past the strike, the side that is asked for is in the money.
        gains = np.maximum(np.where(strikes >= 1, factors - strikes, strikes - factors), 0)
        return np.asarray((values + gains) @ _WEIGHTS)
