"""The same 200 options by what a desk would run instead."""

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
