"""What the market says about money and time. Nothing else in pricing works out a forward or a discount factor.

    discount(t) = exp(-r(t) t)
    forward(t) = (spot - sum of discount(t_i) dividend_i through t) exp((r(t) - q(t)) t)

Here t is in years, and r and q are the zero rate and yield of `rates`. A dividend or an event belongs to an expiry if
its date is that expiry's or earlier.

>>> market = Market(100.0, FlatRates(rate=0.05, dividend_yield=0.01))
>>> round(market.forward(Expiry("6m", None, steps=126, years=0.5)), 3), round(float(market.discount(0.5)), 4)
(102.02, 0.9753)
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from models.errors import ModelError
from models.market.events import Event
from models.market.expiry import Expiry
from models.market.rates import FlatRates, Rates
from models.series import Floats

_ROUNDING = 1e-9
_LEAST_NET_SPOT = 0.01
"""Dividends must leave this share of the spot, so that a bumped spot still covers them."""


class Calendar(Protocol):
    """The trading days from one valuation date."""

    as_of: date
    steps_per_day: float

    def days_until(self, steps: Floats) -> Floats:
        """In calendar days, to the open day that lies nearest to each."""

    def weighted(self, steps: Floats) -> Floats:
        """The variance of so many steps, in average steps. One that follows a closure has more than its share."""


class Dividend(NamedTuple):
    date: date
    """The ex-date."""
    years: float
    amount: float


class Shift(NamedTuple):
    """A scenario: a relative move of the spot, and what is added to the volatility and to every rate."""

    spot: float = 0.0
    vol_shift: float = 0.0
    rate_shift: float = 0.0


Dated = TypeVar("Dated", Dividend, Event)


class StepsAhead(NamedTuple):
    """One entry for each close through an expiry."""

    years: Floats
    """From the valuation date."""
    growth: Floats
    """log(forward / spot)."""
    drops: Floats
    """The part of `growth` that is due to the ex-dates so far."""
    weights: Floats
    """The variance of the ordinary move to that close, as a share of an average step's."""
    events: list[tuple[int, float]]
    """For each event, its close and the variance of its log return."""


