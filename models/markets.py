"""Simulated markets whose true option prices are known: the paper's two, a flat one and one with volatility bursts.

>>> history = MARKETS["cir"].simulate(2520, 1 / 252, seed=0)
>>> MARKETS["cir"].otm_prices(history, history[-1] * np.array([0.9, 1.1]), steps=21, step_years=1 / 252).shape
(2,)
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from models.numerics.finite_differences import vanilla_prices
from models.series import Floats

PAPER_RATE = 0.019
PAPER_STEP_YEARS = 3e-3
PAPER_STEPS = 33
"""The paper's maturity of 0.1 years, in whole steps."""

Number = TypeVar("Number", float, Floats)

# Judgements, which trade the time of a simulation against its bias. CIR's and GLV's parameters are the paper's.
_SUBSTEP_YEARS = 7.5e-4  # a quarter of the paper's step
_TABLE_REACH, _TABLE_SPACING = 8.0, 1e-4  # in the log price


@dataclass(frozen=True, kw_only=True)
class Market(ABC):
    rate: float = PAPER_RATE

    @abstractmethod
    def simulate(self, steps: int, step_years: float, seed: int) -> Floats:
        """A real-world history of `steps + 1` prices that starts at 1."""

    @abstractmethod
    def otm_prices(self, history: Floats, strikes: ArrayLike, steps: int, step_years: float) -> Floats:
        """True present values at the history's end: of a put for a strike below the forward, else of a call."""


@dataclass(frozen=True, kw_only=True)
class Diffusion(Market):
    """dS / S = drift(S) dt + volatility(S) dB, the paper's equation (1)."""

    @abstractmethod
    def drift(self, spots: Floats) -> Floats: ...

    @abstractmethod
    def volatility(self, spots: Floats) -> Floats: ...

    def optimal_fraction(self, spots: Floats) -> Floats:
        """Theorem 1: the share of wealth that a log-utility investor holds in the underlying."""
        return (self.drift(spots) - self.rate) / self.volatility(spots) ** 2

    def simulate(self, steps: int, step_years: float, seed: int) -> Floats:
        """The scheme of `paths`. One long path cannot be vectorised, so it reads its coefficients from a table."""
        substeps, years = _subdivide(step_years)
        table = np.arange(-_TABLE_REACH, _TABLE_REACH, _TABLE_SPACING) + _TABLE_SPACING / 2
        means, deviations = (column.tolist() for column in self._log_move(np.exp(table), years))
        last, log, logs = len(table) - 1, 0.0, [0.0]
        for shocks in np.random.default_rng(seed).standard_normal((steps, substeps)).tolist():
            for shock in shocks:
                row = min(max(int((log + _TABLE_REACH) / _TABLE_SPACING), 0), last)
                log += means[row] + deviations[row] * shock
            logs.append(log)
        return np.exp(logs)

    def paths(self, spots: Floats, steps: int, step_years: float, seed: int) -> Floats:
        """Independent real-world paths, of shape (spots, steps + 1), by Euler substeps in the log price."""
        substeps, years = _subdivide(step_years)
        rng = np.random.default_rng(seed)
        columns = [spots]
        for _ in range(steps):
            for _ in range(substeps):
                mean, deviation = self._log_move(spots, years)
                spots = spots * np.exp(mean + deviation * rng.standard_normal(len(spots)))
            columns.append(spots)
        return np.stack(columns, axis=1)

    def otm_prices(self, history: Floats, strikes: ArrayLike, steps: int, step_years: float) -> Floats:
        years = steps * step_years
        prices = vanilla_prices(self.volatility, "otm", strikes=strikes, spots=history[-1], years=years, rate=self.rate)
        return prices.ravel()

    def _log_move(self, spots: Floats, years: float) -> tuple[Floats, Floats]:
        volatility = self.volatility(spots)
        return (self.drift(spots) - volatility**2 / 2) * years, volatility * np.sqrt(years)


@dataclass(frozen=True, kw_only=True)
class GeometricBrownian(Diffusion):
    mu: float = 0.08
    sigma: float = 0.25

    def drift(self, spots: Floats) -> Floats:
        return np.full_like(spots, self.mu, dtype=float)

    def volatility(self, spots: Floats) -> Floats:
        return np.full_like(spots, self.sigma, dtype=float)


@dataclass(frozen=True, kw_only=True)
class MeanReverting(Diffusion):
    """dS = speed (level - S) dt + volatility(S) S dB. The paper calls `speed` a, and `level` b."""

    speed: float
    level: float

    def drift(self, spots: Floats) -> Floats:
        return self.speed * (self.level - spots) / spots


