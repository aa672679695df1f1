"""Vega, rho and yield_rho by the paper's method, whose networks know one volatility and one pair of rates.

They are differences over the history's own windows: those that start nearest the spot, weighted by the pricing kernel.
Each close is recentred on its forward, or the windows' chance drift would pass for vega.
"""

import numpy as np

from models.market import Market
from models.paper.model import PaperModel
from models.paper.windows import whole_steps
from models.payoffs.path import Closes, Path
from models.pricing import lattice
from models.pricing.base import Model
from models.pricing.greeks import LOG_STRETCHES, POINT, VOL_BUMP, Scenarios
from models.pricing.trade import Trade, present_values

_NEAREST, _CARRY_BUMP = 4096, 0.1
"""The rates move the forward by a tenth of a standard deviation, which is wide enough for a payoff that jumps."""


def sensitivities(model: Model[PaperModel], market: Market, trade: Trade, steps: float) -> dict[str, float]:
    """In a flat market."""
    trained, expiry, closes = model.trained, trade.expiry, whole_steps(steps)
    windows = trained.learned.windows(trained.series, steps, rate=0.0, dividend_yield=0.0)
    near = np.argsort(np.abs(np.log(windows.spots / (market.spot * model.units))), kind="stable")[:_NEAREST]
    logs, weights = np.log(windows.prices(near) / windows.spots[near, None]).T, windows.kernel(near, closes)
    weights /= weights.sum()
    total_vol = float(np.sqrt((logs[-1] - logs[-1] @ weights) ** 2 @ weights))

    def value(log_stretch: float = 0.0, rate: float = 0.0, dividend_yield: float = 0.0) -> float:
        bumped, prices = market.bumped(0, rate, dividend_yield), np.exp(logs * np.exp(log_stretch))
        prices *= (np.exp(np.append(0, bumped.steps_ahead(expiry, closes).growth)) / (prices @ weights))[:, None]
        return float(np.sum(present_values(trade.payoff, Path.after(trade.state(bumped), Closes(prices))) * weights))

    shift, vol_change = _CARRY_BUMP * total_vol / expiry.years, 2 * np.sinh(VOL_BUMP) * total_vol / expiry.years**0.5
    found = {
        "vega": (value(VOL_BUMP) - value(-VOL_BUMP)) / vol_change * POINT,
        "rho": (value(rate=shift) - value(rate=-shift)) / (2 * shift) * POINT,
        "yield_rho": (value(dividend_yield=shift) - value(dividend_yield=-shift)) / (2 * shift) * POINT,
    }
    if (right := trade.payoff.early_exercise()) is None:
        return found
    scenarios = Scenarios(market, [expiry], 1e-4)
    early = scenarios.greeks(lattice.premiums(right, scenarios, total_vol * np.exp(LOG_STRETCHES)), vol_change)
    return {name: held + float(getattr(early, name)) for name, held in found.items()}
