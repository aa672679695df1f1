"""Contracts for tests, and what they pay written out plainly, with none of the product's payoff code."""

import numpy as np
import QuantLib as ql
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from models.spliced.paths import Paths


def post(api, symbol, *contracts, **market):
    return api.post(f"/v1/underlyings/{symbol}/quotes", json={"contracts": list(contracts), **market})


def sheet(api, symbol, *contracts, **market):
    response = post(api, symbol, *contracts, **market)
    assert response.status_code == 200, response.text
    return response.json()


def rows(api, symbol, *contracts, **market):
    return sheet(api, symbol, *contracts, **market)["quotes"]


def contract(kind, maturity="42bd", *, start=None, quantity=1, **terms):
    return {"payoff": {"kind": kind, **terms}, "maturity": maturity, "start": start, "quantity": quantity}


def plain_value(payoff, paths, rate, step_years, past=()):
    """Each path's present value. `paths` is (count, steps + 1) from the spot; `past` starts with the opening close."""
    years, first = (paths.shape[1] - 1) * step_years, past[0] if len(past) else paths[:, 0]
    closes = np.hstack([np.tile(np.asarray(past[1:], paths.dtype), (len(paths), 1)), paths[:, 1:]])
    last, sign, kind = closes[:, -1], {"call": 1, "put": -1}.get(payoff.get("type")), payoff["kind"]
    if kind == "snowball":
        every = payoff.get("observe_every", 21)
        out = np.column_stack([closes[:, every - 1 :: every] >= payoff["knock_out"], np.ones(len(paths), bool)])
        lasted = np.minimum((out.argmax(1) + 1) * every, closes.shape[1]) * step_years
        earns = out[:, :-1].any(1) | (closes.min(1) > payoff["knock_in"])
        paid = np.where(earns, payoff["coupon"] * lasted, np.minimum(last / payoff["initial"] - 1, 0))
        return paid * np.exp(-rate * (lasted - (closes.shape[1] * step_years - years)))
    if kind == "lookback":
        paid = last - np.minimum(closes.min(1), first) if sign > 0 else np.maximum(closes.max(1), first) - last
    elif kind == "digital":
        paid = payoff.get("cash", 1) * (sign * (last - payoff["strike"]) > 0)
    else:
        paid = np.maximum(sign * ((closes.mean(1) if kind == "asian" else last) - payoff["strike"]), 0)
    if kind == "barrier":
        up = payoff["direction"] == "up"
        touched = closes.max(1) >= payoff["barrier"] if up else closes.min(1) <= payoff["barrier"]
        paid = np.where(touched == (payoff["knock"] == "in"), paid, payoff.get("rebate", 0))
    return paid * np.exp(-rate * years)


def lognormal_paths(count, steps, sigma, carry, seed=0):
    """From 1, in antithetic pairs. `sigma` and `carry` are per step."""
    shocks = np.random.default_rng(seed).standard_normal((count // 2, steps))
    logs = np.cumsum(carry - sigma**2 / 2 + sigma * np.vstack([shocks, -shocks]), axis=1)
    return np.exp(np.pad(logs, ((0, 0), (1, 0))))


def normal_history(moves, sigma, seed=0):
    """Prices that end at 100, whose log returns are the normal law's quantiles in a random order."""
    shocks = np.random.default_rng(seed).permutation(ndtri((np.arange(moves) + 0.5) / moves))
    logs = np.append(0, np.cumsum(sigma * shocks / shocks.std()))
    return 100 * np.exp(logs - logs[-1])


def bermudan_gammas(spots, strike, steps, sigma, rate, parts=24):
    """Of a put, on a binomial tree that is wide enough to hold every spot. Rates are per step."""
    move, growth = sigma / parts**0.5, np.exp(rate / parts)
    up, wide = (
        (growth - np.exp(-move)) / (2 * np.sinh(move)),
        2 * int(np.abs(np.log(spots / strike)).max() / move / 2 + 4),
    )
    value = np.zeros(steps * parts + wide + 2)
    for node in range(steps * parts, -1, -1):
        prices = strike * np.exp(move * np.arange(-node - wide, node + wide + 1, 2))
        value = (up * value[1:] + (1 - up) * value[:-1]) / growth
        value = value if node % parts or not node else np.maximum(value, strike - prices)
    return np.interp(spots, prices[1:-1], np.diff(np.diff(value) / np.diff(prices)) * 2 / (prices[2:] - prices[:-2]))


def bermudan(side, spot, strike, steps, sigma, rate, dividend_yield):
    """By QuantLib's finite differences, exercised now or at any close. A step is a day, and rates are per step."""
    today, count = ql.Date(1, 1, 2030), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    curves = [ql.YieldTermStructureHandle(ql.FlatForward(today, 365 * each, count)) for each in (dividend_yield, rate)]
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), sigma * 365**0.5, count))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), *curves, volatility)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if side == "call" else ql.Option.Put, strike)
    values = []
    for first in (1, steps):
        option = ql.VanillaOption(payoff, ql.BermudanExercise([today + day for day in range(first, steps + 1)]))
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 4 * steps, 400))
        values.append(option.NPV())
    return {"price": max(values[0], payoff(spot)), "premium": values[0] - values[1]}


