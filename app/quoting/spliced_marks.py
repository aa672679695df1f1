"""Vanillas from a spliced version's V0 network."""

import numpy as np

from app import wording
from app.errors import Notice
from app.quoting.grid import Grid, Marks, Scenarios
from app.quoting.valuation import Valuation
from models.numerics import black
from models.spliced.model import SplicedModel


def spot_bump(valuation: Valuation) -> float:
    """Relative, and small beside one step's move even for a pegged currency."""
    return min(1e-3, valuation.book.version.step_volatility / 10)


def spliced_marks(model: SplicedModel, valuation: Valuation, grid: Grid) -> Marks:
    scenarios = Scenarios(valuation.spot, spot_bump(valuation), grid.terms)
    at_close = valuation.book.state(valuation.row)
    states = model.moved(at_close, scenarios.spots / valuation.close, valuation.request.hold_state)
    steps, growth = np.minimum(scenarios.steps, model.max_steps), valuation.carry * scenarios.years
    forwards = (scenarios.spots[:, None] * np.exp(growth))[..., None, None]
    moneyness = grid.strikes / forwards
    count, features = len(grid.terms), model.dynamics.features(states)
    law = model.law_of_features(features.repeat(count, axis=0), steps.ravel(), growth.ravel())
    otm = law.otm_values(moneyness.reshape(4 * count, -1)).reshape(moneyness.shape)

    discounts = np.exp(-valuation.rate * scenarios.years)[..., None, None]
    time_value, gain = discounts * forwards * otm, discounts * (forwards - grid.strikes)
    prices = time_value + np.maximum(grid.signs * gain, 0)
    # Parity makes gamma the same on both sides, and the cheap side has no intrinsic value to round it away.
    cheap = time_value + np.maximum(np.where(gain[0] > 0, -gain, gain), 0)

    deviation = black.implied_total_vol(otm[0], moneyness[0])
    band = np.array(model.vol_band(states[0], steps[0], moneyness[0, ..., 0], deviation[..., 0]))[..., None] * deviation
    found = model.warnings(states[0], valuation.carry, valuation.request.hold_state, features[0])
    warnings = [wording.warning(each) for each in found]
    if (longest := max(term.steps for term in grid.terms)) > model.max_steps:
        message = (
            f"The calendar counts {longest:.0f} steps to the last expiry, and the version reaches {model.max_steps:.0f}"
            ", which was used instead. Check that the `calendar` and `steps_per_year` settings agree."
        )
        warnings.append(Notice("beyond_horizon", message))
    return Marks(scenarios.greeks(prices, cheap), deviation, band, warnings)
