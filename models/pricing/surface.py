"""Prices from a spliced version's V0, which gives the law of the price at expiry in any state and at any maturity.

A trader's own volatility stretches that law: every move is multiplied by one factor, which multiplies the law's
quantile slopes and leaves the smile its shape. The factor is solved for at each expiry and in each scenario.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from models.errors import Finding
from models.market import Expiry, Market
from models.numerics import black
from models.pricing.base import DeclinedError, Model
from models.pricing.greeks import (
    HELD_DOWN,
    HELD_UP,
    LOG_STRETCHES,
    QUIET,
    SCENARIOS,
    TODAY,
    VOL_BUMP,
    VOL_DOWN,
    VOL_UP,
    Scenarios,
)
from models.pricing.vanillas import VanillaGrid, VanillaResults
from models.series import Floats
from models.spliced.model import SplicedModel
from models.spliced.surface.law import Law
from models.spliced.uncertainty.bands import NINETY_PERCENT

VOL_LOW, VOL_HIGH, TILT_UP, TILT_DOWN, VOL_ERROR, TILT_ERROR = VARIANTS = range(len(SCENARIOS), len(SCENARIOS) + 6)
"""Of today's market: volatility at each end of its interval; the smile tilted each way within that interval; and
volatility, then the tilt, off by V0's numerical error."""
SCENARIO_OF_ROW = [*SCENARIOS, *[TODAY] * len(VARIANTS)]
"""For the rows of a `Smiles`."""

_WELL_KNOWN = 1.5
"""In standard deviations: the reach over which a version checks its V0 against simulation."""
_ROUNDS, _MISS = 8, 1e-4
"""Volatility is nearly proportional to the stretch, so each round gains a digit or two. A fixed count is smooth."""


def spot_bump(model: Model[SplicedModel], market: Market) -> float:
    """Relative, and small beside one step's move even for a pegged currency or a low mark."""
    marked = abs((market.vol or math.inf) + market.vol_shift) / model.trained.series.steps_per_year**0.5
    return min(1e-3, model.trained.step_volatility / 10, max(marked / 10, 1e-7))


def scenario_states(model: Model[SplicedModel], spots: Floats) -> Floats:
    """(scenarios, d), given the spot of each."""
    dynamics, ratios = model.trained.learned.dynamics, spots / model.close
    if model.hold_state:
        return dynamics.moved(model.state, ratios, True)
    # A close enters the state net of carry.
    ratios[QUIET] *= math.exp(-dynamics.volatility.drift)
    states = dynamics.moved(model.state, ratios, False)
    states[HELD_UP : HELD_DOWN + 1, 1:] = states[TODAY, 1:]
    states[QUIET] += dynamics.fading(model.state)
    states[QUIET, 0] = states[TODAY, 0]
    return states


def at_the_forward(law: Law) -> Floats:
    """(b,): the total volatility there."""
    return black.total_vol_at_the_forward(law.otm_values(np.ones((len(law), 1)))[:, 0])


def marked_stretches(law: Law, years: Floats, market: Market) -> Floats:
    """(b,): the factors on every move that give each law the market's `vol` and `vol_shift`."""
    stretches = np.ones(len(law))
    if not market.marks_volatility:
        return stretches
    found, root_years = at_the_forward(law), np.sqrt(years)
    live = (found > 0) & (years > 0)
    wanted = (found if market.vol is None else market.vol * root_years) + market.vol_shift * root_years
    if (wanted[live] <= 0).any():
        lowest = (wanted[live] / root_years[live]).min() - market.vol_shift
        raise DeclinedError("volatility_not_positive", vol_shift=market.vol_shift, vol=lowest)
    with np.errstate(all="ignore"):
        for _ in range(_ROUNDS):
            stretches[live] *= wanted[live] / found[live]
            found = at_the_forward(law.stretched(stretches))
        if not (np.abs(found[live] / wanted[live] - 1) < _MISS).all():
            raise DeclinedError("volatility_out_of_reach", vol=(wanted[live] / root_years[live]).max())
    return stretches


