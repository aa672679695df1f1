"""How far away an expiry is, on the two clocks that pricing needs."""

import datetime
from typing import NamedTuple

DAY = 1 / 365


class Expiry(NamedTuple):
    """`steps` says how far the price can move. `years` drives discounting and implied volatility.

    >>> Expiry("1y", None, steps=252, years=1.0).after(0.25).steps
    189.0
    """

    maturity: str
    """As it was written."""
    date: datetime.date | None
    steps: float
    years: float
    by_date: bool = False
    """Whether `years` counts the days to `date`. A maturity in steps or in years has a date only for show."""

    def after(self, years: float) -> "Expiry":
        """When so much time has passed. Steps run down evenly, so that theta does not jump over a weekend."""
        if years >= self.years:
            return Expiry(self.maturity, self.date, 0.0, 0.0)
        return Expiry(self.maturity, self.date, self.steps * (1 - years / self.years), self.years - years)
