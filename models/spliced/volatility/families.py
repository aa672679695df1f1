"""Volatility that comes in bursts: two families of forecast, each built on exponentially weighted averages.

    a_i' = (1 - rate_i) a_i + rate_i news_i
    T_c(u) = (1 + (u / c^2)^2)^(-1/8)

A move x is a log return in units of the history's typical move, and u is its square, or that of `ranges`. The factor
T_c tempers both: a move beyond c counts as its square root, so one freak day fades sooner and no path feeds on itself.
Averages are (averages, ...), and moves are (...).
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
from models.spliced.volatility.ranges import RangeNews

# Format, and judgements. Each floor keeps the log of an average finite when a price has stood still.
_EWMA_FLOOR, _GARCH_FLOOR = 0.01, 0.05
_LINEAR_TREND = 2  # standard deviations of a trend that `describe` passes before it compresses them
_TRENDS = 2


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

    @property
    @abstractmethod
    def powers(self) -> tuple[int, ...]:
        """The power of the move in each average."""

    @property
    @abstractmethod
    def rates(self) -> list[float]: ...

    @abstractmethod
    def observed_news(self, moves: Floats, ranges: Floats) -> list[Floats]:
        """What each average takes from a step of the history."""

    @abstractmethod
    def expected_news(self, moves: Floats, sigma: Floats | None) -> list[Floats]:
        """The same for a step to come, of scale `sigma`. That is None for a move that took no time."""

    @abstractmethod
    def variance(self, averages: Floats) -> Floats:
        """Of the next move."""

    @abstractmethod
    def describe(self, averages: Floats) -> Floats:
        """The averages, in terms that act about linearly on log volatility."""

    def averages(self, moves: Floats, ranges: Floats) -> Floats:
        """Before the first move and after each. The recursion is solved as a banded triangular system."""
        rows = np.empty((len(self.powers), len(moves) + 1))
        for row, news, rate, power in zip(
            rows, self.observed_news(moves, ranges), self.rates, self.powers, strict=True
        ):
            row[0], row[1:] = self.initial_variance if power == 2 else 0, rate * news
            row[:] = dtbsv(1, np.full((2, len(row)), rate - 1, order="F"), row, lower=1, diag=1)
        return rows

    def absorb(self, averages: Floats, moves: Floats, sigma: Floats | None) -> None:
        """Adds one move to each column, in place. A move that took no time makes nothing older fade."""
        if sigma is None:
            # A quote's few states are quicker all at once, and a batch of paths row by row.
            averages += (np.array(self.expected_news(moves, None)).T * self.rates).T
            return
        for row, rate, news in zip(averages, self.rates, self.expected_news(moves, sigma), strict=True):
            row *= 1 - rate
            row += rate * news


@dataclass(frozen=True, kw_only=True)
class MultiscaleEwma(Family):
    """Variances V_i, averages of u T(u)^2, and two trends R_j, averages of x T(u) over their standard deviation.

        s = floor + sqrt(sum_i weight_i V_i)
        sqrt(v) = s exp(B tanh(sum_j slope_j R_j / (B s)))

    The floor draws volatility back towards the history's level, and a negative slope gives a downward skew. It is akin
    to the model of Guyon and Lekeufack (2023), Volatility is (mostly) path-dependent.

    >>> parameters = np.hstack(EwmaParameters(np.log(0.5), np.log([0.5, 0.25, 0.25]), trend_slopes=[-0.05, 0]))
    >>> ewma = MultiscaleEwma(parameters, 1, half_lives=np.array([2, 12, 90, 6, 25]), large_move=5)
    >>> ewma.variance(np.array([4.0, 4, 4, 0, 0])).round(6).item()  # with no trend, (0.5 + 2)^2
    6.25
    """

    half_lives: Floats
    """In steps: of the variances from fast to slow, and then of the trends."""
    large_move: float
    """c: higher follows a crash more closely, and fattens long maturities' tails."""
    ranges: RangeNews | None = None

    TREND_BOUND: ClassVar = 0.7  # B: trends at most double or halve volatility. Format, and a judgement

    @cached_property
    def powers(self) -> tuple[int, ...]:
        return (2,) * (len(self.half_lives) - _TRENDS) + (1,) * _TRENDS

    @cached_property
    def rates(self) -> list[float]:
        return [1 - 0.5 ** (1 / each) for each in self.half_lives.tolist()]

    def observed_news(self, moves: Floats, ranges: Floats) -> list[Floats]:
        return self._news(moves, self.ranges.observed(moves, ranges) if self.ranges else moves * moves)

    def expected_news(self, moves: Floats, sigma: Floats | None) -> list[Floats]:
        return self._news(moves, self.ranges.expected(moves, sigma) if self.ranges else moves * moves)

    def variance(self, averages: Floats) -> Floats:
        floor, loadings = self._loadings
        sums = loadings.astype(averages.dtype, copy=False) @ averages.reshape(len(averages), -1)
        variance, trend = sums.reshape(2, *averages.shape[1:])
        size = floor + np.sqrt(variance)
        return np.asarray(size * size * np.exp(2 * self.TREND_BOUND * np.tanh(trend / size)))

    def describe(self, averages: Floats) -> Floats:
        variances, trends = averages[:-_TRENDS], averages[-_TRENDS:]
        recent = np.sqrt((variances[1] + variances[2]) / 2 + _EWMA_FLOOR)
        scores = (trends.T / self._trend_sizes).T / recent
        return np.concatenate([np.log(variances + _EWMA_FLOOR), np.arcsinh(scores / _LINEAR_TREND)])

    def _news(self, moves: Floats, squares: Floats) -> list[Floats]:
        excess = _excess(squares, self.large_move)
        return [squares / excess] * (len(self.powers) - _TRENDS) + [moves / np.sqrt(excess)] * _TRENDS

    @cached_property
    def _loadings(self) -> tuple[float, Floats]:
        """The floor, and the (2, averages) matrix that gives both sums in one product."""
        (log_floor,), log_weights, trend_slopes = np.split(self.parameters, [1, -_TRENDS])
        loadings = np.zeros((2, len(self.powers)))
        loadings[0, :-_TRENDS] = np.exp(log_weights)
        loadings[1, -_TRENDS:] = trend_slopes / self._trend_sizes / self.TREND_BOUND
        return float(np.exp(log_floor)), loadings

    @cached_property
    def _trend_sizes(self) -> Floats:
        """The standard deviation of each trend under independent unit moves."""
        return np.array([(rate / (2 - rate)) ** 0.5 for rate in self.rates[-_TRENDS:]])


