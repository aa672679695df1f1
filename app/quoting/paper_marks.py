"""Vanillas by the paper's method: a network for each payoff and maturity, reported as it is."""

import numpy as np
from sqlalchemy import Connection

from app import wording
from app.calendars.maturities import Expiry
from app.errors import Notice
from app.quoting.grid import Greeks, Grid, Marks, Scenarios
from app.quoting.library import Library
from app.quoting.paper_networks import network_terms, stored_networks
from app.quoting.valuation import Valuation
from models.numerics import black
from models.paper.model import PaperModel, ValueNetwork
from models.series import Floats

PARITY_TOLERANCE = 0.1
"""A call and a put may disagree by this share of the time value at the money: a tenth of the implied volatility."""

_NINETY_PERCENT = 1.645
_OUTSIDE = "The network's price lies outside the no-arbitrage bounds."
_OTHER_OUTSIDE = "The out-of-the-money option's price lies outside the no-arbitrage bounds."
_BROKEN_PARITY = "The call's network and the put's break put-call parity."


def default_maturities(model: PaperModel, usual: list[str]) -> list[str]:
    """V(t, S) reaches no further than its horizon."""
    return [f"{model.horizon_steps}bd"] if model.settings.value_network == "martingale" else usual


def paper_marks(connection: Connection, library: Library, model: PaperModel, valuation: Valuation, grid: Grid) -> Marks:
    # Implied volatility is read on the out-of-the-money side, so that side is priced even if it was not asked for.
    signs = np.concatenate([np.where(grid.strikes < grid.forwards, -1.0, 1.0), grid.signs], axis=-1)
    units, live = valuation.model_units, [index for index in np.ndindex(signs.shape) if grid.terms[index[0]].steps]
    wanted = []
    for m, k, t in live:
        strike = grid.strikes[m, k, 0] * units
        payoff = {"kind": "vanilla", "type": "call" if signs[m, k, t] > 0 else "put", "strike": float(f"{strike:.12g}")}
        wanted.append(network_terms(model, valuation, grid.terms[m], payoff, european=True))
    found = dict(zip(live, stored_networks(connection, library, valuation, wanted), strict=True))

    bumps = [1e-4] * len(grid.terms)
    for (m, _, _), network in found.items():
        bumps[m] = network.bump(grid.terms[m].steps)
    scenarios = [Scenarios(valuation.spot, bump, [term]) for bump, term in zip(bumps, grid.terms, strict=True)]
    prices = np.stack([_prices(m, each, valuation, grid, signs[m], found) for m, each in enumerate(scenarios)], axis=1)

    scale, moneyness = grid.discounts * grid.forwards, grid.strikes / grid.forwards
    time_values = prices[0] / scale - np.maximum(signs * (1 - moneyness), 0)
    deviations = black.implied_total_vol(time_values, moneyness)
    if model.settings.value_network == "v0":
        prices[3] = _a_day_later(valuation, grid, signs, deviations, prices[3])
    per_term = [each.greeks(prices[:, m, :, 1:]) for m, each in enumerate(scenarios)]
    greeks = Greeks(*np.stack(per_term, axis=1))
    deviation, notes = _honest(grid, time_values, deviations)
    errors, unsupported = np.full(signs.shape, np.nan), 0
    for (m, k, t), network in found.items():
        error = network.standard_error(valuation.spot * units) / units
        unsupported += bool(t and np.isnan(error))
        # V(t, S) knows its error at its horizon only.
        if abs(network.steps - grid.terms[m].steps) < 1e-6:
            errors[m, k, t] = error
    band = _band(moneyness, deviation, _NINETY_PERCENT * errors[..., 1:] / scale)
    return Marks(greeks, deviation, band, _warnings(model, valuation, grid, notes, unsupported), notes)


def _band(moneyness: Floats, deviation: Floats, margin: Floats) -> Floats:
    """An interval that reaches below intrinsic value ends at no volatility."""
    ends = black.otm_value(moneyness, deviation) + np.array([-margin, margin])
    return np.where(ends <= 0, 0.0, black.implied_total_vol(ends, moneyness))


