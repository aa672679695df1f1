"""What V0 learns from: start states, and a summary of the simulated law from each at each rung.

The summary is the Lorenz curve of the log price: how far the lowest i of the sorted outcomes fall short of the mean.
It is what option prices depend on, and its expectation is linear in the law's widths, so noise adds no bias.

Start states come in sets that share their random numbers. Differences within a set are then nearly free of noise,
and these show V0 how the law depends on the state.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import bdtr, ndtr, ndtri

from models.black import density
from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.law import slope_basis
from models.spliced.paths import BATCH, StratifiedDraws, simulate_logs
from models.spliced.value import CARRY_SPREAD
from models.spliced.volatility import SIGNED, TRENDS, VARIANCES

SIZE, MEMBERS = 512, 4
RANKS = np.array([1, 3, 8, 20, 45, 90, 160, 256, 352, 422, 467, 492, 504, 509, 511])
LONGEST_SIMULATION = 1500
TIERS = ((0.06, 24), (0.22, 10), (0.55, 9), (1.0, 5))
"""How far each batch of paths runs, as a share of the ladder's reach, and how many batches run that far."""
TODAY_TIERS = ((0.22, 4), (0.55, 3), (1.0, 1))


@dataclass(frozen=True)
class Samples:
    states: Floats
    """(sets, members, d)"""
    carries: Floats
    lorenz: Floats
    """(sets, members, rungs, ranks); NaN past the rung where a set's paths stopped."""


def ladder(max_steps: float) -> list[int]:
    reach = int(min(np.ceil(max_steps), LONGEST_SIMULATION))
    return sorted({round(each) for each in np.geomspace(1, reach, 2 + int(np.log(reach) / np.log(1.45)))})


@cache
def lorenz_design() -> Floats:
    """(ranks, WIDTHS): the expected summary per unit of each width."""
    z, spacing = np.linspace(-7, 7, 1401, retstep=True)
    below = ndtr(z)
    # E min(N, rank), for the number N of outcomes below z, is the sum of P(N > j) over j < rank.
    capped = np.cumsum(1 - bdtr(np.arange(SIZE)[:, None], SIZE, below), axis=0)[RANKS - 1]
    return np.asarray((capped - below * RANKS[:, None]) / SIZE @ slope_basis(z) * spacing / _normal_lorenz()[:, None])


def _normal_lorenz() -> Floats:
    return density(ndtri(RANKS / SIZE))


def _summary(logs: Floats) -> Floats:
    """Scaled so that a normal law reads about its standard deviation at every rank."""
    logs.sort(axis=-1)
    sums = np.cumsum(np.add.reduceat(logs, np.append(0, RANKS), axis=-1), axis=-1, dtype=float)
    return np.asarray((sums[..., -1:] * RANKS / SIZE - sums[..., :-1]) / SIZE / _normal_lorenz())


def start_states(dynamics: Dynamics, history: Floats, count: int, rng: np.random.Generator) -> Floats:
    """(count, d): the history's states, today's after a move of the spot, and states beyond any seen."""
    kind = rng.random(count)
    # Rare sizes of sigma are drawn more often than they occurred, so that V0 knows them as well as common ones.
    _, place, counts = np.unique(
        np.round(3 * dynamics.features(history)[:, 0]), return_inverse=True, return_counts=True
    )
    odds = counts[place] ** -0.5
    states = history[rng.choice(len(history), count, p=odds / odds.sum())]
    states[kind < 0.1] = history[-1]
    sizes = np.where((kind < 0.1) | (kind > 0.85), 2.0, 0.0) * dynamics.sigma(states)
    states = dynamics.moved(states, np.exp(np.clip(sizes * rng.standard_t(4, count), -1, 1)), hold_state=False)
    if dynamics.uses_volatility:
        overall, slow = np.exp(rng.normal(0, [[0.4], [0.5]], (2, count)) * (kind > 0.55))
        averages = states.T[1:]
        averages[VARIANCES] *= overall**2 * slow ** np.array([[0], [0], [0.4], [1]])
        averages[SIGNED] *= overall**2
        averages[TRENDS] *= overall
    if (curve := dynamics.scale.curve) is not None:
        anywhere = curve.low + (curve.high - curve.low) * rng.normal(0.5, 0.55, count)
        states[:, 0] = np.where(kind > 0.75, anywhere, states[:, 0])
    return states


def draw_samples(
    dynamics: Dynamics,
    history: Floats,
    rungs: list[int],
    effort: float,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> tuple[Samples, Samples]:
    """Sets of varied states, and sets that hold today's state alone. `advance` is told the share done."""
    draws = StratifiedDraws(SIZE, rng)
    varied, today = (_reaches(tiers, rungs, effort) for tiers in (TIERS, TODAY_TIERS))
    if not (dynamics.uses_level or dynamics.uses_volatility):
        varied, today = varied[-1:], 2 * varied + today
    work, done = sum(rungs[reach - 1] for reach in varied + today), 0

    def run(states: Floats, carries: Floats, reaches: list[int]) -> Samples:
        nonlocal done
        lorenz = np.full((*carries.shape, len(rungs), len(RANKS)), np.nan)
        for batch, reach in zip(np.split(np.arange(len(states)), len(reaches)), reaches, strict=True):
            logs = simulate_logs(dynamics, states[batch], carries[batch], rungs[:reach], draws, SIZE)
            lorenz[batch, :, :reach] = _summary(logs)
            done += rungs[reach - 1]
            advance(done / work)
        return Samples(states, carries, lorenz)

    count, repeats = (len(each) * BATCH // SIZE for each in (varied, today))
    states = start_states(dynamics, history, count, rng).reshape(-1, MEMBERS, history.shape[1])
    offsets = CARRY_SPREAD * np.sinh(rng.standard_t(3, count).clip(-4.5, 6) * 0.55)
    return (
        run(states, dynamics.carry + offsets.reshape(-1, MEMBERS), varied),
        run(np.tile(history[-1], (repeats, 1, 1)), np.full((repeats, 1), dynamics.carry), today),
    )


def _reaches(tiers: tuple[tuple[float, int], ...], rungs: list[int], effort: float) -> list[int]:
    """The number of rungs that each batch climbs. A longer ladder gets fewer batches, to take about the same time."""
    effort *= min(1, 520 / rungs[-1])
    return [
        int(np.searchsorted(rungs, 0.85 * share * rungs[-1])) + 1
        for share, batches in tiers
        for _ in range(max(1, round(batches * effort)))
    ]