@dataclass(frozen=True)
class GjrGarch(Family):
    """Glosten, Jagannathan and Runkle (1993), with the sign of a move smoothed.

        v = omega + weight a,    news = x^2 T(x^2)^2 (1 - asymmetry tanh(x / SIGN_WIDTH))

    In the usual terms beta = 1 - rate, a rise has alpha = weight rate (1 - asymmetry), and a fall has
    alpha + gamma = weight rate (1 + asymmetry).

    >>> garch = GjrGarch(np.array(GarchParameters(np.log(0.1), np.log(0.9), 0, np.arctanh(0.5))), initial_variance=1)
    >>> garch.variance(garch.averages(np.array([-2.0]), ranges=np.array([np.nan]))).round(2)  # before and after a fall
    array([1.  , 3.25])
    """

    # Format, and judgements.
    LARGE_MOVE: ClassVar = 9.0  # c: high enough to leave a true GARCH market nearly untouched
    SIGN_WIDTH: ClassVar = 0.3  # narrower is nearer to GJR's step, which would make gamma jump at the close

    @property
    def powers(self) -> tuple[int, ...]:
        return (2,)

    @cached_property
    def rates(self) -> list[float]:
        return [float(expit(GarchParameters(*self.parameters).logit_rate))]

    def observed_news(self, moves: Floats, ranges: Floats) -> list[Floats]:
        return self.expected_news(moves, None)

    def expected_news(self, moves: Floats, sigma: Floats | None) -> list[Floats]:
        (_, _, asymmetry), squares = self._terms, moves * moves
        return [squares / _excess(squares, self.LARGE_MOVE) * (1 - asymmetry * np.tanh(moves * (1 / self.SIGN_WIDTH)))]

    def variance(self, averages: Floats) -> Floats:
        omega, weight, _ = self._terms
        return np.asarray(omega + weight * averages[0])

    def describe(self, averages: Floats) -> Floats:
        return np.log(averages + _GARCH_FLOOR)

    @cached_property
    def _terms(self) -> tuple[float, float, float]:
        named = GarchParameters(*self.parameters)
        return float(np.exp(named.log_omega)), float(np.exp(named.log_weight)), float(np.tanh(named.artanh_asymmetry))


def _excess(squares: Floats, large: float) -> Floats:
    """1 / T^2"""
    return np.asarray(np.sqrt(np.sqrt(1 + np.square(squares * (1 / large**2)))))
