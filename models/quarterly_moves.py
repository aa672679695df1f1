"""Finding large moves that come about every quarter, as a share's do when its company reports.

`python -m benchmarks.quarterly_moves` measures the false alarms, the detections and the dates.

Each day's move is divided by the typical move of the days around it, and then ranked. With p the share of days that
rank higher, p is uniform on an ordinary day however fat the tails are, and has a density f(p) on a day of earnings.
Those days form a renewal process, whose gaps have a law g about a quarter. Against no rhythm at all, the chains that
start on day t have the likelihood ratio

    b[t] = f(p[t]) sum_k g[k] b[t + k].

The evidence is the log of its mean over a quarter's starts, at the best start. For independent days that is about a
martingale in the start, so one threshold serves every length. The same sum taken forwards gives each day's probability
of being in the chain.

>>> moves = np.random.default_rng(0).normal(0, 0.01, 1260)
>>> quarterly_moves(Series.regular(np.exp(moves.cumsum()), 252)).tolist()
[]
>>> moves[30::63] = 0.06
>>> quarterly_moves(Series.regular(np.exp(moves.cumsum()), 252))[:4].tolist()
[30, 93, 156, 219]
"""

import math

import numpy as np
from numpy.typing import NDArray

from models.series import Floats, Series

CRITICAL_EVIDENCE = 5.0
"""The least whole number that at most about 1 in 500 reach, of each kind of simulated history without earnings."""
DAILY_STEPS = (200, 370)
"""A year's steps, from an exchange with many holidays to one that never closes."""
SHORTEST_YEARS = 2
"""Fewer than eight quarters can hardly reach the critical evidence."""
DECIDING_YEARS = 10
"""A rhythm that had ended before these says nothing about the quarters to come."""
LONGEST_YEARS = 30
"""Bounds the work, and keeps the likelihood ratios within the range of a float."""
LEAST_PROBABILITY = 0.5
"""A day is named only if it is more likely right than wrong."""

# Judgements.
NEIGHBOURS = 20  # on each side, for the typical move: well short of the next announcement
CLIP = 3.0  # in typical moves, so that one jump does not hide another
TAILS = ((0.4, 0.012), (0.35, 0.08))  # f: the weight and mean p of announcements that stand out, and that merely show
GAPS = ((0.6, 0.03), (0.4, 0.12))  # g: the weight and deviation, in quarters, of gaps of 13 weeks and of the others
GAP_RANGE = 0.4  # in quarters each way, since a year's results can come a month later than a quarter's


def quarterly_moves(series: Series) -> NDArray[np.intp]:
    """The rows whose close is probably the first after an announcement, in order. Empty if there is no such rhythm.

    A quarter in which no day stands out has no row, so neighbours may be several quarters apart.
    """
    none = np.empty(0, np.intp)
    if (days := _days(series)) is None:
        return none
    rows, ratios = days
    gaps = _gap_law(series.steps_per_year)
    later = _chains(ratios[::-1], gaps)[::-1]
    evidence = _evidence(ratios * later, gaps)
    if evidence[-round(DECIDING_YEARS * series.steps_per_year) :].max() < CRITICAL_EVIDENCE:
        return none
    # The years before the best start only weaken the case, so their large moves are likely to be something else.
    start = int(evidence.argmax())
    through = _chains(ratios[start:], gaps) * ratios[start:] * later[start:]
    probable = rows[start:][through > LEAST_PROBABILITY * math.exp(evidence[start]) * _waits(gaps).sum()]
    return np.asarray(probable[probable > 0])


def _days(series: Series) -> tuple[NDArray[np.intp], Floats] | None:
    """Each trading day's row and f(p). A day without a move of its own, as in a suspension, has 0 and 1."""
    year = series.steps_per_year
    if not DAILY_STEPS[0] <= year <= DAILY_STEPS[1]:
        return None
    longest = round(LONGEST_YEARS * year)
    first = max(len(series.spans) - longest, 0)
    spans = np.rint(series.spans[first:]).astype(np.intp)
    ages = spans.sum() - spans.cumsum()
    known = (spans == 1) & (ages < longest)
    if np.count_nonzero(known) < SHORTEST_YEARS * year:
        return None
    moved, ages = first + 1 + np.flatnonzero(known), ages[known]
    rows, ratios = np.zeros(ages[0] + 1, np.intp), np.ones(ages[0] + 1)
    rows[ages[0] - ages], ratios[ages[0] - ages] = moved, _likelihood_ratios(_surprises(series, moved), round(year))
    return rows, ratios


