"""Tests of two things that pricing from a history assumes: that the underlying can be held, and that it floats freely.

`python -m benchmarks.price_behaviour` measures their false alarms and detections.

**Mean reversion.** With x the log price, n its moves, and w and q the moves in a week and in a quarter, regress

    x[i + w] - x[i] = a + b x[i] + e[i],    t = b / se(b),

the test of Dickey and Fuller (1979), with se(b) multiplied by sqrt(w) for the overlap. It sees a slow return to one
level. A spike that fades, around a level that itself wanders, shows better in the variance ratio of Lo and MacKinlay
(1988):

    VR = (Var(x[i + q] - x[i]) / q) / (Var(x[i + w] - x[i]) / w),    z = log(VR) / sqrt(2 (2k - 1)(k - 1) w / (3 k n)),

where k = q / w. The evidence is t + z. Weeks are used, not days, so that the bounce between bid and ask adds little.

**Management.** Reinhart and Rogoff (2004) class a currency as pegged if 80% of its monthly moves are under 1%, and as
held in a narrow band if they are under 2%. For normal moves those are yearly volatilities of 2.7% and 5.4%. Both are
read here from quantiles of the moves about their trend, so that neither a crawl nor a devaluation hides a peg. A band,
a floor or a ceiling shows at any volatility: a free price leaves its extreme within a few closes, and a defended one
stays there or keeps coming back.

>>> shocks = np.random.default_rng(0).normal(size=2520)
>>> walk = Series.regular(np.exp(0.01 * shocks.cumsum()), 252)
>>> mean_reversion(walk), management(walk)
(None, None)
>>> fading = np.convolve(0.06 * shocks, 0.5 ** (np.arange(500) / 21), "valid")  # A half-life of a month.
>>> round(12 * mean_reversion(Series.regular(np.exp(fading), 252)).half_life)
1
>>> round(management(Series.regular(np.exp(0.001 * shocks.cumsum()), 252)).size, 2)
0.02
"""

import math
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np

from models.series import Floats, Series

CRITICAL_EVIDENCE = -6.0
"""Chosen so that at most about 1% of simulated GARCH histories fall below it, whatever their length."""
LEAST_PULL = 0.15
"""The yearly drift towards the level, one standard deviation away from it. Carry and risk premia can explain less."""
LONGEST_YEARS = 30
"""Bounds the work on centuries of simulated prices."""
BAD_TICK = 10
"""In typical moves. A lone close so far beyond both neighbours would pass for reversion all by itself."""

PEG_VOLATILITY, BAND_VOLATILITY = 0.027, 0.054
MANAGED_FLOAT_VOLATILITY = 0.033
"""Over five years. Set between the yuan and the quietest floating pairs of the ECB's reference rates since 1999."""
BAND_YEARS, BAND_WIDTH = 2, 0.046
"""Just holds the 2.25% each way of the European Monetary System. A float at 5% ranges over 11% in two years."""
FEWEST_MOVES = 50
"""A median of fewer is too rough, so a monthly history's last year is stretched to hold this many."""
EDGE_WINDOW, EDGE_CLOSES = 250, 25
"""Of so many closes, 4,000 simulated GARCH histories never left more than 16 at an extreme."""
FEWEST_LEVELS = 50
"""A price with fewer different closes in that window is held at its extremes by the tick size alone."""


class MeanReversion(NamedTuple):
    """`half_life` is in years. `variance_ratio` is a quarter's variance over the sum of its weeks' variances."""

    half_life: float
    variance_ratio: float


class Management(NamedTuple):
    """What gives the price away over the last `years`.

    `size` is the yearly volatility of its typical move, the width of its band, or the share of its closes at an edge.
    """

    sign: Literal["volatility", "band", "edge"]
    size: float
    years: float