def _prices(
    m: int,
    scenarios: Scenarios,
    valuation: Valuation,
    grid: Grid,
    signs: Floats,
    found: dict[tuple[int, ...], ValueNetwork],
) -> Floats:
    """(scenario, strike, type) at one maturity."""
    steps, years, units = scenarios.steps[:, 0], scenarios.years[..., None], valuation.model_units
    forwards = scenarios.spots[:, None, None] * np.exp(valuation.carry * years)
    prices = np.asarray(np.exp(-valuation.rate * years) * np.maximum(signs * (forwards - grid.strikes[m]), 0))
    for k, t in np.ndindex(signs.shape) if steps[0] else ():
        network = found[m, k, t]
        values = network.value(scenarios.spots * units, steps if network.spans_time else network.steps) / units
        prices[:, k, t] = np.where(steps > 0, values, prices[:, k, t])
    return prices


def _a_day_later(valuation: Valuation, grid: Grid, signs: Floats, deviations: Floats, expired: Floats) -> Floats:
    """V0 knows one maturity only, so its price runs down as Black's does at the same implied volatility."""
    clocks = Scenarios(valuation.spot, 0, grid.terms)
    (steps, later), years = clocks.steps[[0, 3], :, None, None], clocks.years[3, :, None, None]
    forwards = valuation.spot * np.exp(valuation.carry * years)
    otm = black.otm_value(grid.strikes / forwards, deviations * np.sqrt(later / np.maximum(steps, 1e-12)))
    prices = np.exp(-valuation.rate * years) * (forwards * otm + np.maximum(signs * (forwards - grid.strikes), 0))
    return np.where(later > 0, prices, expired)


def _honest(grid: Grid, time_values: Floats, deviations: Floats) -> tuple[Floats, dict[tuple[int, ...], str]]:
    """The out-of-the-money side's deviation, for each row whose own price agrees with it."""
    cheap, own = deviations[..., :1], deviations[..., 1:]
    gap = np.abs(time_values[..., 1:] - time_values[..., :1])
    live = np.array([term.steps > 0 for term in grid.terms])[:, None, None]
    faults = {
        _BROKEN_PARITY: gap > PARITY_TOLERANCE * black.otm_value(1.0, cheap),
        _OTHER_OUTSIDE: np.isnan(cheap) & ~np.isnan(own),
        _OUTSIDE: np.isnan(own),
    }
    notes = {tuple(index): note for note, where in faults.items() for index in np.argwhere(where & live).tolist()}
    return np.where(np.logical_or.reduce(list(faults.values())) | ~live, np.nan, cheap), notes


def paper_doubts(model: PaperModel, valuation: Valuation, terms: list[Expiry]) -> list[Notice]:
    """The model's own, once each. The shortest maturity and the longest have different ones."""
    live = [term.steps for term in terms if term.steps] or [0.0]
    spot = valuation.spot * valuation.model_units
    found = {each.reason: each for steps in (min(live), max(live)) for each in model.warnings(spot, steps)}
    return [wording.warning(each) for each in found.values()]


def _warnings(
    model: PaperModel, valuation: Valuation, grid: Grid, notes: dict[tuple[int, ...], str], unsupported: int
) -> list[Notice]:
    warnings = paper_doubts(model, valuation, grid.terms)
    if unsupported:
        message = (
            f"{unsupported} of these quotes rest on too few paying windows near this spot to measure their error, so "
            "they have no interval and may be far off. Train with method=spliced for such strikes."
        )
        warnings.append(Notice("few_windows", message))
    broken = sum(note == _BROKEN_PARITY for note in notes.values())
    cure = "They have no implied volatility and must not be traded on; method=spliced is free of arbitrage."
    if len(notes) > broken:
        message = f"{len(notes) - broken} of these quotes rest on a price outside the no-arbitrage bounds. {cure}"
        warnings.append(Notice("outside_bounds", message))
    if broken:
        warnings.append(Notice("parity_broken", f"{broken} of these quotes break put-call parity. {cure}"))
    return warnings