def surface_warnings(
    model: Model[SplicedModel],
    market: Market,
    expiries: Sequence[Expiry],
    state: Floats,
    features: Floats | None = None,
) -> list[Finding]:
    learned, longest = model.trained.learned, max(expiries, key=lambda expiry: expiry.steps)
    found = learned.warnings(state, market.rates.through(longest.years).carry, model.hold_state, features)
    if longest.steps > learned.max_steps:
        found.append(Finding("beyond_surface", {"steps": longest.steps, "reach": learned.max_steps}))
    return found


def surface_vanillas(model: Model[SplicedModel], market: Market, grid: VanillaGrid) -> VanillaResults:
    learned, scenarios = model.trained.learned, Scenarios(market, grid.expiries, spot_bump(model, market), VOL_UP)
    states = scenario_states(model, scenarios.spots)
    # Unless volatility depends on the price, the held spots and the bumped rates share today's law.
    own = VOL_UP if learned.dynamics.uses_level else HELD_UP
    features, laws = learned.dynamics.features(states[:own]), _laws_of_rows(own, len(grid.expiries))
    steps = np.minimum(scenarios.ordinary_steps[:own], learned.max_steps)
    law = learned.law_of_features(features, steps, scenarios.growth[:own], scenarios.event_vols)
    if market.marks_volatility:
        law = law.stretched(marked_stretches(law, scenarios.years[:own].ravel(), market))
    forwards, discounts = scenarios.forwards[..., None, None], scenarios.discounts[..., None, None]
    moneyness = grid.strikes / forwards
    otm = law.otm_values(moneyness.reshape(len(laws), -1), laws).reshape(moneyness.shape)

    time_value, gain = discounts * forwards * otm, discounts * (forwards - grid.strikes)
    prices = time_value + np.maximum(grid.signs * gain, 0)
    # Parity makes gamma the same on both sides, and the cheap side has no intrinsic value to round it away.
    cheap = time_value + np.maximum(np.where(gain[TODAY] > 0, -gain, gain), 0)
    total_vol = black.implied_total_vol(otm[TODAY], moneyness[TODAY])
    band = vol_band(learned, states[TODAY], scenarios, moneyness[TODAY], total_vol)
    warnings = surface_warnings(model, market, grid.expiries, states[TODAY], features[TODAY])
    greeks = scenarios.greeks(prices, curved=cheap)
    return VanillaResults(prices[TODAY], greeks, total_vol, band, warnings, vol_error=learned.value_error)


@lru_cache(maxsize=64)
def _laws_of_rows(own: int, expiries: int) -> NDArray[np.intp]:
    """For each scenario and expiry, when only the first `own` scenarios have laws."""
    scenarios = np.arange(VOL_UP)[:, None]
    return np.ravel(expiries * np.where(scenarios < own, scenarios, TODAY) + np.arange(expiries))


def vol_band(
    learned: SplicedModel, state: Floats, scenarios: Scenarios, moneyness: Floats, total_vol: Floats
) -> Floats:
    """(2, expiries, strikes, 1): the total volatilities at the ends of the 90% interval."""
    return np.asarray(
        _band_factors(learned, state, scenarios, moneyness[..., 0], total_vol[..., 0])[..., None] * total_vol
    )


def _band_factors(
    learned: SplicedModel, state: Floats, scenarios: Scenarios, moneyness: Floats, total_vol: Floats
) -> Floats:
    """(2, expiries, strikes). Ordinary moves and events err apart, each in proportion to its share of the variance."""
    steps = np.minimum(scenarios.ordinary_steps[TODAY], learned.max_steps)
    factors = np.array(learned.vol_band(state, steps, moneyness, total_vol))
    if scenarios.event_vols is None or scenarios.event_errors is None:
        return factors
    ordinary = at_the_forward(learned.law(state[None], steps[None], scenarios.growth[:1]))
    shares = (scenarios.event_vols / np.maximum(np.hypot(scenarios.event_vols, ordinary), 1e-300))[:, None] ** 2
    logs = np.hypot((1 - shares) * np.log(factors[1]), shares * NINETY_PERCENT * scenarios.event_errors[:, None])
    return np.asarray(np.exp([-logs, logs]))


