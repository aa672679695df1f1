"""How fast contracts are quoted, and how near their networks come to a plain simulation.

python -m benchmarks.payoffs speed
python -m benchmarks.payoffs accuracy [--steps 126] [--paths 300000]
python -m benchmarks.payoffs greeks [--steps 126]
python -m benchmarks.payoffs american
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import torch
from scipy.interpolate import CubicSpline

from models.contracts.domain import Atlas, Domain, Starts
from models.contracts.terms import Terms, horizon_of, unit_of, window
from models.contracts.training import Lesson, train_networks
from models.payoffs import catalogue
from models.payoffs.base import Life, Observations
from models.series import Series
from models.spliced.training import train_dynamics
from tests.support.contracts import bermudan, contract, normal_history, plain_value, sheet, spliced_paths
from tests.support.histories import sp500
from tests.support.service import Service, codes

YEAR, RATE, YIELD = 252, 0.04, 0.01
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
SHOWN = ["price", "price_interval", "delta", "gamma", "theta", "numerical_error"]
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
            print(f"{name:16} first {times[0]:5.2f} s, repeat {1e3 * np.median(times[1:]):5.1f} ms")
            if len(book) == 1:
                row = answer["quotes"][0]
                print(
                    "   ",
                    *(f"{name} {np.round(row[name], 5)}" for name in SHOWN if name in row),
                    row["status"],
                    codes(answer),
                )
        peaks = [_peak_megabytes(each.pid) for each in psutil.Process(service.process.pid).children(recursive=True)]
        print(f"the largest process peaked at {max(peaks):.0f} MB")


def _peak_megabytes(pid):
    (line,) = (line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith("VmHWM"))
    return int(line.split()[1]) / 1024


class Networks:
    """Trains a domain's networks when a market first needs them, and checks them there, as the service does."""

    def __init__(self, series, state, steps, payoffs, yields=(RATE, YIELD)):
        self.dynamics = train_dynamics(series, state=state)
        self.atlas, self.states = Atlas(self.dynamics, series), self.dynamics.states(series)
        self.steps, self.yields, self.trained = steps, yields, {}
        before = tuple(range(steps - 21, -1, -21))
        observations = Observations((), before, tuple(each / YEAR for each in before), 0)
        life = Life(100, None, np.empty(0), 0, steps, steps / YEAR, yields[0], lambda *_: observations)
        self.positions = [catalogue.read(each).position(life) for each in payoffs]

    def market(self, row, move):
        state = self.dynamics.moved(self.states[row], np.exp([move]), False)
        return Starts(state, np.array([(self.yields[0] - self.yields[1]) / YEAR]), np.zeros(1))

    def values(self, row, move, spot=100):
        """Each position's present value without its European, and the numerical error."""
        market, horizon = self.market(row, move), horizon_of(self.steps)
        carry = self.atlas.carry_band(horizon, market.carries[0] * YEAR, market.carries[0])
        domain = Domain(horizon, carry, **self.atlas.place(self.states[row], move, False))
        if domain not in self.trained:
            lessons = [Lesson(self._terms(each, domain), self.steps) for each in self.positions]
            self.trained[domain] = train_networks(self.atlas, lessons, market)
        inputs, discount = market.inputs(self.dynamics), np.exp(-self.yields[0] * self.steps / YEAR)
        for position, (network, _) in zip(self.positions, self.trained[domain], strict=True):
            unit = unit_of(position.claim, spot)
            weights = discount * np.where(position.claim.SCALING, unit, 1) * position.weights
            value = network.values(inputs, spot / unit, self.steps)[0] @ weights
            yield value, network.error(inputs, spot / unit, self.steps, weights)

    def _terms(self, position, domain):
        claim = position.claim.scaled(1 / unit_of(position.claim, 100))
        yields = self.yields if claim.kind == "american" else None
        return Terms(claim, window(self.steps, position.schedule.first), position.schedule, domain, yields)


