"""Scheduled events, such as earnings. An event's day has a normal log return of its own, in place of an ordinary move.

Where its size is not stated, it is learned from the past events of its kind:

    move^2 = sum_i w_i x_i^2 (s_now / s_i) / sum_i w_i

x_i is a past event's log return, s is slow volatility, and the weights w_i fade with each later event.

>>> from dataclasses import replace
>>> quiet = np.tile([0.01, -0.01], 200)
>>> quiet[[100, 200, 300]] = 0.08, -0.08, 0.08
>>> series = Series.regular(np.exp(np.append(0, quiet.cumsum())), steps_per_year=252)
>>> np.round(learned_size(replace(series, events=np.abs(quiet) > 0.05), moves=np.array([100, 200, 300])), 2)
array([0.08, 0.47])
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.numerics.averages import rate_of, running_average
from models.series import Series

# Measured on 658 earnings days of 11 American shares, each forecast from the earlier ones. Half-lives of half or twice
# these do nearly as well, and scaling by the root of slow volatility beats scaling by none or all of it.
_SLOW_STEPS, _EVENTS_REMEMBERED = 120, 16
_KURTOSIS = 3.6  # of those days' returns over their forecasts: near enough to 3 for a normal law to price them
FEWEST_PAST = 4
"""A judgement: fewer fix a size to no better than a factor of two."""


class Event(NamedTuple):
    date: date
    steps: tuple[float, float]
    """From the valuation date to the start of its day, and to the end."""
    move: float
    """The root mean square of its log return."""
    error: float = 0.0
    """The standard error of log(move)."""

    @property
    def variance(self) -> float:
        return variance_of(self.move)


def variance_of(move: float) -> float:
    """Less than the mean square, since a fair log return has a mean of -variance / 2."""
    return 2 * move**2 / (math.hypot(1, move) + 1)


def learned_size(series: Series, moves: NDArray[np.intp]) -> tuple[float, float]:
    """The `move` and `error` of the next event, from the numbers of past ones among the series' moves."""
    logs, ordinary = series.logs / np.sqrt(np.maximum(series.spans, 1)), series.ordinary
    sizes = np.abs(logs[ordinary])
    slow = running_average(sizes, rate_of(_SLOW_STEPS), sizes[: 2 * _SLOW_STEPS].mean() if len(sizes) else 0) + 1e-12
    weights = 0.5 ** (np.arange(len(moves))[::-1] / _EVENTS_REMEMBERED)
    squares = series.logs[moves] ** 2 * slow[-1] / slow[ordinary.cumsum()[moves]]
    count = weights.sum() ** 2 / (weights @ weights)
    return math.sqrt(np.average(squares, weights=weights)), math.sqrt((_KURTOSIS - 1) / (4 * count))


def learned_sizes(series: Series, past: Iterable[tuple[str, int]]) -> dict[str, tuple[float, float, int]]:
    """For each kind: its `learned_size`, and how many moves gave it. Events outside the series are left out."""
    by_kind = defaultdict(set)
    for kind, move in past:
        if 0 <= move < len(series.spans):
            by_kind[kind].add(move)
    return {kind: (*learned_size(series, np.array(sorted(own))), len(own)) for kind, own in by_kind.items()}


def total_variance(events: tuple[Event, ...]) -> tuple[float, float]:
    """With the standard error of the log of its root. Sizes that were learned together err together."""
    variance = sum(each.variance for each in events)
    return variance, variance and sum(each.variance * each.error for each in events) / variance
