"""Out-of-sample errors on real closes: each price against what the option then cost to replicate."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from arch.data import nasdaq, sp500, wti
from scipy.special import ndtr

from app.prices.cleaning import clean
from app.prices.history import HistorySettings, ReadOptions
from app.prices.reader import read_prices
from benchmarks.accuracy.rivals import FilteredGarch, historical_values, trailing_sigma
from models.series import Floats, Series
from models.spliced.surface.direct import simulated_values
from models.spliced.training import train_dynamics

STEPS, DEVIATIONS = [21, 63], np.linspace(-1.5, 1.5, 7)
LEARNED, TESTED, EVERY = 2520, 1500, 15
FEWEST = 800


def bundled() -> dict[str, Series]:
    columns = {"S&P 500": sp500.load()["Adj Close"], "NASDAQ": nasdaq.load()["Adj Close"], "WTI": wti.load().iloc[:, 0]}
    return {name: Series.regular(column.dropna().to_numpy(), 252) for name, column in columns.items()}


def read(path: Path) -> Series:
    """Any file that the service accepts."""
    reading = read_prices(path.read_bytes(), ReadOptions())
    cleaned = clean(reading.history, HistorySettings(steps_per_year=reading.steps_per_year))
    return Series(cleaned.history.prices, cleaned.spans, cleaned.steps_per_year)


def score(series: Series) -> dict[str, float]:
    """Root mean square errors as ratios to historical volatility's. Nothing is refitted during the test."""
    series = series.between(max(len(series.prices) - LEARNED - TESTED, 0), len(series.prices) - 1)
    returns, rng = series.excess_returns, np.random.default_rng(0)
    cut = len(returns) - min(TESTED, 2 * len(returns) // 5)
    dynamics, garch = train_dynamics(series.between(0, cut)), FilteredGarch(returns, cut)
    states, misses = dynamics.states(series), []
    for close in range(cut, len(returns) - STEPS[-1], EVERY):
        if not (sigma := trailing_sigma(returns[:close])):
            continue
        sizes = sigma * np.sqrt(STEPS)[:, None]
        moneyness, future = np.exp(sizes * DEVIATIONS), series.prices[close:] / series.prices[close]
        costs = [hedged_payoff(future[: n + 1], strikes, sigma) for n, strikes in zip(STEPS, moneyness, strict=True)]
        values = [
            simulated_values(dynamics, states[close], STEPS, moneyness, carry=0, paths=16_000, rng=rng).values,
            garch.values(close, STEPS, moneyness, 16_000, rng),
            historical_values(returns[:close], STEPS, moneyness),
        ]
        misses.append((np.array(values) - costs) / sizes)
    ours, theirs, historical = np.sqrt(np.mean(np.square(misses), axis=(0, 2, 3)))
    return {"kernelquote": ours / historical, "garch": theirs / historical}


def hedged_payoff(path: Floats, strikes: Floats, sigma: float) -> Floats:
    """What an option pays, less the gains of Black's delta hedge. Parity makes it the same for a call and a put."""
    cost = np.maximum(path[-1] - strikes, 0) - np.maximum(1 - strikes, 0)
    for done, (price, later) in enumerate(pairwise(path)):
        deviation = sigma * np.sqrt(len(path) - 1 - done)
        cost -= (later - price) * ndtr(np.log(price / strikes) / deviation + deviation / 2)
    return cost
