"""The riskless rate r and the dividend yield q, flat or as curves. Both compound continuously.

A curve holds zero rates. Rate x years is linear between its points, so the forward rate is constant between them.
Before the first point and after the last, the zero rate is flat.

>>> Curve(years=(1, 2), rates=(0.01, 0.03)).accrued(np.array([0.5, 1.5, 3]))
array([0.005, 0.035, 0.09 ])
"""

from typing import NamedTuple

import numpy as np

from models.series import Floats

_SAME_RATE = 1e-10


class FlatRates(NamedTuple):
    rate: float = 0.0
    dividend_yield: float = 0.0

    @property
    def carry(self) -> float:
        return self.rate - self.dividend_yield

    def interest(self, years: Floats | float) -> Floats:
        """-log(discount factor)."""
        return np.asarray(self.rate * years)

    def growth(self, years: Floats | float) -> Floats:
        """log(forward / spot), before cash dividends."""
        return np.asarray(self.carry * years)

    def bumped(self, rate: float, dividend_yield: float) -> "FlatRates":
        return FlatRates(self.rate + rate, self.dividend_yield + dividend_yield)

    def after(self, years: float) -> "FlatRates":
        return self

    def through(self, years: float) -> "FlatRates":
        """The flat rates that give the same discount factor and forward there."""
        return self

    def segments(self, years: float) -> list["FlatRates"]:
        """The forward rates, for each stretch of that time over which they are constant."""
        return [self]


class Curve(NamedTuple):
    """`years` rise, from above 0."""

    years: tuple[float, ...]
    rates: tuple[float, ...]

    @classmethod
    def flat(cls, rate: float) -> "Curve":
        return cls((1.0,), (rate,))

    def accrued(self, years: Floats | float) -> Floats:
        """Rate x years."""
        inside = np.clip(years, self.years[0], self.years[-1])
        return np.asarray(np.interp(inside, self.years, np.multiply(self.rates, self.years)) * (years / inside))

    def bumped(self, shift: float) -> "Curve":
        return Curve(self.years, tuple(rate + shift for rate in self.rates))


class CurvedRates(NamedTuple):
    """Answers what `FlatRates` does. Time starts `start` years along the curves."""

    rate: Curve
    dividend_yield: Curve
    start: float = 0.0

    @classmethod
    def implied(cls, rate: Curve, spot: float, years: Floats, forwards: Floats) -> "CurvedRates":
        """With the yields that give these forwards."""
        yields = (rate.accrued(years) - np.log(forwards / spot)) / years
        return cls(rate, Curve(tuple(years.tolist()), tuple(yields.tolist())))

    def interest(self, years: Floats | float) -> Floats:
        return self._accrued(self.rate, years)

    def growth(self, years: Floats | float) -> Floats:
        return np.asarray(self.interest(years) - self._accrued(self.dividend_yield, years))

    def bumped(self, rate: float, dividend_yield: float) -> "CurvedRates":
        return CurvedRates(self.rate.bumped(rate), self.dividend_yield.bumped(dividend_yield), self.start)

    def after(self, years: float) -> "CurvedRates":
        """If the forward rates come true, so that the passing of time gains nobody anything."""
        return self._replace(start=self.start + years)

    def through(self, years: float) -> FlatRates:
        years = max(years, 1e-9)
        return FlatRates(*(float(self._accrued(each, years)) / years for each in (self.rate, self.dividend_yield)))

    def segments(self, years: float) -> list[FlatRates]:
        points = np.array([*self.rate.years, *self.dividend_yield.years]) - self.start
        edges = np.unique([0, *points[(points > 1e-6) & (points < years - 1e-6)].round(9), max(years, 1e-6)])
        rates = np.diff([self._accrued(each, edges) for each in (self.rate, self.dividend_yield)]) / np.diff(edges)
        changes = np.append(True, (np.abs(np.diff(rates)) > _SAME_RATE).any(axis=0))
        return [FlatRates(*each) for each in rates.T[changes].tolist()]

    def _accrued(self, curve: Curve, years: Floats | float) -> Floats:
        ahead = curve.accrued(years + self.start)
        return np.asarray(ahead - curve.accrued(self.start)) if self.start else ahead


Rates = FlatRates | CurvedRates
