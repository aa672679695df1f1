"""Trains the networks of one domain on shared paths, and checks each against a direct simulation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from models.contracts.domain import Atlas, Starts
from models.contracts.network import ContractNetwork, Trunk
from models.contracts.nodes import Scales, spot_nodes
from models.contracts.simulation import Batch, Simulation
from models.contracts.targets import Targets, targets_for
from models.contracts.terms import Terms
from models.contracts.trunk_training import panel, train_trunk
from models.errors import CannotLearnError
from models.numerics.regression import Design, Fit
from models.series import Floats, Report, ignore_progress

_STARTS, _CHECK_STARTS = 4096, 2048
_MOST_PATHS = 2**18
_HALF_YEAR_STEPS = 2.8e7
"""The steps of all the paths together, for a horizon of half a year or less. Longer ones get more."""
_CHECK_SHARE = 0.25
_ROUNDS = 150
_HELD_BYTES = 100e6
_GROSS = 0.15
_TRUNK_ERROR = 2.0
"""Where there is a state, the trunk's own fit about doubles the head's standard error: see benchmarks/payoffs.py."""


class Lesson(NamedTuple):
    """A network to train, and the time left at which to check it."""

    terms: Terms
    steps: float


class TrainedNetwork(NamedTuple):
    network: ContractNetwork
    diagnostics: dict[str, Any]


@dataclass(frozen=True)
class _Pupil:
    lesson: Lesson
    targets: Targets
    spots: list[Floats]

    @property
    def shape(self) -> tuple[int, int]:
        return sum(map(len, self.spots)), len(self.lesson.terms.claim.SCALING)

    def paid(self, batch: Batch) -> Floats:
        nodes = zip(self.lesson.terms.times, self.spots, strict=True)
        return np.concatenate([self.targets(batch, time, spots) for time, spots in nodes])


def train_networks(
    atlas: Atlas,
    lessons: Sequence[Lesson],
    market: Starts,
    *,
    seed: int = 0,
    effort: float = 1.0,
    report: Report = ignore_progress,
) -> list[TrainedNetwork]:
    """The lessons share a domain. `market`, one row, is where they are checked: the weights do not depend on it."""
    domain, dynamics = lessons[0].terms.domain, atlas.dynamics
    starts = atlas.draw(domain, _STARTS if effort >= 0.5 else _STARTS // 2, np.random.default_rng([seed, 0]))
    count, scales = len(starts.states), _scales(atlas, starts)
    budget = _HALF_YEAR_STEPS * max(2 * domain.horizon / dynamics.steps_per_year, 1) ** 0.8
    size = max(round(effort * min(_MOST_PATHS, budget / domain.horizon) / count), 4)
    progress = _Progress(report)
    early = any(lesson.terms.yields for lesson in lessons)
    simulation = Simulation(dynamics, starts, size, domain.horizon, scales.later, (seed, 1), early, progress.tick)
    pupils = [_Pupil(each, targets_for(each.terms, simulation), _spots(each.terms, scales)) for each in lessons]

    # The heads cannot be fitted before the trunk. Targets wait in memory while they fit; the rest need a second pass.
    held = int(np.searchsorted(np.cumsum([4 * count * np.prod(pupil.shape) for pupil in pupils]), _HELD_BYTES))
    passed = 0.7 * (held + 5) / (len(pupils) + 5)
    options, controls, waiting = [], [], []
    for batch in progress.through(simulation, "paths", passed):
        options.append(panel(batch, scales.later))
        controls.append(batch.controls)
        waiting.append((batch.rows, [pupil.paid(batch) for pupil in pupils[:held]]))
    inputs, hedges = starts.inputs(dynamics), np.vstack(controls)
    # Wilder markets pay more noisily, and count for less.
    weights = np.minimum(np.exp((np.median(inputs[:, 0]) - inputs[:, 0]) / 2), 1)
    progress.stage = "network"
    rounds = max(round(_ROUNDS * min(effort, 2)), 40)
    trunk = train_trunk(inputs, np.hstack(options).T.astype(float), hedges, weights, rounds, seed, progress.tick)
    design = Design(trunk(inputs), hedges, weights)
    fits = [Fit(design, *pupil.shape) for pupil in pupils]
    while waiting:
        rows, paid = waiting.pop()
        for fit, each in zip(fits, paid, strict=False):
            fit.add(rows, each)
    for batch in progress.through(simulation, "paths", 0.8) if pupils[held:] else ():
        for fit, pupil in zip(fits[held:], pupils[held:], strict=True):
            progress.tick()
            fit.add(batch.rows, pupil.paid(batch))

    leverage = design.leverage * (_TRUNK_ERROR**2 if dynamics.uses_volatility or dynamics.uses_level else 1)
    networks = [_network(pupil, trunk, leverage, fit) for pupil, fit in zip(pupils, fits, strict=True)]
    del fits
    again = Starts(*(np.repeat(column, _CHECK_STARTS, axis=0) for column in market))
    fresh = replace(simulation, starts=again, size=max(round(_CHECK_SHARE * size * count / _CHECK_STARTS), 2))
    checked = _check(pupils, networks, replace(fresh, seed=(seed, 2)), progress)
    facts = {"paths": size * count, "checked_paths": fresh.size * _CHECK_STARTS, "trunk_outputs": design.size}
    return [TrainedNetwork(network, facts | found) for network, found in checked]


class _Progress:
    def __init__(self, report: Report) -> None:
        self._report, self.stage, self._done = report, "paths", 0.0

    def tick(self) -> None:
        self._report(self.stage, self._done)

    def through(self, simulation: Simulation, stage: str, end: float) -> Iterator[Batch]:
        self.stage, start = stage, self._done
        for batch in simulation:
            yield batch
            self._done = start + (end - start) * batch.rows.stop / len(simulation.starts.states)


def _scales(atlas: Atlas, starts: Starts) -> Scales:
    sigmas = atlas.dynamics.sigma(starts.states)
    low, middle, high = np.quantile(sigmas, [0.25, 0.5, 0.99]).tolist()
    later = (middle * atlas.usual_sigma) ** 0.5 if atlas.dynamics.uses_volatility else middle
    return Scales(low, later, max(high, atlas.usual_sigma), float(starts.carries.mean()))


def _spots(terms: Terms, scales: Scales) -> list[Floats]:
    return [spot_nodes(terms, time, scales) for time in terms.times]


def _network(pupil: _Pupil, trunk: Trunk, leverage: Floats, fit: Fit) -> ContractNetwork:
    terms, (head, noise) = pupil.lesson.terms, fit.solve()
    return ContractNetwork(
        trunk=trunk,
        times=np.array(terms.times, dtype=float),
        first_observation=np.array([terms.schedule.first], dtype=float),
        counts=np.array([len(each) for each in pupil.spots], dtype=float),
        spots=np.concatenate(pupil.spots),
        head=head,
        # The holder need never exercise early, so that right is worth something even where the rule lost by it.
        floors=np.where((fit.least >= 0) | bool(terms.yields), 0.0, -np.inf),
        noise=noise,
        leverage=leverage,
        checked_spots=np.empty(0),
        gaps=np.empty(0),
    )


def _check(
    pupils: list[_Pupil], networks: list[ContractNetwork], fresh: Simulation, progress: _Progress
) -> Iterator[TrainedNetwork]:
    """Midway between the nodes, where interpolation is at its worst."""
    places = [_between(pupil) for pupil in pupils]
    paid: list[list[Floats]] = [[] for _ in pupils]
    controls = []
    for batch in progress.through(fresh, "check", 1.0):
        controls.append(batch.controls)
        for found, pupil, place in zip(paid, pupils, places, strict=True):
            progress.tick()
            found.append(pupil.targets(batch, *place))
    design = Design(np.ones((_CHECK_STARTS, 1)), np.vstack(controls), np.ones(_CHECK_STARTS))
    inputs = fresh.starts.rows(slice(1)).inputs(fresh.dynamics)
    for pupil, network, (time, spots), found in zip(pupils, networks, places, paid, strict=True):
        fit = Fit(design, len(spots), pupil.shape[1])
        fit.add(slice(None), np.concatenate(found, axis=2))
        means, noise = fit.solve()
        direct, errors = means[..., 0], np.sqrt(np.diagonal(noise, axis1=1, axis2=2).clip(0) * design.leverage[0, 0])
        gaps = np.vstack([network.values(inputs, spot, time) for spot in spots]) - direct
        yield TrainedNetwork(
            replace(network, checked_spots=spots, gaps=gaps), _judged(pupil, time, direct, errors, gaps)
        )


def _between(pupil: _Pupil) -> tuple[int, Floats]:
    times = pupil.lesson.terms.times
    time = min(max(round(pupil.lesson.steps), times[0]), times[-1])
    spots = pupil.spots[int(np.abs(np.array(times) - time).argmin())]
    return time, (spots[1:] + spots[:-1]) / 2


def _judged(pupil: _Pupil, time: int, direct: Floats, errors: Floats, gaps: Floats) -> dict[str, Any]:
    """The check's summary. A network that is grossly wrong is not published."""
    size = np.abs(direct) + np.median(np.abs(direct), axis=0) + 0.05
    if not (np.abs(gaps) <= 8 * errors + _GROSS * size).all():
        raise CannotLearnError(
            f"The network for a {pupil.lesson.terms.claim.kind} of {time} steps disagrees with direct simulation, so "
            "it was not published. Check the spot and the rates, or train a new version."
        )
    middle = slice(len(gaps) // 4, len(gaps) - len(gaps) // 4)
    gap, error = (np.sqrt(np.mean(each[middle] ** 2, axis=0)).tolist() for each in (gaps, errors))
    return {"checked_steps": time, "gaps": gap, "checked_standard_errors": error}