def accuracy(steps, count):
    """On the S&P 500's dynamics. The reference is plain, but for the last close as a control variate."""
    networks = Networks(Series.regular(sp500()[0], YEAR, RATE - YIELD), "auto", steps, PAYOFFS.values())
    found = []
    for seed, (row, move) in enumerate(MARKETS):
        state = networks.market(row, move).states[0]
        paths = 100 * spliced_paths(networks.dynamics, state, count, steps, RATE - YIELD, seed)
        gain = paths[:, -1] - 100 * np.exp((RATE - YIELD) * steps / YEAR)
        print(f"row {row}, move {move:+.0%}: volatility {networks.dynamics.sigma(state[None])[0] * YEAR**0.5:.0%}")
        for (name, payoff), (value, error) in zip(PAYOFFS.items(), networks.values(row, move), strict=True):
            plain = plain_value(payoff, paths, RATE, 1 / YEAR).astype(float)
            plain -= np.polyfit(gain, plain, 1)[0] * gain
            found.append((plain.mean(), value - plain.mean(), error, plain.std() / count**0.5))
            print("  {:30}{:9.4f}  gap {:+.4f}, claimed {:.4f}, the reference's own {:.4f}".format(name, *found[-1]))
    by_payoff = np.array(found).reshape(len(MARKETS), len(PAYOFFS), 4)
    print("root mean squares over the markets: price, gap, claimed error, the reference's error")
    for name, figures in zip(PAYOFFS, np.sqrt(np.mean(by_payoff**2, axis=0)), strict=True):
        print(f"  {name:30}", *(f"{each:9.4f}" for each in figures))
    scores = np.abs(by_payoff[..., 1]) / np.hypot(by_payoff[..., 2], by_payoff[..., 3])
    print(f"{np.sum(scores < 2)} of {scores.size} gaps lie within two errors; the worst is {scores.max():.1f}")


def greeks(steps):
    """At constant volatility, against exact backward convolution on a fine grid, from next to a barrier to far off."""
    sigma, cell = 0.25 / YEAR**0.5, np.log(1.03) / 100
    # Every level lies midway between two points of the grid.
    grid, moves = 100 * np.exp(cell * (np.arange(-5000, 5000) + 0.5)), cell * np.arange(-400, 401)
    knock_in, barrier = 100 * np.exp(cell * np.array([-755, 617]))
    law = np.exp(-0.5 * ((moves - (RATE - YIELD) / YEAR + sigma**2 / 2) / sigma) ** 2)
    law *= np.exp(-RATE / YEAR) / law.sum()
    call, safe, knocked = (
        np.maximum(grid - 100, 0),
        np.full_like(grid, 0.15 * steps / YEAR),
        np.minimum(grid / 100 - 1, 0),
    )
    for step in range(steps, 0, -1):
        call, safe = call * (grid < barrier), np.where(grid <= knock_in, knocked, safe)
        if not step % 21:
            safe, knocked = (np.where(grid >= 103, 0.15 * step / YEAR, each) for each in (safe, knocked))
        call, safe, knocked = (np.correlate(np.pad(each, 400, "edge"), law) for each in (call, safe, knocked))

    payoffs = [PAYOFFS["up-and-out call"] | {"barrier": barrier}, PAYOFFS["snowball"] | {"knock_in": knock_in}]
    networks = Networks(Series.regular(normal_history(50_000, sigma), YEAR), "constant", steps, payoffs)
    for index, (exact, spots) in enumerate([(call, (90, 100, 110, 117, 119, 121)), (safe, (79, 81, 83, 90, 100, 105))]):
        print(f"{payoffs[index]['kind']}: spot; price, delta and gamma, each beside the exact one")
        for spot in spots:
            around = spot + np.array([-0.1, 0, 0.1])
            both = [[list(networks.values(-1, 0, each))[index][0] for each in around], CubicSpline(grid, exact)(around)]
            figures = np.array([[0, 1, 0], [-5, 0, 5], [100, -200, 100]]) @ np.transpose(both)
            print(f"{spot:6}", *(f"{each:10.5f}" for each in figures.ravel()))


def american():
    """The premium over the European: against QuantLib at constant volatility, and Longstaff-Schwartz on the S&P 500."""
    sigma, steps = 0.25 / YEAR**0.5, 126
    flat = Series.regular(normal_history(50_000, sigma), YEAR)
    for side, yields, spots in [("put", (RATE, YIELD), (80, 90, 100, 110)), ("call", (0.01, 0.08), (100, 110, 120))]:
        networks = Networks(flat, "constant", steps, [{"kind": "american", "type": side, "strike": 100}], yields)
        for spot in spots:
            known = bermudan(side, spot, 100, steps, sigma, *(each / YEAR for each in yields))["premium"]
            print(f"{side} at {spot}: {next(networks.values(-1, 0, spot))[0]:.4f}, QuantLib {known:.4f}")

    put = {"kind": "american", "type": "put", "strike": 100}
    networks = Networks(Series.regular(sp500()[0], YEAR, RATE - YIELD), "auto", steps, [put])
    state, sigmas = networks.market(-1, 0).states[0], np.empty((2, steps, 100_000), np.float32)
    paths = [spliced_paths(networks.dynamics, state, 100_000, steps, RATE - YIELD, n, sigmas[n]).T for n in (0, 1)]
    for spot in (90, 100):
        premiums = _longstaff_schwartz([spot * each for each in paths], sigmas)
        found, error = next(networks.values(-1, 0, spot))[0], premiums.std() / len(premiums) ** 0.5
        print(f"S&P 500 put at {spot}: {found:.4f}, Longstaff-Schwartz {premiums.mean():.4f} +- {error:.4f}")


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
