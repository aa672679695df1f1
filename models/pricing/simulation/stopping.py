"""When to exercise along spliced paths: at the boundary of `exercise`, for a volatility forecast from the state.

The rule is fitted on pilot paths of its own, so it is valued on paths that it has never seen, and cannot flatter.
"""

from collections.abc import Callable

import numpy as np

from models.payoffs.path import Array, Indices
from models.pricing.simulation.exercise import ExerciseBoundary
from models.pricing.simulation.paths import FEATURES_EVERY

PILOT_PATHS = 8192
_HORIZON_SHARES = 0, 1 / 32, 1 / 8, 1 / 2
"""Volatility is forecast over these shares of the whole life, and interpolated between them."""
_SHIFTS = np.linspace(-0.3, 0.3, 5)
"""Skew and fat tails move the best boundary a little, so the log forecast is shifted to where it earns most."""
_DEPTHS = np.array([0, 0.5, 1, 1.5])
"""The spots at which those earnings are measured, in standard deviations into the money."""

Sample = tuple[Array, Array, list[Array]]
"""Fair prices, sigmas and features, as in `paths`."""
BoundaryBetween = Callable[[float, float], ExerciseBoundary]
"""From the lowest log sigma and the highest."""


class StoppingRule:
    """For a strike of 1 and a life of up to `time` steps. `sigma` is a typical move."""

    def __init__(self, boundary: BoundaryBetween, pilot: Sample, time: int, sigma: float) -> None:
        _, sigmas, features = pilot
        self._horizons = sorted({max(round(len(sigmas) * share), 1) for share in _HORIZON_SHARES})
        self._forecasts = np.array([_forecast(sigmas, features, horizon) for horizon in self._horizons])
        lowest, highest = np.log(np.quantile(sigmas[::FEATURES_EVERY], [0.001, 0.999]))
        self._boundary = boundary(lowest - 0.5, highest + 0.5)
        spots = np.exp(self._boundary.sign * min(sigma * time**0.5, 1) * _DEPTHS)
        earned = [self._boundary.premiums(*self._along(pilot, time, shift), spots).mean() for shift in _SHIFTS]
        fine = np.linspace(_SHIFTS[0], _SHIFTS[-1], 25)
        self._shift = float(fine[np.polyval(np.polyfit(_SHIFTS, earned, 2), fine).argmax()])

    def premiums(self, sample: Sample, time: int, spots: Array) -> Array:
        """(len(spots), paths): what early exercise adds to the European, in money at expiry."""
        return self._boundary.premiums(*self._along(sample, time, self._shift), spots)

    def stops(self, sample: Sample, spot: float) -> Indices:
        """The close at which each path is exercised, or expires."""
        prices, depths = self._along(sample, len(sample[1]), self._shift)
        return np.ravel(self._boundary.stops(prices, depths, np.full((1, 1), spot, np.float32)))

    def _along(self, sample: Sample, time: int, shift: float) -> tuple[Array, Array]:
        """The prices, and the depth to exercise at on each."""
        (fair, sigmas, features), boundary, left = sample, self._boundary, time - np.arange(time)
        # The boundary depends most on the nearer part of the life that is left.
        columns = [np.interp(np.log(left / 2), np.log(self._horizons), each) for each in self._forecasts.T]
        weights = np.column_stack(columns).astype(np.float32)
        depths = np.empty((time - 1, fair.shape[1]), np.float32)
        for step in range(1, time):
            base, fast, slow = weights[step, 0] + float(shift), weights[step, 1], weights[step, 2:]
            forecast = base + fast * np.log(sigmas[step]) + features[step // FEATURES_EVERY] @ slow
            depths[step - 1] = boundary.depths(time - step, forecast)
        growth = np.exp(boundary.growth[time] - boundary.growth[time::-1]).astype(np.float32)
        return fair[: time + 1] * growth[:, None], depths


def _forecast(sigmas: Array, features: list[Array], horizon: int) -> Array:
    """Weights on (1, log sigma, the state's features) that give the log of sigma over the next `horizon` steps."""
    steps = np.unique(np.linspace(0, len(sigmas) - horizon, 7).astype(int))
    inputs = np.vstack([np.column_stack([np.log(sigmas[n]), features[n // FEATURES_EVERY]]) for n in steps])
    wanted = np.concatenate([np.log(np.mean(sigmas[n : n + horizon] ** 2, axis=0)) / 2 for n in steps])
    centre = inputs.mean(0, dtype=float)
    slopes = np.linalg.lstsq(inputs - centre, wanted - wanted.mean(), rcond=1e-4)[0]
    return np.append(wanted.mean() - centre @ slopes, slopes)
