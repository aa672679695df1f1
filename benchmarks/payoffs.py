"""How fast contracts are quoted, and how near each engine comes to an independent answer.

python -m benchmarks.payoffs speed
python -m benchmarks.payoffs accuracy [--steps 126] [--paths 300000]
python -m benchmarks.payoffs errors [--steps 126]
python -m benchmarks.payoffs greeks [--steps 126]
python -m benchmarks.payoffs american
"""

import argparse
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import torch

from models.series import Series
from tests.support.contracts import (
    bermudan,
    bermudan_gammas,
    contract,
    exact_figures,
    normal_history,
    plain_value,
    sheet,
    spliced_paths,
)
from tests.support.histories import sp500
from tests.support.pricing import YEAR, InMemory, trade
from tests.support.service import Service, codes

RATE, YIELD, ENGINES = 0.04, 0.01, ("network", "simulation")
PAYOFFS = {
    "asian": {"kind": "asian", "type": "call", "strike": 100},
    "up-and-out call": {"kind": "barrier", "type": "call", "strike": 100, "barrier": 120, "direction": "up"},
    "down-and-out call, 0.5% away": {"kind": "barrier", "type": "call", "strike": 100, "barrier": 99.5},
    "down-and-in put": {"kind": "barrier", "type": "put", "strike": 100, "barrier": 85, "knock": "in"},
    "lookback": {"kind": "lookback", "type": "put"},
    "snowball": {"kind": "snowball", "initial": 100, "knock_out": 103, "knock_in": 80, "coupon": 0.15},
}
for _payoff in PAYOFFS.values():
    if _payoff["kind"] == "barrier":
        _payoff.update({"direction": "down", "knock": "out"} | _payoff)
EXAMPLES = [
    {"kind": "vanilla", "type": "call", "strike": 105},
    {"kind": "digital", "type": "put", "strike": 95, "cash": 10},
    {"kind": "piecewise", "points": [[0, 0], [100, 0], [110, 10], [120, 10]]},
    PAYOFFS["asian"],
    PAYOFFS["down-and-in put"],
    PAYOFFS["lookback"],
    {"kind": "american", "type": "put", "strike": 105},
    PAYOFFS["snowball"],
]
"""Those of docs/payoffs.md."""
SHOWN = ["price", "price_interval", "held_delta", "held_gamma", "theta", "vega", "numerical_error"]
SHOWN += ["fair_coupon", "knock_in_probability", "knock_out_probability"]
MARKETS = [(-1, 0), (-1, 0.01), (-1, -0.05), (-30, 0), (-120, 0), (-300, -0.02), (-1850, 0)]
"""Rows of the history, and moves from that close to the spot."""


def speed():
    """Through the service, on ten years of the S&P 500 scaled to 100."""
    closes, dates = sp500()
    books = [(f"{each['kind']} 6m", [contract(maturity="6m", **each)]) for each in EXAMPLES]
    running = {"initial": 108, "knock_out": 111, "knock_in": 86, "coupon": 0.15}
    books += [
        ("snowball 2y", [contract(maturity="2y", **PAYOFFS["snowball"])]),
        ("running snowball", [contract("snowball", "2019-10-31", start="2018-10-31", **running)]),
    ]
    many = [contract(maturity="3m", **PAYOFFS["down-and-in put"] | {"barrier": 75 + n}) for n in range(20)]
    with tempfile.TemporaryDirectory() as folder, Service(folder, training_effort=1) as service:
        service.api.upload("SPX", 100 * closes / closes[-1], dates, rate=RATE, dividend_yield=YIELD)
        service.api.train("SPX")
        for name, book in [*books, ("20 barriers 3m", many), ("200 contracts", 10 * many)]:
            times = []
            for _ in range(21):
                started = time.perf_counter()
                answer = sheet(service.api, "SPX", *book)
                times.append(time.perf_counter() - started)
            started = time.perf_counter()
            simulated = sheet(service.api, "SPX", *book, engine="simulation")["quotes"][0]
            print(
                f"{name:16} first {times[0]:5.2f} s, repeat {1e3 * np.median(times[1:]):5.1f} ms; simulated in "
                f"{time.perf_counter() - started:5.2f} s to {simulated['price']:.4f} "
                f"+- {simulated['numerical_error']:.4f}"
            )
            if len(book) == 1:
                row = answer["quotes"][0]
                print(
                    "   ",
                    *(f"{name} {np.round(row[name], 5)}" for name in SHOWN if name in row),
                    row["status"],
                    codes(answer),
                )
        peaks = [_peak_megabytes(each.pid) for each in psutil.Process(service.process.pid).children(recursive=True)]
        print(f"peaks: the API {_peak_megabytes(service.process.pid):.0f} MB, its largest child {max(peaks):.0f} MB")


