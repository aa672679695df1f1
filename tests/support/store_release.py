"""Writes this release's database and its quotes into tests/releases: `python -m tests.support.store_release`.

Run it once for each release. Never write an older release's files again: they stand for the databases of its users.
"""

import json
import lzma
import sys
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from models.markets import GARCH
from tests.support.faults import run_command, succeeds
from tests.support.histories import random_walk
from tests.support.service import Service, ok

RELEASES = Path(__file__).parents[1] / "releases"

CHAIN = {"strike": "92%,100%,108%", "maturity": "1m,1y", "type": "otm"}
CONTRACTS = [
    {"payoff": {"kind": "asian", "type": "call", "strike": 100}, "maturity": "21bd"},
    {"payoff": {"kind": "digital", "type": "put", "strike": 97}, "maturity": "21bd"},
]
CALLS = [
    ("GET", "SPLICED/quotes", CHAIN),
    ("GET", "SPLICED/quotes", CHAIN | {"spot": 96, "as_of": "2024-06-24", "revision": 1}),
    ("POST", "SPLICED/quotes", {"contracts": CONTRACTS}),
    ("GET", "PAPER/quotes", {"strike": "100", "maturity": "10bd", "type": "call"}),
    ("GET", "SPLICED", {}),
    ("GET", "SPLICED/models", {}),
    ("GET", "PAPER/models/active/log", {}),
]


def ask(api, method, route, fields):
    return api.request(method, f"/v1/underlyings/{route}", **{"params" if method == "GET" else "json": fields})


def fill(api):
    """Simulated prices: a version that is quoted on a later revision than its own, and a pinned one."""
    prices, dates = GARCH.simulate(999, 1 / 261, seed=0), random_walk(1000)[1]
    prices = (100 * prices / prices[-1]).round(4)
    api.upload("SPLICED", prices[:-3], dates[:-3], rate=0.03, dividend_yield=0.01)
    api.train("SPLICED", state="volatility")
    api.upload("SPLICED", prices[-4:], dates[-4:])
    api.upload("PAPER", *random_walk(400), rate=0.02)
    api.train("PAPER", method="paper")
    ok(api.put("/v1/underlyings/PAPER/models/active", json={"version": 1}))


def main():
    folder = RELEASES / version("kernelquote")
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
    main()