class Smiles:
    """V0 at one expiry, in every scenario and then in every variant of today's market."""

    def __init__(self, model: Model[SplicedModel], market: Market, expiry: Expiry, share_of_day: float = 1.0) -> None:
        self._learned = model.trained.learned
        self.scenarios = Scenarios(market, [expiry], spot_bump(model, market), share_of_day=share_of_day)
        self.states = scenario_states(model, self.scenarios.spots)
        self.forwards, self.discounts = (
            self.scenarios.forwards[SCENARIO_OF_ROW, 0],
            self.scenarios.discounts[SCENARIO_OF_ROW, 0],
        )
        steps = np.minimum(self.scenarios.ordinary_steps[:, 0], self._learned.max_steps)
        law = self._learned.law(self.states, steps, self.scenarios.growth[:, 0], self.scenarios.event_vols)
        stretches = marked_stretches(law, self.scenarios.years[:, 0], market) * np.exp(LOG_STRETCHES)
        self._law, self.stretch = law.stretched(stretches), float(stretches[TODAY])
        self.total_vols = at_the_forward(self._law)
        self.vol_change = float(self.total_vols[VOL_UP] - self.total_vols[VOL_DOWN]) / expiry.years**0.5
        # The width by which jumps are smoothed and smiles tilted. Released prices of digitals rest on this form.
        self.width = max(2.5 * float(self._law.otm_values(np.ones((len(SCENARIOS), 1)))[TODAY, 0]), 1e-9)

    def otm_values(self, strikes: Floats) -> Floats:
        """(rows, strikes), over the forward."""
        every = strikes / self.scenarios.forwards
        values, moneyness = self._law.otm_values(every)[SCENARIO_OF_ROW], every[:1]
        total_vol = black.implied_total_vol(values[:1], moneyness)
        low, high = self._log_band(moneyness, total_vol)
        tilt, error = np.tanh(np.log(every[TODAY]) / (2 * self.width)), np.full_like(low, self._learned.value_error)
        logs = np.array([0 * low, low, high, tilt * (high - low) / 2, tilt * (low - high) / 2, error, tilt * error])
        others = black.otm_value(moneyness, total_vol * np.exp(logs))
        values[VOL_LOW:] += np.where(np.isnan(total_vol), 0, others[1:] - others[0])
        return values

    def total_vols_at(self, strike: float) -> Floats:
        """(scenarios,): at the strike, or as far towards it as V0 has seen many paths go."""
        logs = np.log(strike / self.scenarios.forwards)
        moneyness = np.exp(logs / max(abs(logs[TODAY, 0]) / (_WELL_KNOWN * self.width), 1))
        found = black.implied_total_vol(self._law.otm_values(moneyness), moneyness)[:, 0]
        return found if np.isfinite(found).all() else self.total_vols

    def at_band(self, today: Floats, up: Floats, down: Floats) -> tuple[Floats, Floats]:
        """A value at the two ends of the interval of volatility, from those in TODAY, VOL_UP and VOL_DOWN."""
        low, high = self._band_shares
        return today + (down - today) * low, today + (up - today) * high

    @cached_property
    def _band_shares(self) -> list[float]:
        at_money = np.ones((1, 1))
        shares: list[float] = (np.abs(self._log_band(at_money, self.width * at_money)).ravel() / VOL_BUMP).tolist()
        return shares

    def _log_band(self, moneyness: Floats, total_vol: Floats) -> Floats:
        factors = _band_factors(self._learned, self.states[TODAY], self.scenarios, moneyness, total_vol)
        return np.asarray(np.log(factors)[:, 0])
