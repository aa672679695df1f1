"""Volatility that comes in bursts: two families of forecast, each built on exponentially weighted averages.

    a_i' = (1 - rate_i) a_i + rate_i news_i(x)
    T_c(x) = x / (1 + (x / c)^4)^(1/8)

A move x is a log return in units of the history's typical move. T_c tempers it: beyond c it counts as its square
root, so one freak day fades sooner and no path feeds on itself. Averages are (averages, ...), and moves are (...).
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.special import expit

from models.series import Floats

# Format, and judgements. Each floor keeps the log of an average finite when a price has stood still.
_EWMA_FLOOR, _GARCH_FLOOR = 0.01, 0.05
_LINEAR_TREND = 2  # standard deviations of a trend that `describe` passes before it compresses them


class EwmaParameters(NamedTuple):
    log_floor: float
    log_weights: Sequence[float]
    trend_slopes: Sequence[float]


class GarchParameters(NamedTuple):
    log_omega: float
    log_weight: float
    logit_rate: float
    artanh_asymmetry: float


@dataclass(frozen=True)
class Family(ABC):
    parameters: Floats
    """The family's named parameters in one row, as they are fitted and stored."""
    initial_variance: float
    weight: float = 1.0
    """Its weight in the blend of variances."""

    powers: ClassVar[tuple[int, ...]]
    """The power of the move in each average."""

    @property
    @abstractmethod
    def rates(self) -> list[float]: ...

    @abstractmethod
    def news(self, moves: Floats) -> list[Floats]:
        """What each average takes from a move."""

    @abstractmethod
    def variance(self, averages: Floats) -> Floats:
        """Of the next move."""

    @abstractmethod
    def describe(self, averages: Floats) -> Floats:
        """The averages, in terms that act about linearly on log volatility."""

    def averages(self, moves: Floats) -> Floats:
        """Before the first move and after each. The recursion is solved as a banded triangular system."""
        rows = np.empty((len(self.powers), len(moves) + 1))
        for row, news, rate, power in zip(rows, self.news(moves), self.rates, self.powers, strict=True):
            row[0], row[1:] = self.initial_variance if power == 2 else 0, rate * news
            row[:] = dtbsv(1, np.full((2, len(row)), rate - 1, order="F"), row, lower=1, diag=1)
        return rows

    def absorb(self, averages: Floats, moves: Floats, *, elapsed: bool) -> None:
        """Adds one move to each column, in place. A move that took no time makes nothing older fade."""
        if not elapsed:
            # A quote's few states are quicker all at once, and a batch of paths row by row.
            averages += (np.array(self.news(moves)).T * self.rates).T
            return
        for row, rate, news in zip(averages, self.rates, self.news(moves), strict=True):
            row *= 1 - rate
            row += rate * news


