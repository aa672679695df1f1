"""Errors against true prices, in markets where those are known."""

import numpy as np

from benchmarks.accuracy.rivals import FilteredGarch, historical_values
from models.markets import Diffusion, GjrGarch, Market
from models.numerics.black import implied_total_vol
from models.series import Floats, Series
from models.spliced.surface.direct import simulated_values, vol_points
from models.spliced.training import learn
from models.spliced.uncertainty.bands import state_coordinate
from models.spliced.uncertainty.bootstrap import estimate_bands

STEPS_PER_YEAR, YEARS = 252, 10
MONEYNESS = np.linspace(0.9, 1.1, 9)[None]


def score(market: Market, seed: int, steps: int) -> dict[str, float]:
    """Root mean square errors over the strikes, in volatility points, and how often intervals hold the truth."""
    prices = market.simulate(YEARS * STEPS_PER_YEAR, 1 / STEPS_PER_YEAR, seed)
    series, rng = Series.regular(prices, STEPS_PER_YEAR, market.rate), np.random.default_rng(seed)
    years, returns = np.array([steps / STEPS_PER_YEAR]), series.excess_returns
    paths = min(200_000, 20_000_000 // steps)
    strikes = MONEYNESS[0] * prices[-1] * np.exp(market.rate * years)
    truth = vol_points(market.otm_prices(prices, strikes, steps, 1 / STEPS_PER_YEAR) / prices[-1], MONEYNESS, years)

    learned = learn(series, "auto", rng)
    dynamics, state = learned.dynamics, learned.dynamics.states(series)[-1]
    ours = simulated_values(dynamics, state, [steps], MONEYNESS, carry=market.rate, paths=paths, rng=rng).values
    values = {
        "kernelquote": ours,
        "historical": historical_values(returns, [steps], MONEYNESS),
        "garch": FilteredGarch(returns, len(returns)).values(len(returns), [steps], MONEYNESS, paths, rng),
    }
    vols = {name: vol_points(each, MONEYNESS, years) for name, each in values.items()}
    vols["limit"] = truth * np.sqrt(np.mean((returns / _true_sigma(market, prices)) ** 2))

    bands = estimate_bands(dynamics, learned.candidates, series, "auto", 2 * STEPS_PER_YEAR, 1.0, rng, lambda _: None)
    place, deviation = float(state_coordinate(dynamics, state)), implied_total_vol(ours, MONEYNESS)
    low, high = (
        each * vols["kernelquote"] for each in bands.multipliers(place, np.array([steps]), MONEYNESS, deviation)
    )
    errors = {name: float(np.sqrt(np.mean((each - truth) ** 2))) for name, each in vols.items()}
    return errors | {"coverage": float(np.mean((low <= truth) & (truth <= high))), "width": float(np.mean(high - low))}


def _true_sigma(market: Market, prices: Floats) -> Floats:
    if isinstance(market, Diffusion):
        return market.volatility(prices[:-1]) / np.sqrt(STEPS_PER_YEAR)
    assert isinstance(market, GjrGarch)
    variances, step = [market.sigma**2 / STEPS_PER_YEAR], 1 / STEPS_PER_YEAR
    for move in Series.regular(prices[:-1], STEPS_PER_YEAR, market.rate).excess_returns.tolist():
        variances.append(market._next_variance(variances[-1], move, step))
    return np.sqrt(variances)
