"""The Greeks, and the bumped markets from which they come. Two sets each explain tomorrow's change in price:

    volatility responds:  dV = delta dS + gamma dS^2 / 2 + theta days + vol_decay
    volatility held:      dV = held_delta dS + held_gamma dS^2 / 2 + theta days + vega (change in volatility)

A move feeds the volatility state, which `delta` and `gamma` count. A close also makes the older moves in that state
fade, which is `vol_decay`. On average the two offset, so the held set leaves out both.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from models.market import DAY, Expiry, Market
from models.market.events import total_variance
from models.series import Floats

T = TypeVar("T", float, Floats)

POINT = 0.01
TODAY, UP, DOWN, LATER, QUIET, HELD_UP, HELD_DOWN, RATE, YIELD, VOL_UP, VOL_DOWN = SCENARIOS = range(11)
"""QUIET is after a close with no move. A vanilla's vega is Black's, so it needs only those before VOL_UP."""
VOL_BUMP = 0.08
"""Every move is scaled by this much, in logs. It is well inside what a network learns, and wide enough for paths."""
RATE_BUMP = 1e-6

_SPOT_SIGNS = np.array([0, 1, -1, 0, 0, 1, -1, 0, 0, 0, 0])
_IS = np.eye(len(SCENARIOS))[..., None]
LOG_STRETCHES = VOL_BUMP * (_IS[VOL_UP] - _IS[VOL_DOWN])[:, 0]


class Greeks(NamedTuple, Generic[T]):
    """Theta is per calendar day. Vega, rho and yield_rho are per point."""

    delta: T
    gamma: T
    theta: T
    vol_decay: T
    held_delta: T
    held_gamma: T
    vega: T
    rho: T
    yield_rho: T


def as_floats(greeks: Iterable[Floats | float]) -> Greeks[float]:
    # Adding 0 turns a negative zero into a plain one.
    return Greeks(*(float(each) + 0.0 for each in greeks))


def exercised(sign: float) -> Greeks[float]:
    """Of an option that is best exercised now."""
    return as_floats([0.0] * len(Greeks._fields))._replace(delta=sign, held_delta=sign)


class _OverTime(NamedTuple):
    """What no live spot changes."""

    later: list[Expiry]
    steps: Floats
    ordinary_steps: Floats
    years: Floats
    growth: Floats
    discounts: Floats
    dividends: Floats | float
    events: Floats | None


@lru_cache(maxsize=1024)
def _over_time(market: Market, expiries: tuple[Expiry, ...], count: int, share_of_day: float) -> _OverTime:
    later = [expiry.after(share_of_day * min(DAY, expiry.years)) for expiry in expiries]
    clocks = np.array([[(each.steps, each.years) for each in some] for some in (expiries, later)])
    steps, years = clocks[_IS[LATER, :count, 0].astype(np.intp)].transpose(2, 0, 1)
    ordinary = steps * (np.array([market.ordinary_steps(each) for each in expiries]) / np.maximum(steps[TODAY], 1e-300))
    passed, rates = years[TODAY] - years, market.rates
    interest, income = RATE_BUMP * years * _IS[[RATE, YIELD], :count]
    growth = rates.growth(years[TODAY]) - rates.growth(passed) + interest - income
    discounts = np.exp(rates.interest(passed) - rates.interest(years[TODAY]) - interest)
    dividends: Floats | float = 0.0
    if market.dividends:
        dividends = np.tile([market.dividends_value(each) for each in expiries], (count, 1))
        dividends[RATE] = [market.bumped(rate=RATE_BUMP).dividends_value(each) for each in expiries]
        dividends[LATER] /= market.discount(passed[LATER])
    events = np.array([total_variance(market.events_until(each)) for each in expiries]).T
    return _OverTime(later, steps, ordinary, years, growth, discounts, dividends, events if events.any() else None)


class Scenarios:
    """The first `count` of `SCENARIOS`, by small bumps. Tables are (scenarios, expiries).

    `bump` is relative to the spot. LATER lies `share_of_day` ahead, for a network that knows no more.
    """

    def __init__(
        self,
        market: Market,
        expiries: Sequence[Expiry],
        bump: float,
        count: int = len(SCENARIOS),
        share_of_day: float = 1.0,
    ) -> None:
        self.market, self._bump, self._share_of_day = market, bump, share_of_day
        timed = _over_time(replace(market, spot=1.0), tuple(expiries), count, share_of_day)
        self.later, self.steps, self.years, self.discounts = timed.later, timed.steps, timed.years, timed.discounts
        self.ordinary_steps = timed.ordinary_steps
        """Weighted for closures, and without the days of events."""
        self.growth = timed.growth
        """Before cash dividends."""
        self.event_vols: Floats | None = None if timed.events is None else timed.events[0] ** 0.5
        self.event_errors: Floats | None = None if timed.events is None else timed.events[1]
        """(expiries,) each: the total volatility of the events, and the standard error of its log."""
        self.spots = market.spot + market.spot * bump * _SPOT_SIGNS[:count]
        self.forwards = (self.spots[:, None] - timed.dividends) * np.exp(self.growth)

    def market_in(self, scenario: int) -> Market:
        rate, dividend_yield = RATE_BUMP * (scenario == RATE), RATE_BUMP * (scenario == YIELD)
        return self.market.bumped(self._bump * int(_SPOT_SIGNS[scenario]), rate, dividend_yield)

    def greeks(self, prices: Floats, vol_change: float = 1.0, curved: Floats | None = None) -> Greeks[Floats]:
        """From prices (scenarios, ...). `curved` has the same gammas, and less of a straight part to round them away.

        `vol_change` is the at-the-forward volatility in VOL_UP less that in VOL_DOWN.
        """
        move, change = self.market.spot * self._bump, list(prices - prices[TODAY])
        bend = change if curved is None else list(curved - curved[TODAY])
        return Greeks(
            delta=(change[UP] - change[DOWN]) / (2 * move),
            gamma=(bend[UP] + bend[DOWN]) / move**2,
            theta=change[LATER] / self._share_of_day,
            vol_decay=bend[QUIET],
            held_delta=(change[HELD_UP] - change[HELD_DOWN]) / (2 * move),
            held_gamma=(bend[HELD_UP] + bend[HELD_DOWN]) / move**2,
            vega=(change[VOL_UP] - change[VOL_DOWN]) * (POINT / vol_change) if len(prices) > VOL_UP else change[TODAY],
            rho=change[RATE] * (POINT / RATE_BUMP),
            yield_rho=change[YIELD] * (POINT / RATE_BUMP),
        )