def _peak_megabytes(pid):
    (line,) = (line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) / 1024


def index():
    return InMemory(Series.regular(sp500()[0], YEAR, RATE - YIELD))


def flat(vol):
    return InMemory(Series.regular(normal_history(50_000, vol / YEAR**0.5), YEAR), "constant")


def accuracy(steps, count):
    """On the S&P 500's dynamics. The reference is plain, but for the last close as a control variate."""
    pricing, trades, found = index(), [trade(each, steps) for each in PAYOFFS.values()], []
    dynamics = pricing.trained.learned.dynamics
    for seed, (row, move) in enumerate(MARKETS):
        (state,), spot = dynamics.moved(pricing.states[row], np.exp([move]), False), 100 * np.exp(move)
        paths = 100 * spliced_paths(dynamics, state, count, steps, RATE - YIELD, seed)
        gain = paths[:, -1] - 100 * np.exp((RATE - YIELD) * steps / YEAR)
        print(f"row {row}, move {move:+.0%}: volatility {dynamics.sigma(state[None])[0] * YEAR**0.5:.0%}")
        scaled = [replace(each, payoff=each.payoff.scaled(spot / 100)) for each in trades]
        both = np.hstack([pricing.figures(scaled, engine, spot, row)[:, :2] for engine in ENGINES])
        for payoff, figures in zip(PAYOFFS.values(), both, strict=True):
            network, network_error, simulated, error = figures / (1 if payoff["kind"] == "snowball" else spot / 100)
            plain = plain_value(payoff, paths, RATE, 1 / YEAR).astype(float)
            plain -= np.polyfit(gain, plain, 1)[0] * gain
            gaps = network - plain.mean(), network_error, simulated - plain.mean(), error
            found.append((plain.mean(), plain.std() / count**0.5, *gaps))
    table = np.array(found).reshape(len(MARKETS), len(PAYOFFS), 6)
    print("root mean squares: the reference's price and error; the network's gap and error; the simulation's")
    for name, figures in zip(PAYOFFS, np.sqrt(np.mean(table**2, axis=0)), strict=True):
        print(f"  {name:30}", *(f"{each:9.4f}" for each in figures))
    _, noise, network, network_error, simulated, error = table.T
    for name, scores in {
        "network to reference": np.abs(network) / np.hypot(network_error, noise),
        "simulation to reference": np.abs(simulated) / np.hypot(error, noise),
        "network to simulation": np.abs(network - simulated) / np.hypot(network_error, error),
    }.items():
        print(
            f"{name}: {np.sum(scores < 2)} of {scores.size} gaps lie within two errors; the worst is {scores.max():.1f}"
        )
    print(f"the simulation's error is the smaller in {np.sum(error <= network_error)} of {error.size}")


def errors(steps, seeds=30):
    """How much a simulated price and its Greeks vary between seeds, beside the error that it claims."""
    pricing, trades, found = index(), [trade(each, steps) for each in EXAMPLES], []
    for seed in range(seeds):
        pricing.trained = replace(pricing.trained, seed=seed)
        found.append(pricing.figures(trades, "simulation"))
    print("the deviation of the price, the error claimed, then the deviation of each Greek")
    for payoff, spread, mean in zip(EXAMPLES, np.std(found, axis=0, ddof=1), np.mean(found, axis=0), strict=True):
        print(f"  {payoff['kind']:10}", *(f"{each:9.5f}" for each in (spread[0], mean[1], *spread[2:])))


def greeks(steps):
    """At constant volatility, against exact backward convolution on a fine grid, from next to a barrier to far off."""
    pricing = flat(0.25)
    for name, spots in [("up-and-out call", (90, 100, 110, 117, 119, 121)), ("snowball", (79, 81, 83, 90, 100, 105))]:
        exact = [exact_figures(PAYOFFS[name], spot, steps) for spot in spots]
        names, truth = list(exact[0]), np.array([list(each.values()) for each in exact])
        print(f"{name:24}", *(f"{each:>10}" for each in names))
        print(f"  {'largest exact value':22}", *(f"{each:10.5f}" for each in np.abs(truth).max(0)))
        for engine in ENGINES:
            results = [pricing.price([trade(PAYOFFS[name], steps)], engine, spot)[0] for spot in spots]
            found = [[(each.greeks._asdict() | {"price": each.price})[name] for name in names] for each in results]
            print(f"  {'worst gap, ' + engine:22}", *(f"{each:10.5f}" for each in np.abs(found - truth).max(0)))


