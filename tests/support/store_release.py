"""Writes this release's database and its quotes into tests/releases: `python -m tests.support.store_release [NAME]`.

Run it once for each release. Never write an older release's files again: they stand for the databases of its users.
"""

import json
import lzma
import sys
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from models.markets import GARCH, GLV
from tests.support.contracts import contract
from tests.support.faults import run_command, succeeds
from tests.support.histories import random_walk
from tests.support.service import Service, ok

RELEASES = Path(__file__).parents[1] / "releases"

CHAIN = {"strike": "92%,100%,108%", "maturity": "1m,1y", "type": "otm"}
DOWN = {"type": "put", "strike": 100, "barrier": 93, "direction": "down"}
SNOWBALL = {"initial": 100, "knock_out": 102, "knock_in": 92, "coupon": 0.15}
EVERY_KIND = [
    contract("vanilla", "21bd", type="call", strike=101),
    contract("digital", "21bd", type="put", strike=97, cash=10),
    contract("piecewise", "21bd", points=[[90, 0], [95, 0], [100, 5], [105, 0], [110, 0]]),
    contract("asian", "21bd", type="call", strike=100, quantity=-3),
    contract("barrier", "21bd", **DOWN, knock="in"),
    contract("barrier", "21bd", **DOWN, knock="out", rebate=1),
    contract("lookback", "21bd", type="put"),
    contract("american", "21bd", type="put", strike=102),
    contract("snowball", "21bd", **SNOWBALL, observe_every=7),
]
LIFE = {"start": "2024-06-12", "maturity": "2024-07-26"}
RUNNING = [
    contract("asian", type="put", strike=101) | LIFE,
    contract("barrier", **DOWN | {"barrier": 85}, knock="out") | LIFE,
    contract("barrier", **DOWN | {"barrier": 150}, knock="in") | LIFE,
    contract("lookback", type="call") | LIFE,
    contract("snowball", **SNOWBALL | {"knock_out": 115, "knock_in": 110}, observe_every=8) | LIFE,
    contract("snowball", **SNOWBALL | {"knock_out": 104, "knock_in": 85}, observation_dates=["2024-07-12"]) | LIFE,
]
CALLS = [
    ("GET", "SPLICED/quotes", CHAIN),
    ("GET", "SPLICED/quotes", CHAIN | {"spot": 96, "as_of": "2024-06-24", "revision": 1}),
    ("POST", "SPLICED/quotes", {"contracts": EVERY_KIND}),
    ("POST", "SPLICED/quotes", {"contracts": EVERY_KIND, "spot": 98.5}),
    ("POST", "SPLICED/quotes", {"contracts": EVERY_KIND, "spot": 94, "hold_state": True}),
    ("POST", "SPLICED/quotes", {"contracts": [each | {"maturity": "1bd"} for each in EVERY_KIND]}),
    ("POST", "SPLICED/quotes", {"contracts": [each | {"maturity": "0"} for each in EVERY_KIND], "spot": 96}),
    ("POST", "SPLICED/quotes", {"contracts": RUNNING}),
    ("POST", "SPLICED/quotes", {"contracts": RUNNING, "spot": 99, "as_of": "2024-07-01"}),
    ("GET", "LEVEL/quotes", CHAIN | {"spot": 103}),
    ("POST", "LEVEL/quotes", {"contracts": EVERY_KIND[:6]}),
    ("GET", "PAPER/quotes", {"strike": "100", "maturity": "10bd", "type": "call"}),
    ("POST", "PAPER/quotes", {"contracts": EVERY_KIND}),
    ("POST", "PAPER/quotes", {"contracts": RUNNING[:4]}),
    ("GET", "PAPER/quotes", {"strike": "100", "maturity": "10bd,20bd", "version": 2}),
    ("POST", "PAPER/quotes", {"contracts": EVERY_KIND[:3], "version": 2}),
    ("GET", "SPLICED", {}),
    ("GET", "SPLICED/models", {}),
    ("GET", "SPLICED/models/1", {}),
    ("GET", "SPLICED/backtests/1", {}),
    ("GET", "PAPER/models/active/log", {}),
]


def ask(api, method, route, fields):
    return api.request(method, f"/v1/underlyings/{route}", **{"params" if method == "GET" else "json": fields})


def fill(api):
    """Simulated prices. One version is quoted on a later revision than its own, and one is pinned."""
    prices, dates = GARCH.simulate(999, 1 / 261, seed=0), random_walk(1000)[1]
    prices = (100 * prices / prices[-1]).round(4)
    api.upload("SPLICED", prices[:-3], dates[:-3], rate=0.03, dividend_yield=0.01)
    api.train("SPLICED", state="volatility")
    api.upload("SPLICED", prices[-4:], dates[-4:])
    backtest = {"maturities": ["5bd"], "distances": [0], "every": 20, "trainings": 1}
    assert api.job(ok(ask(api, "POST", "SPLICED/backtests", backtest))["job"], wait=180)["status"] == "succeeded"
    levels = GLV.simulate(999, 1 / 252, seed=1)
    api.upload("LEVEL", 100 * levels / levels[-1], steps_per_year=252, rate=0.019)
    api.train("LEVEL", state="level")
    api.upload("PAPER", *random_walk(400), rate=0.02, calendar="XNYS")
    api.train("PAPER", method="paper")
    api.train("PAPER", method="paper", paper={"value_network": "martingale"})
    ok(api.put("/v1/underlyings/PAPER/models/active", json={"version": 1}))


def main(name=None):
    folder = RELEASES / (name or version("kernelquote"))
    if folder.exists():
        sys.exit(f"{folder} exists already.")
    with TemporaryDirectory() as scratch, Service(scratch) as service:
        fill(service.api)
        calls = [{"call": call, "answer": ok(ask(service.api, *call))} for call in CALLS]
        succeeds(run_command("backup", service.folder / "backup", **service.settings))
        folder.mkdir(parents=True)
        (folder / "kernelquote.sqlite.xz").write_bytes(lzma.compress((service.folder / "backup").read_bytes()))
    (folder / "answers.json").write_text(json.dumps(calls, indent=1) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
