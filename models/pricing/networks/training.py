"""Trains the networks of one domain on shared paths, and checks each against a direct simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from models.errors import CannotLearnError
from models.numerics.regression import Design, Fit
from models.pricing.networks.claims import scaling_of
from models.pricing.networks.key import NetworkKey
from models.pricing.networks.network import ContractNetwork, Trunk
from models.pricing.networks.nodes import Scales, spot_nodes
from models.pricing.networks.partition import Starts, StatePartition
from models.pricing.networks.samples import Batch, Sampler
from models.pricing.networks.targets import Targets, targets_for
from models.pricing.networks.trunk_training import panel, train_trunk
from models.series import Floats, Report, ignore_progress

# Judgements, which hold a six-month training to a few seconds of one core.
_STARTS, _CHECK_STARTS = 4096, 2048  # markets, and groups of the check's paths: each many times the 200 controls
_MOST_PATHS, _HALF_YEAR_STEPS = 2**18, 2.8e7  # the steps of all the paths together; longer lives get more
_CHECK_SHARE, _ROUNDS = 0.25, 150  # the check's paths beside the training's, and the trunk's rounds of L-BFGS
_HELD_BYTES = 100e6
_GROSS_ERRORS, _GROSS_SHARE = 8, 0.15  # a gap of so many standard errors, plus this share of the value, is a fault
_TRUNK_ERROR = 2.0
"""Where there is a state, the trunk's own fit about doubles the head's standard error: see benchmarks/payoffs.py."""


class TrainingSpec(NamedTuple):
    """A network to train, and the time left at which to check it."""

    key: NetworkKey
    steps: float


class TrainedNetwork(NamedTuple):
    network: ContractNetwork
    diagnostics: dict[str, Any]


@dataclass(frozen=True)
class _TrainingTarget:
    spec: TrainingSpec
    paid_at: Targets
    spots: list[Floats]

    @property
    def shape(self) -> tuple[int, int]:
        return sum(map(len, self.spots)), len(scaling_of(self.spec.key.claim))

    def paid(self, batch: Batch) -> Floats:
        nodes = zip(self.spec.key.times, self.spots, strict=True)
        return np.concatenate([self.paid_at(batch, time, spots) for time, spots in nodes])


def fit_networks(
    partition: StatePartition,
    specs: Sequence[TrainingSpec],
    market: Starts,
    *,
    seed: int = 0,
    effort: float = 1.0,
    report: Report = ignore_progress,
) -> list[TrainedNetwork | CannotLearnError]:
    """The specs share a domain. `market`, one row, is where they are checked: the weights do not depend on it."""
    domain, dynamics = specs[0].key.domain, partition.dynamics
    starts = partition.draw(domain, _STARTS if effort >= 0.5 else _STARTS // 2, np.random.default_rng([seed, 0]))
    count, scales = len(starts.states), _scales(partition, starts)
    budget = _HALF_YEAR_STEPS * max(2 * domain.horizon / dynamics.steps_per_year, 1) ** 0.8
    size = max(round(effort * min(_MOST_PATHS, budget / domain.horizon) / count), 4)
    progress = _Progress(report)
    early = any(spec.key.rates for spec in specs)
    sampler = Sampler(dynamics, starts, size, domain.horizon, scales.later, (seed, 1), early, progress.tick)
    targets = [_TrainingTarget(each, targets_for(each.key, sampler), _spots(each.key, scales)) for each in specs]

    # The heads cannot be fitted before the trunk. Targets wait in memory while they fit; the rest need a second pass.
    held = int(np.searchsorted(np.cumsum([4 * count * np.prod(target.shape) for target in targets]), _HELD_BYTES))
    passed = 0.7 * (held + 5) / (len(targets) + 5)
    options, controls, waiting = [], [], []
    for batch in progress.through(sampler, "paths", passed):
        options.append(panel(batch, scales.later))
        controls.append(batch.controls)
        waiting.append((batch.rows, [target.paid(batch) for target in targets[:held]]))
    inputs, hedges = starts.inputs(dynamics), np.vstack(controls)
    # Wilder markets pay more noisily, and count for less.
    weights = np.minimum(np.exp((np.median(inputs[:, 0]) - inputs[:, 0]) / 2), 1)
    progress.stage = "network"
    rounds = max(round(_ROUNDS * min(effort, 2)), 40)
    trunk = train_trunk(inputs, np.hstack(options).T.astype(float), hedges, weights, rounds, seed, progress.tick)
    design = Design(trunk(inputs), hedges, weights)
    fits = [Fit(design, *target.shape) for target in targets]
    while waiting:
        rows, paid = waiting.pop()
        for fit, each in zip(fits, paid, strict=False):
            fit.add(rows, each)
    for batch in progress.through(sampler, "paths", 0.8) if targets[held:] else ():
        for fit, target in zip(fits[held:], targets[held:], strict=True):
            progress.tick()
            fit.add(batch.rows, target.paid(batch))

    leverage = design.leverage * (_TRUNK_ERROR**2 if dynamics.uses_volatility or dynamics.uses_level else 1)
    networks = [_network(target, trunk, leverage, fit) for target, fit in zip(targets, fits, strict=True)]
    del fits
    again = Starts(*(np.repeat(column, _CHECK_STARTS, axis=0) for column in market))
    fresh = replace(sampler, starts=again, size=max(round(_CHECK_SHARE * size * count / _CHECK_STARTS), 2))
    facts = {"paths": size * count, "checked_paths": fresh.size * _CHECK_STARTS, "trunk_outputs": design.size}
    return list(_check(targets, networks, replace(fresh, seed=(seed, 2)), progress, facts))


class _Progress:
    def __init__(self, report: Report) -> None:
        self._report, self.stage, self._done = report, "paths", 0.0

    def tick(self) -> None:
        self._report(self.stage, self._done)

    def through(self, sampler: Sampler, stage: str, end: float) -> Iterator[Batch]:
        self.stage, start = stage, self._done
        for batch in sampler:
            yield batch
            self._done = start + (end - start) * batch.rows.stop / len(sampler.starts.states)


def _scales(partition: StatePartition, starts: Starts) -> Scales:
    sigmas = partition.dynamics.sigma(starts.states)
    low, middle, high = np.quantile(sigmas, [0.25, 0.5, 0.99]).tolist()
    later = (middle * partition.usual_sigma) ** 0.5 if partition.dynamics.uses_volatility else middle
    return Scales(low, later, max(high, partition.usual_sigma), float(starts.carries.mean()))


def _spots(key: NetworkKey, scales: Scales) -> list[Floats]:
    return [spot_nodes(key, time, scales) for time in key.times]


def _network(target: _TrainingTarget, trunk: Trunk, leverage: Floats, fit: Fit) -> ContractNetwork:
    key, (head, noise) = target.spec.key, fit.solve()
    return ContractNetwork(
        trunk=trunk,
        times=np.array(key.times, dtype=float),
        first_observation=np.array([key.schedule.first], dtype=float),
        counts=np.array([len(each) for each in target.spots], dtype=float),
        spots=np.concatenate(target.spots),
        head=head,
        # The holder need never exercise early, so that right is worth something even where the rule lost by it.
        floors=np.where((fit.least >= 0) | bool(key.rates), 0.0, -np.inf),
        noise=noise,
        leverage=leverage,
        checked_spots=np.empty(0),
        gaps=np.empty(0),
    )


def _check(
    targets: list[_TrainingTarget],
    networks: list[ContractNetwork],
    fresh: Sampler,
    progress: _Progress,
    facts: dict[str, Any],
) -> Iterator[TrainedNetwork | CannotLearnError]:
    """Midway between the nodes, where interpolation is at its worst. One that is grossly wrong is not published."""
    places = [_between(target) for target in targets]
    paid: list[list[Floats]] = [[] for _ in targets]
    controls = []
    for batch in progress.through(fresh, "check", 1.0):
        controls.append(batch.controls)
        for found, target, place in zip(paid, targets, places, strict=True):
            progress.tick()
            found.append(target.paid_at(batch, *place))
    design = Design(np.ones((_CHECK_STARTS, 1)), np.vstack(controls), np.ones(_CHECK_STARTS))
    inputs = fresh.starts.rows(slice(1)).inputs(fresh.dynamics)
    for target, network, (time, spots), found in zip(targets, networks, places, paid, strict=True):
        fit = Fit(design, len(spots), target.shape[1])
        fit.add(slice(None), np.concatenate(found, axis=2))
        means, noise = fit.solve()
        direct, errors = means[..., 0], np.sqrt(np.diagonal(noise, axis1=1, axis2=2).clip(0) * design.leverage[0, 0])
        gaps = np.vstack([network.values(inputs, spot, time) for spot in spots]) - direct
        size = np.abs(direct) + np.median(np.abs(direct), axis=0) + 0.05
        if not (np.abs(gaps) <= _GROSS_ERRORS * errors + _GROSS_SHARE * size).all():
            yield CannotLearnError("network_fails_check", steps=time)
            continue
        middle = slice(len(gaps) // 4, len(gaps) - len(gaps) // 4)
        gap, error = (np.sqrt(np.mean(each[middle] ** 2, axis=0)).tolist() for each in (gaps, errors))
        summary = {"checked_steps": time, "gaps": gap, "checked_standard_errors": error}
        yield TrainedNetwork(replace(network, checked_spots=spots, gaps=gaps), facts | summary)


def _between(target: _TrainingTarget) -> tuple[int, Floats]:
    times = target.spec.key.times
    time = min(max(round(target.spec.steps), times[0]), times[-1])
    spots = target.spots[int(np.abs(np.array(times) - time).argmin())]
    return time, (spots[1:] + spots[:-1]) / 2
