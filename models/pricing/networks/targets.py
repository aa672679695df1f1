"""What a claim pays on a batch of paths, at each spot and time left, averaged over each start's paths."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from models.market import FlatRates
from models.payoffs.path import Array, Path
from models.pricing.networks.claims import parts_of
from models.pricing.networks.key import NetworkKey
from models.pricing.networks.samples import Batch, Sampler
from models.pricing.simulation.exercise import ExerciseBoundary
from models.pricing.simulation.stopping import PILOT_PATHS, StoppingRule

Targets = Callable[[Batch, int, Array], Array]
"""From a batch, a time left and spots, to (spots, parts, starts)."""

_SPOTS_AT_ONCE = 8
"""So many stay in the processor's cache."""
_PILOT_SIZE, _PREMIUM_SHARE = 4, 3
"""The pilot's paths from each start. A premium is small, steady and dear, so it makes do with one path in three."""


def targets_for(key: NetworkKey, sampler: Sampler) -> Targets:
    def parts(batch: Batch, time: int, spots: Array) -> Array:
        some = np.split(spots.astype(np.float32)[:, None], range(_SPOTS_AT_ONCE, len(spots), _SPOTS_AT_ONCE))
        paid = (parts_of(key.claim, Path(batch.closes, time, scales, key.schedule)) for scales in some)
        return np.concatenate([np.stack([batch.means(part) for part in each], axis=1) for each in paid])

    right = key.claim.early_exercise()
    if right is None or key.rates is None:
        return parts
    starts = sampler.starts.rows(slice(PILOT_PATHS // _PILOT_SIZE))
    pilot = next(iter(replace(sampler, starts=starts, size=_PILOT_SIZE, seed=(*sampler.seed, 1))))
    per_step = FlatRates(*(each / sampler.dynamics.steps_per_year for each in key.rates))
    boundary = partial(ExerciseBoundary.flat, right.sign, per_step, len(pilot.sigmas))
    rule = StoppingRule(boundary, (pilot.fair, pilot.sigmas, pilot.features), key.times[-1], sampler.sigma)

    def premiums(batch: Batch, time: int, spots: Array) -> Array:
        batch = batch.first(max(batch.size // _PREMIUM_SHARE, 2))
        return batch.means(rule.premiums((batch.fair, batch.sigmas, batch.features), time, spots))[:, None]

    return premiums