@dataclass(frozen=True)
class Market:
    spot: float
    rates: Rates = FlatRates()  # noqa: RUF009
    calendar: Calendar | None = None
    vol: float | None = None
    """The trader's own mark for each contract's at-the-forward implied volatility."""
    vol_shift: float = 0.0
    """Added to that volatility, after `vol`."""
    dividends: tuple[Dividend, ...] = ()
    events: tuple[Event, ...] = ()
    """Those of each that are still to come, in order. They need a calendar."""
    price_limit: float | None = None
    """The furthest that a close may lie from the one before, as a share of it."""
    passed: float = 0.0
    """The years by which `after` has moved time on."""

    @property
    def marks_volatility(self) -> bool:
        return self.vol is not None or self.vol_shift != 0

    @property
    def is_flat(self) -> bool:
        """Whether two rates say all there is, as in the markets that a network learns."""
        return isinstance(self.rates, FlatRates) and not self.dividends and not self.events

    def through(self, expiry: Expiry) -> "Market":
        """With only what bears on that expiry, which may leave it flat."""
        if self.is_flat:
            return self
        first, *others = self.rates.segments(expiry.years)
        dividends, events = _until(self.dividends, expiry), _until(self.events, expiry)
        return replace(self, rates=self.rates if others else first, dividends=dividends, events=events)

    def after(self, years: float) -> "Market":
        """When so much time has passed. No ex-date or event has, since theta leaves them out."""
        return replace(self, rates=self.rates.after(years), passed=self.passed + years) if years else self

    def bumped(self, spot: float = 0.0, rate: float = 0.0, dividend_yield: float = 0.0) -> "Market":
        """After a relative move of the spot, and parallel shifts of the two rates. Dividends keep their amounts."""
        return replace(self, spot=self.spot * (1 + spot), rates=self.rates.bumped(rate, dividend_yield))

    def shifted(self, shift: Shift) -> "Market":
        return replace(self.bumped(shift.spot, shift.rate_shift), vol_shift=self.vol_shift + shift.vol_shift)

    def discount(self, years: Floats | float) -> Floats:
        return np.asarray(np.exp(-self.rates.interest(years)))

    def dividends_value(self, expiry: Expiry) -> float:
        due = _until(self.dividends, expiry)
        return float(self._present_values(due).sum()) if due else 0.0

    def net_spot(self, expiry: Expiry) -> float:
        """The spot less the dividends through that expiry."""
        if (value := self.dividends_value(expiry)) > (1 - _LEAST_NET_SPOT) * self.spot:
            last = _until(self.dividends, expiry)[-1].date
            raise ModelError("dividends_exceed_spot", value=value, through=last, spot=self.spot)
        return self.spot - value

    def forward(self, expiry: Expiry) -> float:
        return float(self.net_spot(expiry) * np.exp(self.rates.growth(expiry.years)))

    def events_until(self, expiry: Expiry) -> tuple[Event, ...]:
        return _until(self.events, expiry)

    def ordinary_steps(self, expiry: Expiry, steps: Floats | None = None) -> Floats:
        """The variance of its steps, or of these, in average steps, less that of the days that its events replace."""
        steps = np.asarray(expiry.steps, float) if steps is None else steps
        if self.calendar is None:
            return steps
        found = self.calendar.weighted(steps)
        if events := self.events_until(expiry):
            starts, ends = self.calendar.weighted(np.array([each.steps for each in events])).T
            found = found - (found[..., None].clip(starts, ends) - starts).sum(-1)
        return np.where(np.abs(found) < _ROUNDING, 0.0, found)

    def steps_ahead(self, expiry: Expiry, closes: int) -> StepsAhead:
        """Unknown holidays make the steps fractional. They are then shared evenly among a whole number of `closes`.

        In a market that has been moved on, `expiry` is what is left, and the closes are the last of today's.
        """
        shares, gone = np.arange(closes + 1) / closes, expiry.steps * self.passed / (expiry.years or 1)
        edges, years = gone + expiry.steps * shares, expiry.years * shares[1:]
        ordinary = self.ordinary_steps(expiry, edges)
        # As in `Expiry.after`, the variance runs down evenly.
        left, weights = ordinary[-1] * expiry.steps / (edges[-1] or 1), np.diff(ordinary)
        weights[weights < _ROUNDING] = 0
        weights = weights * (left / weights.sum()) if weights.any() else weights + left / closes
        drops, events = np.zeros(closes), []
        if self.calendar and expiry.date and (expiry.by_date or self.dividends or self.events):
            as_of = self.calendar.as_of
            days = np.minimum(self.calendar.days_until(edges[1:-1].clip(0)), (expiry.date - as_of).days)

            def close_of(day: date) -> int:
                return int(days.searchsorted((day - as_of).days))

            if expiry.by_date:
                dated = days / 365 - self.passed
                years[:-1] = np.where(edges[1:-1] > 0.5, dated.clip(0, expiry.years), years[:-1])
            if due := _until(self.dividends, expiry):
                paid = np.bincount([close_of(each.date) for each in due], self._present_values(due), closes)
                drops = np.log1p(-paid.cumsum() / self.spot)
            events = [(close_of(each.date), each.variance) for each in self.events_until(expiry)]
        return StepsAhead(years, self.rates.growth(years) + drops, drops, weights, events)

    def _present_values(self, dividends: tuple[Dividend, ...]) -> Floats:
        years, amounts = np.array([each[1:] for each in dividends]).T
        return np.asarray(amounts * self.discount(np.maximum(years - self.passed, 0)))


def _until(dated: tuple[Dated, ...], expiry: Expiry) -> tuple[Dated, ...]:
    return tuple(each for each in dated if expiry.date and each.date <= expiry.date) if dated else ()
