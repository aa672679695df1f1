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


@lru_cache(maxsize=64)
def _over_time(
    market: Market, expiries: tuple[Expiry, ...], count: int, share_of_day: float
) -> tuple[list[Expiry], Floats, Floats, Floats, Floats]:
    """The expiries in LATER, and each scenario's steps, years, growth and discounts. A live spot changes none."""
    later = [expiry.after(share_of_day * min(DAY, expiry.years)) for expiry in expiries]
    clocks = np.array([[(each.steps, each.years) for each in some] for some in (expiries, later)])
    steps, years = clocks[_IS[LATER, :count, 0].astype(np.intp)].transpose(2, 0, 1)
    interest, income = RATE_BUMP * years * _IS[[RATE, YIELD], :count]
    return later, steps, years, market.growth(years) + interest - income, market.discount(years) * np.exp(-interest)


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
        self.later, self.steps, self.years, self.growth, self.discounts = _over_time(
            replace(market, spot=1.0, calendar=None), tuple(expiries), count, share_of_day
        )
        self.spots = market.spot + market.spot * bump * _SPOT_SIGNS[:count]
        self.forwards = self.spots[:, None] * np.exp(self.growth)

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