def mean_reversion(series: Series) -> MeanReversion | None:
    """None unless the price returns to a level both surely and strongly."""
    week = max(round(series.steps_per_year / 52), 1)
    quarter = max(round(series.steps_per_year / 4), 2 * week)
    logs, _ = _last_closes(series, round(LONGEST_YEARS * series.steps_per_year))
    moves = len(logs) - 1
    if moves < max(4 * quarter, FEWEST_MOVES):
        return None
    logs = _without_bad_ticks(logs)
    levels, weekly, quarterly = map(
        _centred, (logs[:-week], logs[week:] - logs[:-week], logs[quarter:] - logs[:-quarter])
    )
    level_variance, weekly_variance, quarterly_variance = (
        float(each @ each) / len(each) for each in (levels, weekly, quarterly)
    )
    covariance = float(levels @ weekly) / len(weekly)
    if covariance >= 0 or quarterly_variance == 0:
        return None
    slope = covariance / level_variance
    residual_variance = max(weekly_variance - slope * covariance, 1e-9 * weekly_variance)
    t = slope / math.sqrt(week * residual_variance / (len(weekly) * level_variance))
    k = quarter / week
    # Overlapping moves about their own mean fall short of their variance by this share.
    ratio = quarterly_variance / (k * weekly_variance) / (1 - quarter / moves) ** 2
    z = math.log(ratio) / math.sqrt(2 * (2 * k - 1) * (k - 1) * week / (3 * k * moves))
    speed = -math.log(max(1 + slope, 0.01)) * series.steps_per_year / week
    if t + z > CRITICAL_EVIDENCE or speed * math.sqrt(level_variance) < LEAST_PULL:
        return None
    return MeanReversion(math.log(2) / speed, float(ratio))


def management(series: Series) -> Management | None:
    """None unless the end of the history moves as a pegged, banded, floored or managed rate does."""
    year = series.steps_per_year
    logs, spans = _last_closes(series, max(round(5 * year), EDGE_WINDOW))
    if len(spans) < FEWEST_MOVES:
        return None
    moves = np.diff(logs)
    moves = (moves - _quantile(moves / spans, 0.5) * spans) / np.sqrt(spans)
    windows = [(1, PEG_VOLATILITY), (5, MANAGED_FLOAT_VOLATILITY)] if len(moves) >= 2 * year else [(1, PEG_VOLATILITY)]
    for years, limit in windows:
        recent = moves[-max(round(years * year), FEWEST_MOVES) :]
        volatility = _typical_size(recent, 0.5) * math.sqrt(year)
        # A thinly traded share has a small median move too, but its weeks are not quiet.
        if volatility < limit and _weekly_volatility(recent, year) < BAND_VOLATILITY:
            return Management("volatility", volatility, len(recent) / year)
    band = max(round(BAND_YEARS * year), FEWEST_MOVES)
    if len(moves) >= band and (width := float(np.ptp(logs[-band - 1 :]))) < BAND_WIDTH:
        return Management("band", width, band / year)
    closes, size = logs[-EDGE_WINDOW:], _typical_size(moves[-EDGE_WINDOW:], 0.5)
    at_edge = max(np.count_nonzero(gaps < size / 2) for gaps in (closes - closes.min(), closes.max() - closes))
    if at_edge >= EDGE_CLOSES and len(np.unique(closes)) >= FEWEST_LEVELS:
        return Management("edge", float(at_edge / len(closes)), len(closes) / year)
    return None


def _last_closes(series: Series, moves: int) -> tuple[Floats, Floats]:
    """Log prices and the spans between them, without the repeats of a suspension."""
    prices, spans = series.prices, series.spans
    if not spans.all():
        prices, spans = prices[np.append(True, spans > 0)], spans[spans > 0]
    return np.log(prices[-moves - 1 :]), spans[-moves:]


def _without_bad_ticks(logs: Floats) -> Floats:
    before, close, after = logs[:-2], logs[1:-1], logs[2:]
    median = np.clip(close, np.minimum(before, after), np.maximum(before, after))
    is_bad = np.abs(close - median) > BAD_TICK * np.abs(np.diff(logs)).mean()
    return np.concatenate([logs[:1], np.where(is_bad, median, close), logs[-1:]])


def _weekly_volatility(moves: Floats, steps_per_year: float) -> float:
    week = min(max(round(steps_per_year / 52), 1), len(moves) // 10)
    return _typical_size(np.convolve(moves, np.ones(week), "valid"), 0.8) * math.sqrt(steps_per_year / week)


def _typical_size(moves: Floats, share: float) -> float:
    """The standard deviation of the normal law that has this share of its moves as near to their median."""
    return _quantile(np.abs(moves - _quantile(moves, 0.5)), share) / NormalDist().inv_cdf((1 + share) / 2)


def _quantile(values: Floats, share: float) -> float:
    """Several times faster than `np.quantile`, which matters to a version's first quote."""
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])


def _centred(values: Floats) -> Floats:
    return np.asarray(values - values.mean())
