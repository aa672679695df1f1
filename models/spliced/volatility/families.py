"""Volatility that comes in bursts: two families of forecast, each built on exponentially weighted averages.

    a_i' = (1 - rate_i) a_i + rate_i news_i
    T_c(u) = (1 + (u / c^2)^2)^(-1/8)

A move x is a log return in units of the history's typical move, and u is its square, or that of `ranges`. The factor
T_c tempers both: a move beyond c counts as its square root, so one freak day fades sooner and no path feeds on itself.
Averages are (averages, ...), and moves are (...).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import expit

from models.numerics.averages import rate_of, running_average
from models.series import Floats
from models.spliced.volatility.ranges import RangeNews

# Format, and judgements. Each floor keeps the log of an average finite when a price has stood still.
EWMA_FLOOR, GARCH_FLOOR = 0.01, 0.05
LINEAR_TREND = 2  # standard deviations of a trend that `describe` passes before it compresses them
_TRENDS, RECENT = 2, 1  # how many trends there are, and the entry of V_2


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
    def averages(self, moves: Floats, ranges: Floats) -> Floats:
        """Along a history: before the first move and after each."""

    @abstractmethod
    def news(self, averages: Floats, moves: Floats, sigma: Floats | None) -> list[Floats]:
        """What each average takes from a move to come, of scale `sigma`. That is None if it took no time."""

    @abstractmethod
    def variance(self, averages: Floats) -> Floats:
        """Of the next move."""

    @abstractmethod
    def describe(self, averages: Floats) -> Floats:
        """The averages, in terms that act about linearly on log volatility."""

    def absorb(self, averages: Floats, moves: Floats, sigma: Floats | None) -> None:
        """Adds one move to each column, in place. A move that took no time makes nothing older fade."""
        if sigma is None:
            # A quote's few states are quicker all at once, and a batch of paths row by row.
            averages += (np.array(self.news(averages, moves, None)).T * self.rates).T
            return
        for row, rate, news in zip(averages, self.rates, self.news(averages, moves, sigma), strict=True):
            row *= 1 - rate
            row += rate * news

    def _filtered(self, entry: int, news: Floats) -> Floats:
        """One average along a history."""
        return running_average(news, self.rates[entry], self.initial_variance if self.powers[entry] == 2 else 0)


@dataclass(frozen=True, kw_only=True)
class MultiscaleEwma(Family):
    """Variances V_i, averages of u T(u)^2, and two trends R_j, averages of x T(u) over their standard deviation.

        s = floor + sqrt(sum_i weight_i V_i)
        sqrt(v) = s exp(B tanh(sum_j slope_j R_j / (B s)))

    The floor draws volatility back towards the history's level, and a negative slope gives a downward skew. It is akin
    to the model of Guyon and Lekeufack (2023), Volatility is (mostly) path-dependent.

    A jump out of a calm says less about the coming year than its square suggests. So a move is also tempered beyond
    `large_surprise` recent deviations: 1 / c^4 gains 1 / (large_surprise^2 V_2)^2. A lasting storm soon raises V_2,
    and is then believed in full.

    >>> parameters = np.hstack(EwmaParameters(np.log(0.5), np.log([0.5, 0.25, 0.25]), trend_slopes=[-0.05, 0]))
    >>> shape = {"half_lives": np.array([2, 12, 90, 6, 25]), "large_surprise": 3}
    >>> ewma = MultiscaleEwma(parameters, initial_variance=1, outlooks=np.eye(3), **shape)
    >>> ewma.variance(np.array([4.0, 4, 4, 0, 0])).round(6).item()  # with no trend, (0.5 + 2)^2
    6.25
    """

    half_lives: Floats
    """In steps: of the variances from fast to slow, and then of the trends."""
    large_surprise: float
    outlooks: Floats
    """(variances, variances): the means of the variances that `describe` gives the logs of, one a row."""
    ranges: RangeNews | None = None

    # Format, and judgements.
    TREND_BOUND: ClassVar = 0.7  # B: trends at most double or halve volatility
    LARGE_MOVE: ClassVar = 5.0  # c: higher follows a crash more closely, and fattens long maturities' tails

    @cached_property
    def powers(self) -> tuple[int, ...]:
        return (2,) * (len(self.half_lives) - _TRENDS) + (1,) * _TRENDS

    @cached_property
    def rates(self) -> list[float]:
        return list(map(rate_of, self.half_lives.tolist()))

    def averages(self, moves: Floats, ranges: Floats) -> Floats:
        squares = self.ranges.observed(moves, ranges) if self.ranges else moves * moves
        news = self._news(moves, squares, self._recent_before(squares))
        return np.array([self._filtered(entry, each) for entry, each in enumerate(news)])

    def news(self, averages: Floats, moves: Floats, sigma: Floats | None) -> list[Floats]:
        squares = self.ranges.expected(moves, sigma) if self.ranges else moves * moves
        return self._news(moves, squares, averages[RECENT])

    def variance(self, averages: Floats) -> Floats:
        floor, loadings = self.loadings
        sums = loadings.astype(averages.dtype, copy=False) @ averages.reshape(len(averages), -1)
        variance, trend = sums.reshape(2, *averages.shape[1:])
        size = floor + np.sqrt(variance)
        return np.asarray(size * size * np.exp(2 * self.TREND_BOUND * np.tanh(trend / size)))

    def describe(self, averages: Floats) -> Floats:
        variances, trends = averages[:-_TRENDS], averages[-_TRENDS:]
        recent = np.sqrt((variances[1] + variances[2]) / 2 + EWMA_FLOOR)
        scores = (trends.T / self.trend_sizes).T / recent
        outlooks = (variances.T @ self.outlooks.T.astype(averages.dtype)).T
        return np.concatenate([np.log(outlooks + EWMA_FLOOR), np.arcsinh(scores / LINEAR_TREND)])

    def _news(self, moves: Floats, squares: Floats, recent: Floats | float) -> list[Floats]:
        surprises = squares / (self.large_surprise**2 * (recent + EWMA_FLOOR))
        divisor = _root4(_excess(squares, self.LARGE_MOVE) + surprises * surprises)
        return [squares / divisor] * (len(self.powers) - _TRENDS) + [moves / np.sqrt(divisor)] * _TRENDS

    def _recent_before(self, squares: Floats) -> Floats | float:
        """V_2 before each move. It tempers its own news, so no linear solver can follow it."""
        if self.large_surprise == math.inf:
            return 1.0
        found, recent, rate = [], self.initial_variance, self.rates[RECENT]
        scaled, excesses = squares / self.large_surprise**2, _excess(squares, self.LARGE_MOVE)
        for square, size, excess in zip(squares.tolist(), scaled.tolist(), excesses.tolist(), strict=True):
            found.append(recent)
            surprise = size / (recent + EWMA_FLOOR)
            recent += rate * (square * (excess + surprise * surprise) ** -0.25 - recent)
        return np.array(found)

    @cached_property
    def loadings(self) -> tuple[float, Floats]:
        """The floor, and the (2, averages) matrix that gives both sums in one product."""
        (log_floor,), log_weights, trend_slopes = np.split(self.parameters, [1, -_TRENDS])
        loadings = np.zeros((2, len(self.powers)))
        loadings[0, :-_TRENDS] = np.exp(log_weights)
        loadings[1, -_TRENDS:] = trend_slopes / self.trend_sizes / self.TREND_BOUND
        return float(np.exp(log_floor)), loadings

    @cached_property
    def trend_sizes(self) -> Floats:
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

    def averages(self, moves: Floats, ranges: Floats) -> Floats:
        return self._filtered(0, self._news(moves))[None]

    def news(self, averages: Floats, moves: Floats, sigma: Floats | None) -> list[Floats]:
        return [self._news(moves)]

    def variance(self, averages: Floats) -> Floats:
        omega, weight, _ = self.terms
        return np.asarray(omega + weight * averages[0])

    def describe(self, averages: Floats) -> Floats:
        return np.log(averages + GARCH_FLOOR)

    def _news(self, moves: Floats) -> Floats:
        (_, _, asymmetry), squares = self.terms, moves * moves
        sides = 1 - asymmetry * np.tanh(moves * (1 / self.SIGN_WIDTH))
        return np.asarray(squares / _root4(_excess(squares, self.LARGE_MOVE)) * sides)

    @cached_property
    def terms(self) -> tuple[float, float, float]:
        named = GarchParameters(*self.parameters)
        return float(np.exp(named.log_omega)), float(np.exp(named.log_weight)), float(np.tanh(named.artanh_asymmetry))


def _excess(squares: Floats, large: float) -> Floats:
    """1 / T^8"""
    return np.asarray(1 + np.square(squares * (1 / large**2)))


def _root4(values: Floats) -> Floats:
    return np.asarray(np.sqrt(np.sqrt(values)))
