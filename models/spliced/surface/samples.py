"""What V0 learns from: start states, and the simulated law's Lorenz curve from each at each pillar maturity.

Start states come in sets that share their random numbers. Differences within a set are then nearly free of noise,
and these show V0 how the law depends on the state.

>>> pillar_steps(63)
[1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 63]
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.series import Floats
from models.spliced.dynamics import Dynamics
from models.spliced.paths import BATCH, StratifiedDraws, simulate
from models.spliced.surface.lorenz import RANKS, SIZE, lorenz_curve
from models.spliced.surface.network import CARRY_SPREAD

# Judgements that share out the time for simulation. `benchmarks.accuracy network` measures their joint result.
MEMBERS = 4  # states in a set: more gives cleaner differences, and fewer independent sets
LONGEST_SIMULATION, _USUAL_REACH = 2000, 1350  # in steps. Past five years of days, sets are cut to keep the time
_PILLAR_RATIO = 1.45  # closer pillars follow the term structure better, with more outputs to learn
# Sets of MEMBERS starts: (how far they run as a share of the last pillar, how many). Long maturities forget the state.
TIERS = ((0.026, 192), (0.094, 80), (0.235, 40), (0.43, 8), (1.0, 8))
TODAY_TIERS = ((0.094, 32), (0.235, 24), (1.0, 8))
_FEWEST_SETS = 4
_NEAR_ENOUGH = 0.85  # a set stops at the first pillar past this share of its tier

# Judgements on where V0 must be right. Spreading wider buys safety in a crisis with accuracy on ordinary days.
_SIGMA_BINS, _RARITY_POWER = 3, 0.5  # bins to a standard deviation of log sigma; rare ones are drawn more often
# One uniform draw picks a start's kind: today's below the first, and each of the others above its own.
_TODAY, _RESCALED, _RELOCATED, _JUMPED = 0.1, 0.55, 0.75, 0.85
_JUMP_SIGMAS, _JUMP_FREEDOM, _LARGEST_JUMP = 2.0, 4, 1  # a move of the spot, by Student's t, in logs
_NEIGHBOUR_SIGMAS = 1, 2.5  # the moves to the neighbours in a set: the sizes whose effect gamma has to explain
_OVERALL_SPREAD, _SLOW_SPREAD, _SLOW_STEPS = 0.4, 0.5, 100  # log factors on all the averages, and on the slow ones
_LEVEL_SPREAD = 0.55  # of a relocated price, as a share of the range seen
_CARRY_FREEDOM, _CARRY_CLIP, _CARRY_SCALE = 3, 4, 0.55  # Student's t again, on the network's input for carry

Rows = NDArray[np.intp]


@dataclass(frozen=True)
class Samples:
    states: Floats
    """(sets, members, d)"""
    carries: Floats
    """(sets, members)"""
    curves: Floats
    """(sets, members, pillars, ranks): Lorenz curves. NaN past the pillar where paths stopped."""


def pillar_steps(max_steps: float) -> list[int]:
    reach = int(min(np.ceil(max_steps), LONGEST_SIMULATION))
    return sorted({round(each) for each in np.geomspace(1, reach, 2 + int(np.log(reach) / np.log(_PILLAR_RATIO)))})


def start_states(dynamics: Dynamics, history: Floats, count: int, rng: np.random.Generator) -> Floats:
    """(count, d): the history's states, today's after a move of the spot, and states beyond any seen."""
    kind = rng.random(count)
    bins = np.round(_SIGMA_BINS * dynamics.features(history)[:, 0])
    _, place, counts = np.unique(bins, return_inverse=True, return_counts=True)
    odds = counts[place] ** -_RARITY_POWER
    states = history[rng.choice(len(history), count, p=odds / odds.sum())]
    states[kind < _TODAY] = history[-1]
    sizes = np.where((kind < _TODAY) | (kind > _JUMPED), _JUMP_SIGMAS, 0.0) * dynamics.sigma(states)
    jumps = np.clip(sizes * rng.standard_t(_JUMP_FREEDOM, count), -_LARGEST_JUMP, _LARGEST_JUMP)
    states = dynamics.moved(states, np.exp(jumps), hold_state=False)
    if dynamics.uses_volatility:
        overall, slow = np.exp(rng.normal(0, [[_OVERALL_SPREAD], [_SLOW_SPREAD]], (2, count)) * (kind > _RESCALED))
        for family, entries in dynamics.volatility.families:
            slowness = np.exp(-_SLOW_STEPS * np.array(family.rates))
            states[:, entries] *= overall[:, None] ** family.powers * slow[:, None] ** slowness
    if (curve := dynamics.volatility.curve) is not None:
        anywhere = curve.low + (curve.high - curve.low) * rng.normal(0.5, _LEVEL_SPREAD, count)
        states[:, 0] = np.where(kind > _RELOCATED, anywhere, states[:, 0])
    return states


def member_states(dynamics: Dynamics, history: Floats, sets: int, rng: np.random.Generator) -> Floats:
    """(sets, MEMBERS, d). Where moves feed volatility, the second and third are the first after a rise and a fall."""
    states = start_states(dynamics, history, sets * MEMBERS, rng).reshape(sets, MEMBERS, -1)
    if dynamics.uses_volatility:
        moves = np.minimum(dynamics.sigma(states[:, 0]) * rng.uniform(*_NEIGHBOUR_SIGMAS, sets), _LARGEST_JUMP)
        states[:, 1], states[:, 2] = (dynamics.moved(states[:, 0], np.exp(each), False) for each in (moves, -moves))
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
        varied, today = varied[-MEMBERS:], np.sort(np.concatenate([varied, varied, today]))
    work, done = np.take(pillars, np.append(varied, today) - 1).sum(), 0

    def run(states: Floats, carries: Floats, reaches: Rows) -> tuple[Floats, Floats]:
        """The curves, and the mean of the control behind each."""
        nonlocal done
        curves, controls = (np.full((*carries.shape, len(pillars), size), np.nan) for size in (len(RANKS), 1))
        for reach in np.unique(reaches).tolist():
            alike = np.flatnonzero(reaches == reach)
            for batch in np.array_split(alike, math.ceil(carries[alike].size * SIZE / BATCH)):
                finals, gains = simulate(dynamics, states[batch], carries[batch], pillars[:reach], draws)
                curves[batch, :, :reach] = lorenz_curve(finals, gains)
                controls[batch, :, :reach] = gains.mean(-1, keepdims=True)
                done += pillars[reach - 1] * carries[batch].size
                advance(done / work)
        return curves, controls

    spreads = rng.standard_t(_CARRY_FREEDOM, len(varied)).clip(-_CARRY_CLIP, _CARRY_CLIP)
    carries = dynamics.carry + CARRY_SPREAD * np.sinh(spreads * _CARRY_SCALE).reshape(-1, MEMBERS)
    starts = (
        (member_states(dynamics, history, len(carries), rng), carries),
        (np.tile(history[-1], (len(today), 1, 1)), np.full((len(today), 1), dynamics.carry)),
    )
    found = run(*starts[0], varied[::MEMBERS]), run(*starts[1], today)
    excess = _excess_control(*found[1])
    varied_samples, today_samples = (
        Samples(*start, curves - excess * controls) for start, (curves, controls) in zip(starts, found, strict=True)
    )
    return varied_samples, today_samples


def _excess_control(curves: Floats, controls: Floats) -> Floats:
    """Where the right tail is wild, the whole control adds more noise than it takes. One state's sets show how much."""
    curves, controls = (each - np.nanmean(each, axis=0) for each in (curves, controls))
    return np.asarray(np.nansum(curves * controls, axis=0) / (np.nansum(controls**2, axis=0) + 1e-300))


def _reaches(tiers: tuple[tuple[float, int], ...], pillars: list[int], effort: float) -> Rows:
    """The number of pillars that each start state reaches, in rising order and in whole sets."""
    effort *= min(1, _USUAL_REACH / pillars[-1])
    shares, sets = np.transpose(tiers)
    reaches = np.searchsorted(pillars, _NEAR_ENOUGH * shares * pillars[-1]) + 1
    return np.repeat(reaches, MEMBERS * np.maximum(np.round(sets * effort).astype(int), _FEWEST_SETS))
