"""Volatility that comes in bursts: moving averages of the moves, and two families of forecast built on them.

Moves are log returns in units of the history's typical move. The averages lie along the first axis:
four of squared moves, two of signed moves, and one of squared moves that counts falls and rises differently.

- `memory`: a floor plus the root of a weighted sum of the four variances, times a bounded function of the trends.
- `reverting`: GJR-GARCH, whose variance returns to a fixed level at one speed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.special import expit

from models.series import Floats
from models.spliced.likelihood import Fit, fit_scale

VARIANCE_RATES = 1 - 0.5 ** (1 / np.array([4.0, 12.0, 70.0, 500.0]))
TREND_RATES = 1 - 0.5 ** (1 / np.array([4.0, 25.0]))
VARIANCES, TRENDS, SIGNED, AVERAGES = slice(0, 4), slice(4, 6), 6, 7
TREND_SIZES = np.sqrt(TREND_RATES / (2 - TREND_RATES))
"""The standard deviation of each trend under independent unit moves."""
TREND_BOUND = 0.7
SIGN_WIDTH = 0.3
"""Falls turn into rises smoothly over this width, so that gamma has no jump at the close."""

# Logs of the floor and of the four weights, then the two trends' slopes.
MEMORY_PRIOR = np.array([-1.9, -2.3, -1.8, -1.8, -2.0, -0.03, -0.03]), np.array([0.5, 0.7, 0.7, 0.7, 0.7, 0.08, 0.08])
# Logs of the fixed variance and of the average's weight, the logit of its rate, and the asymmetry's artanh.
REVERTING_PRIOR = np.array([-1.6, -0.25, -2.4, 0.2]), np.array([1.0, 0.5, 0.8, 0.6])


@dataclass(frozen=True)
class Clustering:
    memory: Floats
    reverting: Floats
    shares: Floats
    """Of the variance: constant, `memory`, `reverting`."""
    first: Floats
    """The averages before the first move."""

    @cached_property
    def rates(self) -> Floats:
        return np.concatenate([VARIANCE_RATES, TREND_RATES, [expit(self.reverting[2])]])

    def averages(self, moves: Floats) -> Floats:
        """(AVERAGES, len(moves) + 1): before the first move and after each."""
        news = _news(moves, self.reverting)
        return np.array([_average(*each) for each in zip(news, self.rates, self.first, strict=True)])

    def absorb(self, averages: Floats, moves: Floats, *, elapsed: bool) -> None:
        """Adds one move to each column, in place. A move that took no time makes nothing older fade."""
        for row, rate, news in zip(averages, self.rates.tolist(), _news(moves, self.reverting), strict=True):
            if elapsed:
                row *= 1 - rate
            row += rate * news

    def variance(self, averages: Floats) -> Floats:
        constant, memory, reverting = self.shares.tolist()
        total = constant + reverting * _reverting_variance(self.reverting, averages[SIGNED])
        return np.asarray(total + memory * _memory_scale(self.memory, averages) ** 2 if memory else total)


def first_averages(moves: Floats) -> Floats:
    """A backcast: each variance starts as the same average taken over the first moves."""
    weights = (1 - np.minimum(VARIANCE_RATES, 0.05)[:, None]) ** np.arange(min(len(moves), 3000))
    variances = np.maximum(weights @ moves[:3000] ** 2 / weights.sum(1), 0.02)
    return np.concatenate([variances, [0, 0], variances[1:2]])


def fit_memory(moves: Floats, returns: Floats) -> Fit:
    averages = Clustering(MEMORY_PRIOR[0], REVERTING_PRIOR[0], np.zeros(3), first_averages(moves)).averages(moves[:-1])
    mean, spread = MEMORY_PRIOR
    return fit_scale(lambda each: np.log(_memory_scale(each, averages)), returns, mean, np.diag(spread**-2))


def fit_reverting(moves: Floats, returns: Floats) -> Fit:
    first, squares, signs = first_averages(moves)[SIGNED], moves[:-1] ** 2, np.tanh(moves[:-1] / SIGN_WIDTH)

    def log_scale(each: Floats) -> Floats:
        signed = _average(squares * (1 - np.tanh(each[3]) * signs), expit(each[2]), first)
        return np.log(_reverting_variance(each, signed)) / 2

    mean, spread = REVERTING_PRIOR
    return fit_scale(log_scale, returns, mean, np.diag(spread**-2))


def _news(moves: Floats, reverting: Floats) -> list[Floats]:
    squares = moves * moves
    signed = squares * (1 - float(np.tanh(reverting[3])) * np.tanh(moves * (1 / SIGN_WIDTH)))
    return [squares, squares, squares, squares, moves, moves, signed]


def _average(news: Floats, rate: float, first: float) -> Floats:
    """The recursion a' = (1 - rate) a + rate x news, solved as a banded triangular system."""
    bands = np.full((2, len(news) + 1), rate - 1, order="F")
    return np.asarray(dtbsv(1, bands, np.append(first, rate * news), lower=1, diag=1, overwrite_x=1))


def _memory_scale(parameters: Floats, averages: Floats) -> Floats:
    weights = np.zeros((2, SIGNED), dtype=averages.dtype)
    weights[0, VARIANCES], weights[1, TRENDS] = np.exp(parameters[1:5]), parameters[5:] / TREND_SIZES / TREND_BOUND
    variance, trend = (weights @ averages[:SIGNED].reshape(SIGNED, -1)).reshape(2, *averages.shape[1:])
    size = float(np.exp(parameters[0])) + np.sqrt(variance)
    return np.asarray(size * np.exp(TREND_BOUND * np.tanh(trend / size)))


def _reverting_variance(parameters: Floats, signed: Floats) -> Floats:
    return float(np.exp(parameters[0])) + float(np.exp(parameters[1])) * signed