@dataclass(frozen=True, kw_only=True)
class CoxIngersollRoss(MeanReverting):
    """dS = speed (level - S) dt + sigma sqrt(S) dB: Cox, Ingersoll and Ross (1985)."""

    speed: float = 0.1
    level: float = 1.3
    sigma: float = 0.2

    def volatility(self, spots: Floats) -> Floats:
        return self.sigma / np.sqrt(spots)


@dataclass(frozen=True, kw_only=True)
class GeneralisedLocalVolatility(MeanReverting):
    """Dupire's (1994) local volatility for a quadratic smile v(K) at one maturity T, and flat beyond two strikes.

    sigma(K)^2 = (v^2 + 2 r T v K v') / ((1 + d1 sqrt(T) K v')^2 + v T K^2 (v'' - d1 sqrt(T) v'^2))
    """

    speed: float = 3.0
    level: float = 0.98
    smile: tuple[float, float, float] = (2.681, -5.466, 2.981)
    smile_strikes: tuple[float, float] = (0.60, 1.33)
    smile_wings: tuple[float, float] = (0.667, 0.454)
    smile_years: float = 0.1

    def volatility(self, spots: Floats) -> Floats:
        (square, linear, constant), (lowest, highest), years = self.smile, self.smile_strikes, self.smile_years
        strike = np.clip(spots, lowest, highest)
        implied = (square * strike + linear) * strike + constant
        skew, curvature = strike * (2 * square * strike + linear), 2 * square * strike**2
        d1 = (years * (self.rate + implied**2 / 2) - np.log(strike)) / (implied * np.sqrt(years))
        tilt = d1 * np.sqrt(years) * skew
        numerator = implied * (implied + 2 * self.rate * years * skew)
        denominator = (1 + tilt) ** 2 + implied * years * (curvature - tilt * skew)
        return np.select([spots <= lowest, spots >= highest], self.smile_wings, np.sqrt(numerator / denominator))


@dataclass(frozen=True, kw_only=True)
class GjrGarch(Market):
    """Glosten, Jagannathan and Runkle (1993), with normal shocks and no risk premium.

    v' = omega + (alpha + gamma 1{x < 0}) x^2 + beta v, where omega makes `sigma` the long-run yearly volatility.
    The defaults are a judgement of what is typical of a stock.
    """

    sigma: float = 0.25
    alpha: float = 0.03
    gamma: float = 0.09
    beta: float = 0.905
    pricing_paths: int = 200_000

    def simulate(self, steps: int, step_years: float, seed: int) -> Floats:
        variance, moves = self.sigma**2 * step_years, [0.0]
        for shock in np.random.default_rng(seed).standard_normal(steps).tolist():
            moves.append(variance**0.5 * shock)
            variance = self._next_variance(variance, moves[-1], step_years)
        return np.asarray(np.exp(np.log1p(moves).cumsum() + self.rate * step_years * np.arange(steps + 1)))

    def variance_after(self, history: Floats, step_years: float) -> float:
        """The variance of the move that follows the history."""
        variance = self.sigma**2 * step_years
        for move in (history[1:] / history[:-1] * np.exp(-self.rate * step_years) - 1).tolist():
            variance = self._next_variance(variance, move, step_years)
        return variance

    def otm_prices(self, history: Floats, strikes: ArrayLike, steps: int, step_years: float) -> Floats:
        """By seeded simulation, with the sample's mean pinned to the forward."""
        rng = np.random.default_rng(0)
        variance = np.full(self.pricing_paths, self.variance_after(history, step_years))
        finals = np.ones(self.pricing_paths)
        for _ in range(steps):
            moves = np.sqrt(variance) * rng.standard_normal(self.pricing_paths)
            finals *= 1 + moves
            variance = self._next_variance(variance, moves, step_years)
        finals *= history[-1] / finals.mean()
        discounted = np.ravel(strikes) * np.exp(-self.rate * steps * step_years)
        return np.array([np.maximum(finals - k if k >= history[-1] else k - finals, 0).mean() for k in discounted])

    def _next_variance(self, variance: Number, move: Number, step_years: float) -> Number:
        floor = self.sigma**2 * step_years * (1 - self.alpha - self.gamma / 2 - self.beta)
        return floor + (self.alpha + self.gamma * (move < 0)) * move * move + self.beta * variance


def _subdivide(step_years: float) -> tuple[int, float]:
    substeps = max(round(step_years / _SUBSTEP_YEARS), 1)
    return substeps, step_years / substeps


CIR, GLV, GBM, GARCH = CoxIngersollRoss(), GeneralisedLocalVolatility(), GeometricBrownian(), GjrGarch()
MARKETS: dict[str, Market] = {"cir": CIR, "glv": GLV, "gbm": GBM, "garch": GARCH}
