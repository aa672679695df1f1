"""Calls and puts as arrays, and the figures that follow from their implied volatility (Black, 1976).

With forward F, discount factor D, strike K, total volatility v = implied volatility x sqrt(years), and S the spot less
the value of any cash dividends:

    d1 = log(F / K) / v + v / 2
    vega = D F n(d1) sqrt(years)        bs_delta = +-(D F / S) N(+-d1)        bs_gamma = D F n(d1) / (S^2 v)
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from models.errors import Finding
from models.market import Expiry, Market
from models.numerics import black
from models.pricing.greeks import POINT, Greeks
from models.series import Floats

GREEK_COLUMNS = (
    *("delta", "gamma", "theta", "vega", "bs_delta", "bs_gamma"),
    *("vol_decay", "held_delta", "held_gamma", "rho", "yield_rho"),
)
COLUMNS = "strike", "price", "implied_vol", "price_low", "price_high", "vol_low", "vol_high", *GREEK_COLUMNS, "error"
_DIGITS = 12
"""Intervals and Greeks mean nothing past these, and a client parses short numbers much faster."""


@dataclass(frozen=True)
class VanillaGrid:
    """Axes run expiry, strike, type, and an array has length 1 on those it does not vary along.

    `signs` is 1 for a call and -1 for a put.
    """

    expiries: Sequence[Expiry]
    strikes: Floats
    signs: Floats
    forwards: Floats
    discounts: Floats
    net_spots: Floats
    """The spot less the dividends to each expiry."""

    @classmethod
    def of(cls, market: Market, expiries: Sequence[Expiry], strikes: Floats, signs: Floats) -> "VanillaGrid":
        """`strikes` has a row for each expiry. A sign of 0 asks for the side that is out of the money."""
        years, strikes = np.array([each.years for each in expiries])[:, None, None], strikes[..., None]
        net_spots = np.array([market.net_spot(each) for each in expiries])[:, None, None]
        forwards = net_spots * np.exp(market.rates.growth(years))
        signs = np.where(signs, signs, np.where(strikes < forwards, -1.0, 1.0))
        return cls(expiries, strikes, signs, forwards, market.discount(years), net_spots)

    @property
    def cheap_signs(self) -> Floats:
        return np.where(self.strikes < self.forwards, -1.0, 1.0)


@dataclass(frozen=True)
class VanillaResults:
    """A pricer's answer for a grid. `total_vol` is NaN where there is no implied volatility."""

    price: Floats
    greeks: Greeks[Floats]
    total_vol: Floats
    band: Floats
    """The two total volatilities that bound its 90% interval, stacked."""
    warnings: list[Finding]
    price_error: Floats | float = 0.0
    vol_error: float = 0.0
    """The numerical error is the sum of these: one in price, and one as a share of implied volatility."""
    notes: dict[tuple[int, ...], Finding] = field(default_factory=dict)
    """By index in the grid, a reason for a missing implied volatility that only the pricer knows."""
    paths: int | None = None

    def note(self, grid: VanillaGrid, index: tuple[int, ...]) -> Finding:
        live = grid.expiries[index[0]].steps
        return self.notes.get(index) or (Finding("price_on_a_bound") if live else Finding("no_step_left"))

    def table(self, grid: VanillaGrid) -> Floats:
        """One grid for each of `COLUMNS`, with NaN where there is no such figure."""
        price, total_vol, table = self.price, self.total_vol, np.empty((len(COLUMNS), *grid.signs.shape))
        root_years = np.sqrt([expiry.years or math.nan for expiry in grid.expiries])[:, None, None]
        moneyness, scale = grid.strikes / grid.forwards, grid.discounts * grid.forwards
        total_vols = np.concatenate([total_vol[None], self.band])
        values, vols = scale * black.otm_value(moneyness, total_vols), total_vols / root_years
        # About the price itself, which rounding or a network that breaks parity keeps from being Black's exactly.
        table[0], table[1], table[2], table[3:5], table[5:7] = (
            grid.strikes,
            price,
            vols[0],
            price + (values[1:] - values[0]),
            vols[1:],
        )
        d1 = total_vol / 2 - np.log(moneyness) / total_vol
        density = scale * black.density(d1)
        spot = grid.net_spots
        greeks = _settled(grid, self.greeks)._asdict() | {
            "vega": density * (root_years * POINT),
            "bs_delta": grid.signs * scale / spot * ndtr(grid.signs * d1),
            "bs_gamma": density / (spot * spot * total_vol),
        }
        for number, name in enumerate(GREEK_COLUMNS, COLUMNS.index("delta")):
            table[number] = greeks[name]
        table[-1] = self.price_error + np.fmax(self.vol_error * density * total_vol, 0)
        power = 10.0 ** (_DIGITS - np.ceil(np.log10(np.abs(table[3:]) + 1e-290)))
        table[3:] = np.rint(table[3:] * power) / power + 0.0
        table[3], table[4] = np.minimum(table[3], price), np.maximum(table[4], price)
        if np.isnan(total_vol).any():
            # A price with no time value is its own interval.
            certain = np.isnan(table[2])
            for index in self.notes:
                certain[index] = False
            table[3:5] = np.where(certain, price, table[3:5])
        return table


def _settled(grid: VanillaGrid, greeks: Greeks[Floats]) -> Greeks[Floats]:
    """With no step left a price is its kinked payoff, whose slope a bump would smear."""
    if all(expiry.steps for expiry in grid.expiries):
        return greeks
    done = np.array([not expiry.steps for expiry in grid.expiries])[:, None, None]
    in_money = np.heaviside(grid.signs * (grid.forwards - grid.strikes), 0.5)
    delta = grid.signs * in_money * grid.discounts * grid.forwards / grid.net_spots
    exact: dict[str, Floats | float] = {"delta": delta, "held_delta": delta, "gamma": 0.0, "held_gamma": 0.0}
    return greeks._replace(**{name: np.where(done, value, getattr(greeks, name)) for name, value in exact.items()})
