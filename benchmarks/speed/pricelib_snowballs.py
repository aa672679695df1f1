"""pricelib's snowballs under Black-Scholes: prints each setting's error and seconds a trade, as JSON.

It needs an older NumPy than ours, so it runs in an environment of its own and imports nothing from the project.
"""

import datetime
import json
import logging
import sys
import time

import numpy as np

# On import it would ask the internet for its latest version, and log the outcome.
sys.modules["requests"] = None
logging.disable()
import pricelib  # noqa: E402

TODAY, MARKET = datetime.date(2022, 1, 5), {"s": 100, "r": 0.03, "q": 0, "vol": 0.2}
TRADES, SEEDS = 10, 8
PATHS, NODES, FINEST = (4096, 8192, 16384, 32768, 65536), (200, 400, 800, 1600), 6400


def book(engine):
    """Terms like those of the service's book. The trades share the engine, and so its random numbers."""
    rng = np.random.default_rng(0)
    return [
        pricelib.StandardSnowball(
            s0=100,
            barrier_out=rng.uniform(101, 112),
            barrier_in=rng.uniform(65, 85),
            coupon_out=rng.uniform(0.08, 0.25),
            lock_term=1,
            start_date=TODAY,
            maturity=1.5,
            engine=engine,
        )
        for _ in range(TRADES)
    ]


def prices(engine):
    return np.array([trade.price() for trade in book(engine)]) / 100


def seconds_a_trade(engine):
    trades, start = book(engine), time.perf_counter()
    for trade in trades:
        trade.pv_and_greeks()
    return (time.perf_counter() - start) / TRADES


def monte_carlo(paths, method):
    """The error is the spread of a price over seeds."""

    def engine(seed):
        return pricelib.MCAutoCallableEngine(n_path=paths, rands_method=method, seed=seed, **MARKET)

    error = np.sqrt(np.var([prices(engine(seed)) for seed in range(1, SEEDS + 1)], axis=0, ddof=1).mean())
    return {"setting": f"{paths} paths", "error": error, "seconds": seconds_a_trade(engine(0))}


def finite_differences():
    """The error is the gap to a far finer grid."""

    def engine(nodes):
        return pricelib.FdmSnowBallEngine(s_step=nodes, **MARKET)

    finest = prices(engine(FINEST))
    for nodes in NODES:
        error = np.sqrt(np.mean((prices(engine(nodes)) - finest) ** 2))
        yield {"setting": f"{nodes} nodes", "error": error, "seconds": seconds_a_trade(engine(nodes))}


if __name__ == "__main__":
    pricelib.set_evaluation_date(TODAY)
    methods = pricelib.RandsMethod
    ladders = {
        "Monte Carlo": [monte_carlo(paths, methods.Pseudorandom) for paths in PATHS],
        "Monte Carlo on Sobol points": [monte_carlo(paths, methods.LowDiscrepancy) for paths in PATHS],
        "finite differences": list(finite_differences()),
    }
    print(json.dumps(ladders))