def american():
    """The premium against QuantLib and Longstaff-Schwartz, and gamma against a binomial tree."""
    steps, pricing = 126, flat(0.25)

    def premiums(side, spot, rates):
        both = [trade({"kind": kind, "type": side, "strike": 100}, steps) for kind in ("american", "vanilla")]
        found = (np.subtract(*pricing.figures(both, engine, spot, rates=rates)[:, 0]) for engine in ENGINES)
        return "{} at {}: network {:.4f}, simulation {:.4f}".format(side, spot, *found)

    for side, rates, spots in [("put", (RATE, YIELD), (80, 90, 100, 110)), ("call", (0.01, 0.08), (100, 110, 120))]:
        for spot in spots:
            known = bermudan(side, spot, 100, steps, 0.25 / YEAR**0.5, *(each / YEAR for each in rates))
            print(f"{premiums(side, spot, rates)}, QuantLib {known['premium']:.4f}")
    put = trade({"kind": "american", "type": "put", "strike": 100}, YEAR)
    for vol, spots in [(0.25, np.arange(78, 120, 3.0)), (0.01, np.arange(100, 100.5, 0.05))]:
        pricing, exact = flat(vol), bermudan_gammas(spots, 100, YEAR, vol / YEAR**0.5, 0.05 / YEAR)
        found = [pricing.price([put], "network", spot, rates=(0.05, 0))[0].greeks.gamma for spot in spots]
        print(f"a one-year put's gamma at {vol:.0%} is within {np.abs(found / exact - 1).max():.1%} of a tree's")

    pricing, sigmas = index(), np.empty((2, steps, 100_000), np.float32)
    dynamics, state = pricing.trained.learned.dynamics, pricing.states[-1]
    paths = [spliced_paths(dynamics, state, 100_000, steps, RATE - YIELD, n, sigmas[n]).T for n in (0, 1)]
    pricing.price = partial(pricing.price, hold_state=True)
    for spot in (90, 100):
        known = _longstaff_schwartz([spot * each for each in paths], sigmas)
        error = known.std() / len(known) ** 0.5
        print(f"S&P 500 {premiums('put', spot, None)}, Longstaff-Schwartz {known.mean():.4f} +- {error:.4f}")


def _longstaff_schwartz(prices, sigmas):
    """Regresses on price and sigma over the first set of paths, and gives the premiums that it earns on the second."""
    steps, discount = len(prices[0]) - 1, np.exp(-RATE / YEAR)
    values = [np.maximum(100 - each[-1].astype(float), 0) for each in prices]
    european, stopped = values[1] * discount**steps, prices[1][-1].astype(float)
    for step in range(steps - 1, 0, -1):
        stopped *= np.exp((YIELD - RATE) / YEAR)
        for fresh, value in enumerate(values):
            value *= discount
            (rows,) = np.nonzero(prices[fresh][step] < 100)
            gain, vol = 100 - prices[fresh][step, rows].astype(float), np.log(100 * sigmas[fresh, step, rows])
            basis = np.column_stack([(gain / 10) ** (i / 2) * vol**j for i in range(5) for j in range(3)])
            if not fresh:
                weights = np.linalg.solve(basis.T @ basis, basis.T @ value[rows])
            now = gain > basis @ weights
            value[rows[now]] = gain[now]
        stopped[rows[now]] = prices[1][step, rows[now]]
    premiums = values[1] * discount - european
    # The move after exercise has mean zero, and is most of the noise.
    after = prices[1][-1] * np.exp((YIELD - RATE) * (steps - 1) / YEAR) - stopped
    return premiums - np.polyfit(after, premiums, 1)[0] * after


if __name__ == "__main__":
    studies = {
        "speed": lambda _: speed(),
        "accuracy": lambda asked: accuracy(asked.steps, asked.paths),
        "errors": lambda asked: errors(asked.steps),
        "greeks": lambda asked: greeks(asked.steps),
        "american": lambda _: american(),
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--steps", type=int, default=126, help="a multiple of 21")
    parser.add_argument("--paths", type=int, default=300_000)
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    studies[arguments.study](arguments)