@dataclass(frozen=True)
class MultiscaleEwma(Family):
    """Four variances V_i, averages of T(x)^2, and two trends R_j, averages of T(x) over their standard deviation.

        s = floor + sqrt(sum_i weight_i V_i)
        sqrt(v) = s exp(B tanh(sum_j slope_j R_j / (B s)))

    The slowest variance is a long-run level that follows the market, and negative slopes give a downward skew. It is
    akin to the model of Guyon and Lekeufack (2023), Volatility is (mostly) path-dependent.

    >>> parameters = EwmaParameters(np.log(0.5), np.log([0.25] * 4), trend_slopes=[-0.05, 0])
    >>> no_trend = np.array([4.0, 4, 4, 4, 0, 0])
    >>> MultiscaleEwma(np.hstack(parameters), initial_variance=1).variance(no_trend).round(6).item()  # (0.5 + 2)^2
    6.25
    """

    powers = (2, 2, 2, 2, 1, 1)
    # Format, and judgements. The weights that go with them were measured: see `priors`.
    HALF_LIVES: ClassVar = (4, 12, 70, 500, 4, 25)  # a week to two years of days; each one more slows every path
    TREND_BOUND: ClassVar = 0.7  # B: trends at most double or halve volatility
    LARGE_MOVE: ClassVar = 5.0  # c: higher follows a crash more closely, and fattens long maturities' tails

    @cached_property
    def rates(self) -> list[float]:
        return [1 - 0.5 ** (1 / each) for each in self.HALF_LIVES]

    def news(self, moves: Floats) -> list[Floats]:
        tempered = _tempered(moves, self.LARGE_MOVE)
        return [tempered * tempered] * 4 + [tempered] * 2

    def variance(self, averages: Floats) -> Floats:
        floor, loadings = self._loadings
        sums = loadings.astype(averages.dtype, copy=False) @ averages.reshape(len(averages), -1)
        variance, trend = sums.reshape(2, *averages.shape[1:])
        size = floor + np.sqrt(variance)
        return np.asarray(size * size * np.exp(2 * self.TREND_BOUND * np.tanh(trend / size)))

    def describe(self, averages: Floats) -> Floats:
        variances, trends = averages[:4], averages[4:]
        recent = np.sqrt((variances[1] + variances[2]) / 2 + _EWMA_FLOOR)
        scores = (trends.T / self._trend_sizes).T / recent
        return np.concatenate([np.log(variances + _EWMA_FLOOR), np.arcsinh(scores / _LINEAR_TREND)])

    @cached_property
    def _loadings(self) -> tuple[float, Floats]:
        """The floor, and the (2, 6) matrix that gives both sums in one product."""
        (log_floor,), log_weights, trend_slopes = np.split(self.parameters, [1, 5])
        loadings = np.zeros((2, len(self.powers)))
        loadings[0, :4], loadings[1, 4:] = np.exp(log_weights), trend_slopes / self._trend_sizes / self.TREND_BOUND
        return float(np.exp(log_floor)), loadings

    @cached_property
    def _trend_sizes(self) -> Floats:
        """The standard deviation of each trend under independent unit moves."""
        return np.array([(rate / (2 - rate)) ** 0.5 for rate in self.rates[4:]])


@dataclass(frozen=True)
class GjrGarch(Family):
    """Glosten, Jagannathan and Runkle (1993), with the sign of a move smoothed.

        v = omega + weight a,    news = T(x)^2 (1 - asymmetry tanh(x / SIGN_WIDTH))

    In the usual terms beta = 1 - rate, a rise has alpha = weight rate (1 - asymmetry), and a fall has
    alpha + gamma = weight rate (1 + asymmetry).

    >>> garch = GjrGarch(np.array(GarchParameters(np.log(0.1), np.log(0.9), 0, np.arctanh(0.5))), initial_variance=1)
    >>> garch.variance(garch.averages(np.array([-2.0]))).round(2)  # before and after a fall
    array([1.  , 3.25])
    """

    powers = (2,)
    # Format, and judgements.
    LARGE_MOVE: ClassVar = 9.0  # c: high enough to leave a true GARCH market nearly untouched
    SIGN_WIDTH: ClassVar = 0.3  # narrower is nearer to GJR's step, which would make gamma jump at the close

    @cached_property
    def rates(self) -> list[float]:
        return [float(expit(GarchParameters(*self.parameters).logit_rate))]

    def news(self, moves: Floats) -> list[Floats]:
        _, _, asymmetry = self._terms
        return [_tempered(moves, self.LARGE_MOVE) ** 2 * (1 - asymmetry * np.tanh(moves * (1 / self.SIGN_WIDTH)))]

    def variance(self, averages: Floats) -> Floats:
        omega, weight, _ = self._terms
        return np.asarray(omega + weight * averages[0])

    def describe(self, averages: Floats) -> Floats:
        return np.log(averages + _GARCH_FLOOR)

    @cached_property
    def _terms(self) -> tuple[float, float, float]:
        named = GarchParameters(*self.parameters)
        return float(np.exp(named.log_omega)), float(np.exp(named.log_weight)), float(np.tanh(named.artanh_asymmetry))


def _tempered(moves: Floats, large: float) -> Floats:
    excess = np.square(np.square(moves * (1 / large)))
    return np.asarray(moves / np.sqrt(np.sqrt(np.sqrt(1 + excess))))