def spliced_paths(dynamics, state, count, steps, carry, seed=0, sigmas=None):
    """From 1, straight from a model's dynamics. `sigmas` (steps, count) is filled with the scale of each move."""
    rng, prices = np.random.default_rng(seed), np.ones((steps + 1, count), np.float32)
    for first in range(0, count, 2**14):
        own = prices[:, first : first + 2**14]
        paths = Paths(dynamics, np.tile(state, (own.shape[1], 1)), carry)
        for step in range(steps):
            if sigmas is not None:
                sigmas[step, first : first + 2**14] = paths.sigma
            own[step + 1] = own[step] * paths.step(rng.random(own.shape[1]))
    return prices.T


def by_convolution(payoff, spots, steps, vol, rate, dividend_yield, year=252):
    """A knock-out or a snowball at constant volatility, rolled back exactly on a fine grid: its value at `spots`."""
    sigma, snowball = vol / year**0.5, payoff["kind"] == "snowball"
    cell, taps = 0.25 / year**0.5 / 12, 90
    logs = cell * np.arange(-1400, 1401)
    grid, moves = 100 * np.exp(logs), cell * np.arange(-taps, taps + 1)
    law = np.exp(-0.5 * ((moves - (rate - dividend_yield) / year + sigma**2 / 2) / sigma) ** 2)
    law *= np.exp(-rate / year) / law.sum()

    def above(level):
        """The share of each cell."""
        return ((logs - np.log(level / 100)) / cell + 0.5).clip(0, 1)

    if snowball:
        value, knocked = (
            np.full_like(grid, payoff["coupon"] * payoff["life"] / year),
            np.minimum(grid / payoff["initial"] - 1, 0),
        )
        safe = above(payoff["knock_in"])
    else:
        value, knocked = np.maximum((grid - payoff["strike"]) * (1 if payoff["type"] == "call" else -1), 0), 0 * grid
        safe = 1 - above(payoff["barrier"]) if payoff["direction"] == "up" else above(payoff["barrier"])
    for step in range(steps, 0, -1):
        value = safe * value + (1 - safe) * knocked
        if snowball and not (steps - step) % 21 and steps - step < payoff["life"]:
            out = above(payoff["knock_out"])
            value, knocked = (
                each + out * (payoff["coupon"] * (payoff["life"] - steps + step) / year - each)
                for each in (value, knocked)
            )
        value, knocked = (np.correlate(np.pad(each, taps, "edge"), law) for each in (value, knocked))
    return CubicSpline(grid, value)(spots)


def exact_figures(payoff, spot, steps, vol=0.25, rate=0.04, dividend_yield=0.01):
    """By `by_convolution`. A snowball's life must be a whole number of observations."""

    def value(move=0.0, left=steps, more_vol=0.0, more_rate=0.0, more_yield=0.0):
        market = vol + more_vol, rate + more_rate, dividend_yield + more_yield
        return by_convolution(payoff | {"life": steps}, spot + np.array(move), left, *market)

    down, price, up = value([-0.05, 0, 0.05])
    return {
        "price": price,
        "delta": (up - down) / 0.1,
        "gamma": (up + down - 2 * price) / 0.05**2,
        "theta": (value(left=steps - 1) - value(left=steps + 1)) / 2 * 252 / 365,
        "vega": (value(more_vol=1e-3) - value(more_vol=-1e-3)) * 5,
        "rho": (value(more_rate=1e-4) - price) * 100,
        "yield_rho": (value(more_yield=1e-4) - price) * 100,
    }
