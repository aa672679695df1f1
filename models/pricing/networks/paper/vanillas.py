"""Vanillas by the paper's method. Nothing keeps its networks within bounds, and a breach is reported, not hidden."""

import numpy as np

from models.errors import Finding
from models.market import Market
from models.numerics import black
from models.paper.model import PaperModel
from models.pricing.base import Model
from models.pricing.greeks import LATER, RATE, TODAY, VOL_UP, YIELD, Greeks, Scenarios
from models.pricing.networks.paper.keys import Checked, network_key, stored
from models.pricing.vanillas import VanillaGrid, VanillaResults
from models.series import Floats
from models.spliced.uncertainty.bands import NINETY_PERCENT

PARITY_TOLERANCE = 0.1
"""A call and a put may disagree by this share of the time value at the money: a tenth of the implied volatility."""
SMALL_BUMP = 1e-4

Found = dict[tuple[int, ...], Checked]


def paper_vanillas(model: Model[PaperModel], market: Market, grid: VanillaGrid) -> VanillaResults:
    # Implied volatility is read on the out-of-the-money side, so that side is priced even if it was not asked for.
    signs = np.concatenate([grid.cheap_signs, grid.signs], axis=-1)
    units, live = model.units, [index for index in np.ndindex(signs.shape) if grid.expiries[index[0]].steps]
    keys = []
    for m, k, t in live:
        strike = float(f"{grid.strikes[m, k, 0] * units:.12g}")
        payoff = {"kind": "vanilla", "type": "call" if signs[m, k, t] > 0 else "put", "strike": strike}
        keys.append(network_key(model, market, grid.expiries[m], payoff, european=True))
    found: Found = dict(zip(live, stored(model, keys), strict=True))

    bumps = {m: each.network.bump(grid.expiries[m].steps) for (m, _, _), each in found.items()}
    scenarios = [Scenarios(market, [each], bumps.get(m, SMALL_BUMP), VOL_UP) for m, each in enumerate(grid.expiries)]
    prices = np.stack([_prices(m, each, units, grid, signs[m], found) for m, each in enumerate(scenarios)], axis=1)
    scale, moneyness = grid.discounts * grid.forwards, grid.strikes / grid.forwards
    time_values = prices[TODAY] / scale - np.maximum(signs * (1 - moneyness), 0)
    total_vols = black.implied_total_vol(time_values, moneyness)
    # A network knows one pair of rates, and V0 one maturity. In the others its price moves as Black's does.
    by_black = [RATE, YIELD, *[LATER] * (model.trained.learned.settings.value_network == "v0")]
    prices[by_black] = _blacks(market, grid, signs, total_vols, prices)[by_black]
    greeks = Greeks(*np.stack([each.greeks(prices[:, m, :, 1:]) for m, each in enumerate(scenarios)], axis=1))

    total_vol, notes = _agreed(grid, time_values, total_vols)
    errors, gaps, unsupported = np.full(signs.shape, np.nan), np.zeros(signs.shape), 0
    for (m, k, t), each in found.items():
        error, gaps[m, k, t] = each.network.standard_error(market.spot * units), each.gap(market.spot * units)
        unsupported += bool(t and np.isnan(error))
        # V(t, S) knows its error at its horizon only.
        if abs(each.network.steps - grid.expiries[m].steps) < 1e-6:
            errors[m, k, t] = error / units
    margin = NINETY_PERCENT * errors[..., 1:] / scale
    ends = black.otm_value(moneyness, total_vol) + np.array([-margin, margin])
    # An interval that reaches below intrinsic value ends at no volatility.
    band = np.where(ends <= 0, 0.0, black.implied_total_vol(ends, moneyness))
    warnings, price_error = _breaches(notes, unsupported), np.abs(gaps[..., 1:]) / units
    return VanillaResults(prices[TODAY, ..., 1:], greeks, total_vol, band, warnings, price_error, notes=notes)


def _prices(m: int, scenarios: Scenarios, units: float, grid: VanillaGrid, signs: Floats, found: Found) -> Floats:
    """(scenario, strike, type) at one expiry."""
    steps = scenarios.steps[:, 0]
    prices = scenarios.discounts[..., None] * np.maximum(signs * (scenarios.forwards[..., None] - grid.strikes[m]), 0)
    for k, t in np.ndindex(signs.shape) if steps[TODAY] else ():
        network = found[m, k, t].network
        values = network.value(scenarios.spots * units, steps if network.spans_time else network.steps) / units
        prices[:, k, t] = np.where(steps > 0, values, prices[:, k, t])
    return np.asarray(prices)


def _blacks(market: Market, grid: VanillaGrid, signs: Floats, total_vols: Floats, expired: Floats) -> Floats:
    """In each scenario, at today's implied volatility."""
    scenarios = Scenarios(market, grid.expiries, 0, VOL_UP)
    steps, forwards, discounts = (
        each[..., None, None] for each in (scenarios.steps, scenarios.forwards, scenarios.discounts)
    )
    otm = black.otm_value(grid.strikes / forwards, total_vols * np.sqrt(steps / np.maximum(steps[TODAY], 1e-12)))
    return np.where(steps > 0, discounts * (forwards * otm + np.maximum(signs * (forwards - grid.strikes), 0)), expired)


def _agreed(
    grid: VanillaGrid, time_values: Floats, total_vols: Floats
) -> tuple[Floats, dict[tuple[int, ...], Finding]]:
    """The out-of-the-money side's total volatility, for each row whose own price agrees with it."""
    cheap, own = total_vols[..., :1], total_vols[..., 1:]
    gap = np.abs(time_values[..., 1:] - time_values[..., :1])
    live = np.array([expiry.steps > 0 for expiry in grid.expiries])[:, None, None]
    faults = {
        Finding("call_and_put_disagree"): gap > PARITY_TOLERANCE * black.otm_value(1.0, cheap),
        Finding("other_side_outside_bounds"): np.isnan(cheap) & ~np.isnan(own),
        Finding("price_outside_bounds"): np.isnan(own),
    }
    notes = {tuple(index): note for note, where in faults.items() for index in np.argwhere(where & live).tolist()}
    return np.where(np.logical_or.reduce(list(faults.values())) | ~live, np.nan, cheap), notes


def _breaches(notes: dict[tuple[int, ...], Finding], unsupported: int) -> list[Finding]:
    broken = sum(note.reason == "call_and_put_disagree" for note in notes.values())
    counted = [
        Finding("quotes_on_few_windows", {"count": unsupported}),
        Finding("quotes_outside_bounds", {"count": len(notes) - broken}),
        Finding("quotes_break_parity", {"count": broken}),
    ]
    return [each for each in counted if each.facts["count"]]
