"""Volatility that comes in bursts: two families of forecast, each built on moving averages of the moves.

Moves are log returns in units of the history's typical move. Averages lie along the first axis.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.linalg.blas import dtbsv
from scipy.special import expit

from models.series import Floats


@dataclass(frozen=True)
class Family(ABC):
    parameters: Floats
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
        for row, rate, news in zip(averages, self.rates, self.news(moves), strict=True):
            if elapsed:
                row *= 1 - rate
            row += rate * news


@dataclass(frozen=True)
class MultiscaleEwma(Family):
    """A floor plus the root of a weighted sum of four variances, times a bounded function of two trends.

    The slowest variance is a long-run level that follows the market. The parameters are the logs of the floor and
    of the four weights, then the trends' slopes.
    """

    powers = (2, 2, 2, 2, 1, 1)
    HALF_LIVES: ClassVar = (4, 12, 70, 500, 4, 25)
    TREND_BOUND: ClassVar = 0.7
    LARGE_MOVE: ClassVar = 5.0

    @cached_property
    def rates(self) -> list[float]:
        return [1 - 0.5 ** (1 / each) for each in self.HALF_LIVES]

    def news(self, moves: Floats) -> list[Floats]:
        tempered = _tempered(moves, self.LARGE_MOVE)
        return [tempered * tempered] * 4 + [tempered] * 2

    def variance(self, averages: Floats) -> Floats:
        floor, weights = self._weights
        sums = weights.astype(averages.dtype, copy=False) @ averages.reshape(6, -1)
        variance, trend = sums.reshape(2, *averages.shape[1:])
        size = floor + np.sqrt(variance)
        return np.asarray(size * size * np.exp(2 * self.TREND_BOUND * np.tanh(trend / size)))

    def describe(self, averages: Floats) -> Floats:
        trends = (averages[4:].T / self._trend_sizes).T / np.sqrt((averages[1] + averages[2]) / 2 + 0.01)
        return np.concatenate([np.log(averages[:4] + 0.01), np.arcsinh(trends / 2)])

    @cached_property
    def _weights(self) -> tuple[float, Floats]:
        weights = np.zeros((2, 6))
        weights[0, :4] = np.exp(self.parameters[1:5])
        weights[1, 4:] = self.parameters[5:] / self._trend_sizes / self.TREND_BOUND
        return float(np.exp(self.parameters[0])), weights

    @cached_property
    def _trend_sizes(self) -> Floats:
        """The standard deviation of each trend under independent unit moves."""
        return np.array([(rate / (2 - rate)) ** 0.5 for rate in self.rates[4:]])


@dataclass(frozen=True)
class GjrGarch(Family):
    """GJR-GARCH: the variance returns to a fixed level at one speed, and falls count differently from rises.

    The parameters are the logs of the fixed variance and of the average's weight, the logit of its rate, and the
    artanh of the asymmetry.
    """

    powers = (2,)
    LARGE_MOVE: ClassVar = 9.0
    SIGN_WIDTH: ClassVar = 0.3
    """Falls turn into rises smoothly over this width, so that gamma has no jump at the close."""

    @cached_property
    def rates(self) -> list[float]:
        return [float(expit(self.parameters[2]))]

    def news(self, moves: Floats) -> list[Floats]:
        signs = np.tanh(moves * (1 / self.SIGN_WIDTH))
        return [_tempered(moves, self.LARGE_MOVE) ** 2 * (1 - self._terms[2] * signs)]

    def variance(self, averages: Floats) -> Floats:
        fixed, weight, _ = self._terms
        return np.asarray(fixed + weight * averages[0])

    def describe(self, averages: Floats) -> Floats:
        return np.log(averages + 0.05)

    @cached_property
    def _terms(self) -> list[float]:
        return [*np.exp(self.parameters[:2]).tolist(), float(np.tanh(self.parameters[3]))]


def _tempered(moves: Floats, large: float) -> Floats:
    """Beyond `large`, a move counts as its square root: one freak day fades sooner, and no path feeds on itself."""
    excess = np.square(np.square(moves * (1 / large)))
    return np.asarray(moves / np.sqrt(np.sqrt(np.sqrt(1 + excess))))