def _surprises(series: Series, rows: NDArray[np.intp]) -> Floats:
    moves = np.log(series.prices[rows] / series.prices[rows - 1])
    surprises = _standardised(np.abs(moves))
    if series.bars is None:
        return surprises
    # Most companies report while the market is closed, so the open shows the news without the day's noise.
    nights = np.abs(moves + np.log(series.bars[rows, 0]))
    opened = ~np.isnan(nights)
    if np.count_nonzero(opened) > 2 * NEIGHBOURS:
        surprises[opened] = np.hypot(surprises[opened], _standardised(nights[opened])) / math.sqrt(2)
    return surprises


def _standardised(sizes: Floats) -> Floats:
    typical = _around(np.minimum(sizes, CLIP * _around(sizes)))
    return np.asarray(sizes / np.maximum(typical, max(0.1 * sizes.mean(), 1e-6)))


def _around(values: Floats) -> Floats:
    """The mean of each day's neighbours, the nearest weighing most."""
    side = np.arange(1.0, NEIGHBOURS + 1)
    weights = np.concatenate([side, [0], side[::-1]])
    return np.asarray(np.convolve(values, weights, "same") / np.convolve(np.ones(len(values)), weights, "same"))


def _likelihood_ratios(surprises: Floats, year: int) -> Floats:
    _, level, counts = np.unique(-surprises, return_inverse=True, return_counts=True)
    higher = ((counts.cumsum() - counts / 2) / len(surprises))[level]
    ratios = np.full(len(surprises), 1 - sum(weight for weight, _ in TAILS))
    for weight, mean in TAILS:
        ratios += weight / mean * np.exp(-higher / mean)
    # Years that are rich in large moves, as when a price is near its tick size, are no evidence of a rhythm.
    sums, days = np.append(0, ratios.cumsum()), np.arange(len(ratios))
    firsts = np.clip(days - year, 0, max(len(ratios) - 2 * year, 0))
    ends = np.minimum(firsts + 2 * year, len(ratios))
    return np.asarray(ratios * (ends - firsts) / (sums[ends] - sums[firsts]))


def _gap_law(steps_per_year: float) -> Floats:
    """The probability of each number of steps from one announcement to the next, from 0 on."""
    quarter = steps_per_year / 4
    off = np.arange(math.ceil((1 + GAP_RANGE) * quarter)) / quarter - 1
    law = np.sum([weight / deviation * np.exp(-((off / deviation) ** 2) / 2) for weight, deviation in GAPS], axis=0)
    law[off < -GAP_RANGE] = 0
    return np.asarray(law / law.sum())


def _waits(gaps: Floats) -> Floats:
    """The probability that a gap is longer than each number of steps."""
    return np.asarray(gaps[::-1].cumsum()[::-1][1:])


def _chains(ratios: Floats, gaps: Floats) -> Floats:
    """For each day, the likelihood ratio of the days before it, given that it is in the chain."""
    shortest, longest = int(np.flatnonzero(gaps)[0]), len(gaps) - 1
    before, through = np.empty(len(ratios)), np.ones(longest + len(ratios))
    # No day depends on another within the shortest gap, so that many are done at once.
    for first in range(0, len(ratios), shortest):
        end = min(first + shortest, len(ratios))
        before[first:end] = np.convolve(through[first : end + longest - shortest], gaps[shortest:], "valid")
        through[longest + first : longest + end] = before[first:end] * ratios[first:end]
    return before


def _evidence(starting: Floats, gaps: Floats) -> Floats:
    """The log likelihood ratio of the history from each day on."""
    waits = _waits(gaps)
    return np.log(np.correlate(np.append(starting, np.ones(len(waits) - 1)), waits / waits.sum(), "valid"))
