"""Tells the jumps that are faults of the data from the ones a market makes.

A real crash has wild days around it, and a wild market has large moves both ways. A split or a slip of the unit
stands alone among ordinary days.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.series import Floats

_SPLITS = [
    1.2,
    1.25,
    1.3,
    4 / 3,
    1.4,
    1.5,
    1.6,
    1.7,
    1.8,
    2,
    2.2,
    2.5,
    3,
    4,
    5,
    6,
    7,
    8,
    10,
    12,
    15,
    20,
    25,
    30,
    40,
    50,
]
_LOG_SPLITS = np.log([*_SPLITS, 100, 200, 1000])
_MOST_EXAMINED = 100
_LONGEST_SPIKE = 10
_AROUND = np.r_[-20:0, 1:21]


@dataclass(frozen=True)
class Spike:
    """Rows `first` through `last` are `factor` times the prices around them."""

    first: int
    last: int
    factor: float


@dataclass(frozen=True)
class LevelShift:
    """From `row` on, prices look divided by `ratio`."""

    row: int
    ratio: float


def find_jumps(prices: Floats, spans: Floats) -> tuple[list[Spike], list[LevelShift]]:
    moves = np.diff(np.log(prices))
    sizes = np.abs(moves)
    if not len(moves) or sizes.max() < 0.05:
        return [], []
    large = np.flatnonzero(sizes > min(0.16, max(0.05, 10 * float(np.minimum(sizes, 0.1).mean()))))
    large = np.sort(large[np.argsort(sizes[large])[-_MOST_EXAMINED:]])
    steps = np.sqrt(np.maximum(spans, 1))
    # Each move per step, with the ones that say nothing of an ordinary day blanked.
    ordinary = np.where(spans > 0, moves / steps, np.nan)

    pairs = _undone(moves, large)
    spikes = _spikes(moves, ordinary, pairs)
    for spike in spikes:
        ordinary[max(spike.first - 1, 0) : spike.last + 1] = np.nan
    # A split is never undone.
    large = large[~np.isnan(ordinary[large]) & (sizes[large] > 0.16) & ~np.isin(large, pairs)]
    if not len(large):
        return spikes, []
    rises = ordinary[(ordinary > 0) & (ordinary < math.log(1.8))]
    largest_rise = float(rises.max(initial=0))
    noises = _noise(ordinary, large, large)
    # Where an exchange's limit has stopped every rise at 10%, no run of wild days explains a far larger fall.
    if largest_rise < math.log(1.104) and np.count_nonzero(rises > math.log(1.097)) >= 3:
        noises = np.minimum(noises, 0.02)
    shifts = []
    for move, noise in zip(large.tolist(), noises * steps[large], strict=True):
        ratio = _split_ratio(float(moves[move]), float(noise), largest_rise)
        if ratio is None:
            continue
        # A split is never a hundred for one, so at either end this is a slip that had no room to come back.
        if move in (0, len(moves) - 1) and sizes[move] > math.log(70):
            row = move + 1 if move else 0
            spikes.append(Spike(row, row, 1 / ratio if move else ratio))
        else:
            shifts.append(LevelShift(move + 1, ratio))
    return spikes, shifts


def _undone(moves: Floats, large: NDArray[np.intp]) -> list[tuple[int, int]]:
    """The large moves that another takes back within a few rows, each with that other."""
    pairs: list[tuple[int, int]] = []
    listed = large.tolist()
    for position, out in enumerate(listed):
        if pairs and out <= pairs[-1][1]:
            continue
        for back in listed[position + 1 : position + 4]:
            longest = _LONGEST_SPIKE if abs(moves[out]) > math.log(8) else 3
            if back - out <= longest and abs(moves[out] + moves[back]) < 0.2 * abs(moves[out]):
                pairs.append((out, back))
                break
    return pairs


def _spikes(moves: Floats, ordinary: Floats, pairs: list[tuple[int, int]]) -> list[Spike]:
    """The undone moves that have nothing like them, nearby or elsewhere."""
    if not pairs:
        return []
    outs, backs = np.array(pairs).T
    others = np.abs(ordinary)
    others[outs] = others[backs] = np.nan
    others = others[others < math.log(8)]
    rank = len(others) - 1 - len(others) // 1000
    tail = float(np.partition(others, rank)[rank]) if len(others) else 0.0
    sizes = np.abs(moves[outs])
    alone = (sizes > 8 * _noise(ordinary, outs, backs)) & (sizes > 2 * tail)
    faulty = alone | (sizes > math.log(8))
    return [
        Spike(int(out) + 1, int(back), math.exp(moves[out]))
        for out, back in zip(outs[faulty], backs[faulty], strict=True)
    ]


def _noise(ordinary: Floats, starts: NDArray[np.intp], ends: NDArray[np.intp]) -> Floats:
    """The size of a move around each stretch: the largest of the week before, the week after and two months."""
    rows = np.where(_AROUND < 0, starts[:, None], ends[:, None]) + _AROUND
    around = np.abs(ordinary[np.clip(rows, 0, len(ordinary) - 1)])
    known = (rows >= 0) & (rows < len(ordinary)) & (around < math.log(1.8))
    squares = np.where(known, around, 0) ** 2
    variances = [
        squares[:, part].sum(axis=1) / np.maximum(known[:, part].sum(axis=1), 3)
        for part in (slice(15, 20), slice(20, 25), slice(None))
    ]
    # Aftershocks are the mark of a real crash.
    shaken = variances[1] > 4 * squares[:, :20].sum(axis=1) / np.maximum(known[:, :20].sum(axis=1), 1)
    return np.where(known.sum(axis=1) >= 5, np.sqrt(np.max(variances, axis=0)) * np.where(shaken, 1.3, 1), 0.04)


def _split_ratio(move: float, noise: float, largest_rise: float) -> float | None:
    """The split that explains a log move, if it needs explaining."""
    size = abs(move)
    nearest = float(_LOG_SPLITS[np.argmin(np.abs(_LOG_SPLITS - size))])
    if move > 0:
        suspect = size > math.log(1.8) and size > 7 * noise and size > 1.3 * largest_rise
    elif size > math.log(1.8):
        suspect = size > 5 * noise
    else:
        suspect = size > (8 if size < math.log(1.27) else 6) * noise and size > 1.6 * largest_rise
    if not suspect and size < math.log(8):
        return None
    ratio = math.exp(nearest if abs(nearest - size) < max(3 * noise, 0.03) else size)
    return ratio if move < 0 else 1 / ratio
