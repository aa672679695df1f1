"""How right the risk of hedging is.

python -m benchmarks.two_way network            the vanillas' network against hedging along fresh paths
python -m benchmarks.two_way hedges             regression hedges against exact deltas, at constant volatility
python -m benchmarks.two_way coverage [FOLDER]  how often real costs fell outside `cost_interval`
"""

import argparse
import time
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from benchmarks.accuracy.histories import bundled, read_folder
from models.market import Expiry, Market
from models.numerics import black
from models.pricing.base import Options
from models.pricing.engines import pricer_for
from models.pricing.hedging.risk import Charges
from models.pricing.vanillas import VanillaGrid
from models.series import Series
from tests.support.contracts import lognormal_paths, normal_history
from tests.support.markets import clock_of, market_of
from tests.support.pricing import YEAR, InMemory, trade

CALL = {"kind": "vanilla", "type": "call", "strike": 100}
DEVIATIONS = np.array([-2.0, -1, 0, 1, 2])


def with_network(series):
    pricing = InMemory(series)
    started = time.perf_counter()
    pricing.results([trade(CALL, 21)], pricing.model(), Market(100.0), Options(charges=Charges()))
    return pricing, time.perf_counter() - started


def grid_of(pricing, model, market, expiries, deviations):
    """Strikes lie so many of the expiry's own total volatilities from the spot."""
    pricer = pricer_for("network", model, market, Options())
    at_the_money = pricer.price_vanillas(
        VanillaGrid.of(market, expiries, np.full((len(expiries), 1), 100.0), np.zeros(1))
    )
    grid = VanillaGrid.of(market, expiries, 100 * np.exp(at_the_money.total_vol[..., 0] * deviations), np.zeros(1))
    results = pricer.price_vanillas(grid)
    return grid, results, np.array(pricer.hedge_vanillas(grid, results))[..., 0]


def network(histories):
    clock = clock_of()
    markets = {
        "plain": market_of(),
        "events": market_of(events=[(each, 0.06) for each in range(3, 1300, 63)]),
        "vol_shift": market_of(vol_shift=0.04),
    }
    print("Root mean square gap, within one deviation / at two. Those of the ends are shares of the interval's width.")
    print(f"{'':22}", *(f"{each:>13}" for each in ("hedge_risk", "low end", "high end", "hedge_cost")))
    for name, series in histories.items():
        pricing, seconds = with_network(series)
        print(f"{name}: trained in {seconds:.1f} s")
        order = np.argsort(pricing.trained.learned.dynamics.sigma(pricing.states))
        expiries = [Expiry("", clock.date_after(each), each, each / 365, True) for each in (1, 5, 21, 63, 252, 1260)]
        for title, market in markets.items():
            gaps = []
            for row in (-1, *order[(np.array([0.1, 0.5, 0.97]) * len(order)).astype(int)]):
                grid, results, read = grid_of(pricing, model := pricing.model(row), market, expiries, DEVIATIONS)
                due = np.array(pricer_for("simulation", model, market, Options()).hedge_vanillas(grid, results))[..., 0]
                gaps.append((read - due) / [due[0], due[2] - due[1], due[2] - due[1], due[3]])
            near, far = (
                np.sqrt(np.mean(np.array(gaps)[..., each] ** 2, axis=(0, 2, 3))) for each in ([1, 2, 3], [0, 4])
            )
            print(f"  {title:20}", *(f"{one:6.1%} /{other:6.1%}" for one, other in zip(near, far, strict=True)))


def hedges():
    sigma = 0.25 / YEAR**0.5
    pricing = InMemory(Series.regular(normal_history(50_000, sigma), YEAR), "constant")
    print("Risk and turnover of the regression's hedge, over those of Black's delta")
    for steps in (5, 21, 126, 504):
        paths, left = 100 * lognormal_paths(100_000, steps, sigma, 0), sigma * np.sqrt(steps - np.arange(steps))
        d2 = np.log(paths[:, :-1] / 100) / left - left / 2
        exact = {
            "call": (np.maximum(paths[:, -1] - 100, 0), ndtr(d2 + left)),
            "digital": (1.0 * (paths[:, -1] > 100), black.density(d2) / paths[:, :-1] / left),
        }
        payoffs = {"kind": "piecewise", "points": [[0, 0], [100, 0], [200, 100]]}, CALL | {"kind": "digital"}
        _, rows, _ = pricing.two_way([trade(each, steps) for each in payoffs], Market(100.0), charges=Charges(0, 1))
        for row, (name, (paid, deltas)) in zip(rows, exact.items(), strict=True):
            risk = (paid - (deltas * np.diff(paths)).sum(1)).std()
            turnover = (np.abs(np.diff(deltas, prepend=0, append=0)) * paths).sum(1).mean()
            print(f"{steps:4} steps, {name:8} {row.hedge_risk / risk:.3f} {row.hedge_cost / turnover:.3f}")


def coverage(histories):
    """Each model learns from up to ten years, and then sells three strikes every tenth day for up to six more."""
    lives, shares = (5, 21, 63, 252), []
    print(f"{'Below / above, at steps':24}", *(f"{each:>13}" for each in lives))
    for name, whole in histories.items():
        last = len(whole.prices) - 1
        cut = last - min(1500, 2 * last // 5)
        pricing, _ = with_network(whole.between(max(cut - 2520, 0), cut))
        pricing.states = pricing.trained.learned.states(whole)
        shares.append([_outside(pricing, whole.prices, range(cut, last - steps, 10), steps) for steps in lives])
        print(f"{name:24}", *(f"{low:6.1%} /{high:6.1%}" for low, high in shares[-1]), flush=True)
    print(f"{'Mean':24}", *(f"{low:6.1%} /{high:6.1%}" for low, high in np.mean(shares, axis=0)))


def _outside(pricing, prices, rows, steps):
    found, expiries = [], [Expiry("", None, steps, steps / YEAR)]
    for row in rows:
        grid, results, (_, low, high, _) = grid_of(
            pricing, pricing.model(row), Market(100.0), expiries, DEVIATIONS[1:-1]
        )
        path, strikes = 100 * prices[row : row + steps + 1, None] / prices[row], grid.strikes.ravel()
        left = results.total_vol.ravel() * np.sqrt(1 - np.arange(steps) / steps)[:, None]
        deltas = ndtr(np.log(path[:-1] / strikes) / left + left / 2) - (strikes < 100)
        paid = np.maximum(grid.signs.ravel() * (path[-1] - strikes), 0)
        excess = paid - (deltas * np.diff(path, axis=0)).sum(0) - results.price.ravel()
        found.append([np.mean(excess < low), np.mean(excess > high)])
    return np.mean(found, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=("network", "hedges", "coverage"))
    parser.add_argument("folder", nargs="?", type=Path, help="price files, in place of the histories that arch ships")
    arguments = parser.parse_args()
    if arguments.study == "hedges":
        return hedges()
    histories = read_folder(arguments.folder) if arguments.folder else bundled()
    return {"network": network, "coverage": coverage}[arguments.study](histories)


if __name__ == "__main__":
    main()
