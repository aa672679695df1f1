"""What the market says about money and time. Nothing else in pricing works out a forward or a discount factor.

    discount(t) = exp(-r t)        forward(t) = spot exp((r - q) t)

Here t is in years, and the rate r and the dividend yield q compound continuously.

>>> market = Market(100.0, FlatRates(rate=0.05, dividend_yield=0.01))
>>> round(float(market.forward(0.5)), 3), round(float(market.discount(0.5)), 4)
(102.02, 0.9753)
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, Protocol

import numpy as np

from models.market.expiry import Expiry
from models.series import Floats


class Calendar(Protocol):
    """The trading days from one valuation date."""

    as_of: date

    def date_after(self, steps: float) -> date: ...


class FlatRates(NamedTuple):
    rate: float = 0.0
    dividend_yield: float = 0.0

    @property
    def carry(self) -> float:
        return self.rate - self.dividend_yield


class StepsAhead(NamedTuple):
    """One entry for each close through an expiry."""

    years: Floats
    """From the valuation date."""
    growth: Floats
    """log(forward / spot)."""
    weights: Floats
    """The variance of the move to that close, as a share of an ordinary step's."""


@dataclass(frozen=True)
class Market:
    spot: float
    rates: FlatRates = FlatRates()  # noqa: RUF009
    """Read directly only where a method knows nothing but flat rates: a network's key, and the exercise rule."""
    calendar: Calendar | None = None
    vol: float | None = None
    """The trader's own mark for each contract's at-the-forward implied volatility."""
    vol_shift: float = 0.0
    """Added to that volatility, after `vol`."""

    @property
    def marks_volatility(self) -> bool:
        return self.vol is not None or self.vol_shift != 0

    def discount(self, years: Floats | float) -> Floats:
        return np.asarray(np.exp(-self.rates.rate * years))

    def growth(self, years: Floats | float) -> Floats:
        """log(forward / spot)."""
        return np.asarray(self.rates.carry * years)

    def forward(self, years: Floats | float) -> Floats:
        return np.asarray(self.spot * np.exp(self.growth(years)))

    def steps_ahead(self, expiry: Expiry, closes: int) -> StepsAhead:
        """Unknown holidays make the steps fractional. They are then shared evenly among a whole number of `closes`."""
        shares = np.arange(1, closes + 1) / closes
        years = expiry.years * shares
        if self.calendar and expiry.by_date:
            days = [(self.calendar.date_after(steps) - self.calendar.as_of).days for steps in expiry.steps * shares]
            years[:-1] = np.minimum(np.array(days[:-1]) / 365, expiry.years)
        return StepsAhead(years, self.growth(years), np.full(closes, expiry.steps / closes))

    def bumped(self, spot: float = 0.0, rate: float = 0.0, dividend_yield: float = 0.0) -> "Market":
        """After a relative move of the spot, and parallel shifts of the two rates."""
        rates = FlatRates(self.rates.rate + rate, self.rates.dividend_yield + dividend_yield)
        return replace(self, spot=self.spot * (1 + spot), rates=rates)
