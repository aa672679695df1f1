"""What a desk would run instead: for the same 200 options, and for a snowball."""

import numpy as np
import QuantLib as ql
from arch import arch_model

from benchmarks.speed.timing import MONEYNESS, STEPS


def garch_surface(closes, paths=100_000):
    """Fit GJR-GARCH with `arch`, then filtered historical simulation in NumPy, which is quicker than its own."""
    percent = 100 * np.diff(closes) / closes[:-1]
    fit = arch_model(percent, mean="Zero", o=1).fit(disp="off")
    base, any_move, fall, memory = fit.params

    def after(variance, move):
        return base + memory * variance + np.where(move < 0, any_move + fall, any_move) * move * move

    shocks, rng = fit.std_resid - fit.std_resid.mean(), np.random.default_rng(0)
    variance, price, rows = after(fit.conditional_volatility[-1] ** 2, percent[-1]), np.ones(paths), []
    for step in range(1, STEPS[-1] + 1):
        move = np.sqrt(variance) * rng.choice(shocks, paths)
        price *= 1 + move / 100
        variance = after(variance, move)
        if step in STEPS:
            rows.append([np.maximum((price - k) * (1 if k >= 1 else -1), 0).mean() for k in MONEYNESS])
    return rows


def quantlib_chain():
    """Black-Scholes prices and Greeks at one given volatility, in process."""
    rows = []
    for steps in STEPS:
        years = steps / 252
        for strike in MONEYNESS:
            payoff = ql.PlainVanillaPayoff(ql.Option.Call if strike >= 1 else ql.Option.Put, strike)
            black = ql.BlackCalculator(payoff, 1.0, 0.2 * years**0.5, 1.0)
            rows.append((black.value(), black.delta(1.0), black.gamma(1.0), black.theta(1.0, years), black.vega(years)))
    return rows


def snowball_script(paths=100_000, steps=315):
    """One running snowball under Black-Scholes, at three spots for a price, a delta and a gamma."""
    sigma, rate = 0.2 / 252**0.5, 0.03 / 252
    logs = np.random.default_rng(0).normal(rate - sigma**2 / 2, sigma, (paths, steps)).cumsum(axis=1)
    observed, lowest = np.exp(logs[:, 20::21]), np.exp(logs.min(axis=1))
    values = []
    for spot in (0.99, 1.0, 1.01):
        out = spot * observed >= 1.03
        ended = out.any(axis=1)
        lasted = np.where(ended, 21 * (out.argmax(axis=1) + 1), steps)
        earns = ended | (spot * lowest > 0.8)
        paid = np.where(earns, 0.15 * lasted / 252, np.minimum(spot * observed[:, -1] - 1, 0))
        values.append(np.mean(paid * np.exp(-rate * lasted)))
    return values
