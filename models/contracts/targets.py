"""What a claim pays on a batch of paths, at each spot and time left, averaged over each start's paths."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from models.contracts.exercise import Exercise
from models.contracts.simulation import FEATURES_EVERY, Batch, Simulation
from models.contracts.terms import Terms
from models.payoffs.base import sign_of
from models.payoffs.kinds.american import American
from models.payoffs.path import Array, Path

Targets = Callable[[Batch, int, Array], Array]
"""From a batch, a time left and spots, to (spots, parts, starts)."""

_SPOTS_AT_ONCE = 8
_PILOT_PATHS = 8192
_SHIFTS = np.linspace(-0.3, 0.3, 5)


def targets_for(terms: Terms, simulation: Simulation) -> Targets:
    if isinstance(terms.claim, American):
        return _Premiums(terms, simulation)

    def targets(batch: Batch, time: int, spots: Array) -> Array:
        # A few spots at a time stay in the processor's cache.
        some = np.split(spots.astype(np.float32)[:, None], range(_SPOTS_AT_ONCE, len(spots), _SPOTS_AT_ONCE))
        paid = (terms.claim.pays(Path(batch.closes, time, scales, terms.schedule)) for scales in some)
        return np.concatenate([np.stack([batch.means(part) for part in parts], axis=1) for parts in paid])

    return targets


class _Premiums:
    """The rule is fitted on paths of its own, so it is valued on paths that it has never seen."""

    def __init__(self, terms: Terms, simulation: Simulation) -> None:
        assert isinstance(terms.claim, American)
        assert terms.yields is not None
        starts = simulation.starts.rows(slice(_PILOT_PATHS // 4))
        pilot = next(iter(replace(simulation, starts=starts, size=4, seed=(*simulation.seed, 1))))
        self._horizons = sorted({max(round(simulation.horizon * share), 1) for share in (0, 1 / 32, 1 / 8, 1 / 2)})
        self._forecasts = np.array([_forecast(pilot, horizon) for horizon in self._horizons])
        lowest, highest = np.log(np.quantile(pilot.sigmas[::FEATURES_EVERY], [0.001, 0.999]))
        rate, dividend_yield = (each / simulation.dynamics.steps_per_year for each in terms.yields)
        sign = sign_of(terms.claim.type)
        self._rule = Exercise(sign, rate, dividend_yield, simulation.horizon, lowest - 0.5, highest + 0.5)
        # Skew and fat tails move the best boundary a little, so the forecast is shifted to where it earns most.
        time = terms.times[-1]
        spots = np.exp(sign * min(simulation.sigma * time**0.5, 1) * np.array([0, 0.5, 1, 1.5]))
        earned = [self._premiums(pilot, time, spots, shift).mean() for shift in _SHIFTS]
        fine = np.linspace(_SHIFTS[0], _SHIFTS[-1], 25)
        self._shift = float(fine[np.polyval(np.polyfit(_SHIFTS, earned, 2), fine).argmax()])

    def __call__(self, batch: Batch, time: int, spots: Array) -> Array:
        # The premium is small and steady, and dear to work out, so it makes do with some of the paths.
        batch = batch.first(max(batch.size // 3, 2))
        return batch.means(self._premiums(batch, time, spots, self._shift))[:, None]

    def _premiums(self, batch: Batch, time: int, spots: Array, shift: float) -> Array:
        rule, left = self._rule, time - np.arange(time)
        # The boundary depends most on the nearer part of the life that is left.
        columns = [np.interp(np.log(left / 2), np.log(self._horizons), each) for each in self._forecasts.T]
        weights = np.column_stack(columns).astype(np.float32)
        depths = np.empty((time - 1, batch.fair.shape[1]), np.float32)
        for step in range(1, time):
            base, fast, slow = weights[step, 0] + float(shift), weights[step, 1], weights[step, 2:]
            forecast = base + fast * np.log(batch.sigmas[step]) + batch.features[step // FEATURES_EVERY] @ slow
            depths[step - 1] = rule.depths(time - step, forecast)
        growth = np.exp((rule.rate - rule.dividend_yield) * np.arange(time + 1)).astype(np.float32)
        return rule.premiums(batch.fair[: time + 1] * growth[:, None], depths, spots)


def _forecast(pilot: Batch, horizon: int) -> Array:
    """Weights on (1, log sigma, the state's features) that give the log of sigma over the next `horizon` steps."""
    steps = np.unique(np.linspace(0, len(pilot.sigmas) - horizon, 7).astype(int))
    inputs = np.vstack([np.column_stack([np.log(pilot.sigmas[n]), pilot.features[n // FEATURES_EVERY]]) for n in steps])
    wanted = np.concatenate([np.log(np.mean(pilot.sigmas[n : n + horizon] ** 2, axis=0)) / 2 for n in steps])
    centre = inputs.mean(0, dtype=float)
    slopes = np.linalg.lstsq(inputs - centre, wanted - wanted.mean(), rcond=1e-4)[0]
    return np.append(wanted.mean() - centre @ slopes, slopes)
