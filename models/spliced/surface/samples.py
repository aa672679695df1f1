"""What V0 learns from: start states, and the simulated law's Lorenz curve from each at each pillar.

Start states come in sets that share their random numbers. Differences within a set are then nearly free of noise,
and these show V0 how the law depends on the state.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.paths import BATCH, StratifiedDraws, simulate
from models.spliced.surface.lorenz import RANKS, SIZE, lorenz_curve
from models.spliced.surface.network import CARRY_SPREAD

MEMBERS = 4
LONGEST_SIMULATION = 1500
TIERS = ((0.06, 24), (0.22, 10), (0.55, 9), (1.0, 5))
"""How far each batch of paths runs, as a share of the ladder's reach, and how many batches run that far."""
TODAY_TIERS = ((0.22, 4), (0.55, 5), (1.0, 1))


@dataclass(frozen=True)
class Samples:
    states: Floats
    """(sets, members, d)"""
    carries: Floats
    curves: Floats
    """(sets, members, pillars, ranks): Lorenz curves. NaN past the pillar where paths stopped."""


def pillar_steps(max_steps: float) -> list[int]:
    reach = int(min(np.ceil(max_steps), LONGEST_SIMULATION))
    return sorted({round(each) for each in np.geomspace(1, reach, 2 + int(np.log(reach) / np.log(1.45)))})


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
        for family, entries in dynamics.volatility.families:
            slowness = np.exp(-100 * np.array(family.rates))
            states[:, entries] *= overall[:, None] ** family.powers * slow[:, None] ** slowness
    if (curve := dynamics.volatility.curve) is not None:
        anywhere = curve.low + (curve.high - curve.low) * rng.normal(0.5, 0.55, count)
        states[:, 0] = np.where(kind > 0.75, anywhere, states[:, 0])
    return states


def draw_samples(
    dynamics: Dynamics,
    history: Floats,
    pillars: list[int],
    effort: float,
    rng: np.random.Generator,
    advance: Callable[[float], None],
) -> tuple[Samples, Samples]:
    """Sets of varied states, and sets that hold today's state alone. `advance` is told the share done."""
    draws = StratifiedDraws(SIZE, rng)
    varied, today = (_reaches(tiers, pillars, effort) for tiers in (TIERS, TODAY_TIERS))
    if not (dynamics.uses_level or dynamics.uses_volatility):
        varied, today = varied[-1:], 2 * varied + today
    work, done = sum(pillars[reach - 1] for reach in varied + today), 0

    def run(states: Floats, carries: Floats, reaches: list[int]) -> Samples:
        nonlocal done
        curves = np.full((*carries.shape, len(pillars), len(RANKS)), np.nan)
        for batch, reach in zip(np.split(np.arange(len(states)), len(reaches)), reaches, strict=True):
            curves[batch, :, :reach] = lorenz_curve(
                *simulate(dynamics, states[batch], carries[batch], pillars[:reach], draws)
            )
            done += pillars[reach - 1]
            advance(done / work)
        return Samples(states, carries, curves)

    count, repeats = (len(each) * BATCH // SIZE for each in (varied, today))
    states = start_states(dynamics, history, count, rng).reshape(-1, MEMBERS, history.shape[1])
    offsets = CARRY_SPREAD * np.sinh(rng.standard_t(3, count).clip(-4, 4) * 0.55)
    return (
        run(states, dynamics.carry + offsets.reshape(-1, MEMBERS), varied),
        run(np.tile(history[-1], (repeats, 1, 1)), np.full((repeats, 1), dynamics.carry), today),
    )


def _reaches(tiers: tuple[tuple[float, int], ...], pillars: list[int], effort: float) -> list[int]:
    """The number of pillars that each batch climbs. A longer ladder gets fewer batches, to take about the same time."""
    effort *= min(1, 520 / pillars[-1])
    return [
        int(np.searchsorted(pillars, 0.85 * share * pillars[-1])) + 1
        for share, batches in tiers
        for _ in range(max(1, round(batches * effort)))
    ]
