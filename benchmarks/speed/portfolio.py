"""An evening's valuation of running snowballs: against a script and pricelib, on more trades and on more workers."""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

from benchmarks.speed import baselines
from benchmarks.speed.timing import median, real_service, show, worker_of
from tests.support.histories import sp500
from tests.support.portfolios import position, post
from tests.support.postgres import Cluster
from tests.support.service import ok

NAMES, EACH, ROUNDS = 5, 100, 3
PRICELIB = "pricelib==1.3.0"


def run(folder):
    with (
        Cluster() as cluster,
        real_service(folder, database_url=cluster.new_database_url(), worker=False) as service,
        worker_of(service, 1) as worker,
    ):
        api, symbols = service.api, [f"SPX{number}" for number in range(NAMES)]
        for symbol in symbols:
            api.upload(symbol, *sp500(), rate=0.03)
            api.train(symbol)
        trades, rounds = _book(symbols, EACH), []
        # In turns, so that a change in the machine's speed falls on all three.
        for _ in range(ROUNDS):
            script, (alone, errors) = median(baselines.snowball_script, 3), _timed(api, trades)
            with worker_of(service, 2):
                rounds.append((script, alone, _timed(api, trades)[0]))
        script, one, two = np.mean(rounds, axis=0)
        each = ", ".join(f"{alone / pair:.2f}" for _, alone, pair in rounds)
        error = float(np.sqrt(np.mean(errors**2)))
        show("The script, for one snowball", script, "s")
        show(f"{len(trades)} snowballs, one worker", one, "s", f"{len(trades) * script / one:.1f} x as fast")
        show("Their numerical error, in 1/10,000 of notional", 1e4 * error, "", f"at most {1e4 * errors.max():.1f}")
        show("The same, two workers", two, "s", f"{one / two:.2f} x one worker (rounds: {each})")
        more = _timed(api, _book(symbols, 10 * EACH))[0]
        show("Ten times the trades, one worker", more, "s", f"{more / one:.1f} x as long")
        ladder = [{"spot": spot, "vol_shift": shift} for spot in np.linspace(-0.2, 0.2, 25) for shift in (0, 0.1)] * 2
        show(f"{EACH} snowballs under {len(ladder)} scenarios", _timed(api, trades[:EACH], scenarios=ladder)[0], "s")
        show("The worker's most memory in all that", _peak_megabytes(worker.pid), "MB")
    _beside_pricelib(Path(folder), one / len(trades), error)


def _book(symbols, count):
    """Each was sold in the last six months, for one to two years, and has not knocked out."""
    (closes, dates), rng = sp500(), np.random.default_rng(0)
    return [
        position(
            symbol,
            "snowball",
            str(np.busday_offset(dates[-age], rng.integers(260, 500))),
            start=str(dates[-age]),
            initial=closes[-age],
            knock_out=closes[-age:].max() * rng.uniform(1.01, 1.05),
            knock_in=closes[-age] * rng.uniform(0.65, 0.85),
            coupon=rng.uniform(0.08, 0.25),
        )
        for symbol in symbols
        for age in rng.integers(2, 127, count)
    ]


def _timed(api, trades, **fields):
    """The seconds that the answer took, and each trade's numerical error."""
    start = time.perf_counter()
    response = post(api, *trades, **fields)
    while response.status_code == 202:
        response = api.get(response.headers["location"], params={"wait": 120})
    rows = ok(response)["trades"]
    assert all(row["error"] is None and row["vega"] is not None for row in rows)
    return time.perf_counter() - start, np.array([row["numerical_error"] for row in rows])


def _peak_megabytes(pid):
    """Of the worker and the processes that run its jobs, each at its own peak, as Linux records it."""
    family = [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]
    statuses = [Path(f"/proc/{each}/status").read_text() for each in family]
    return sum(int(status.split("VmHWM:")[1].split()[0]) for status in statuses) * 1024 / 1e6


def _beside_pricelib(folder, ours, error):
    """Each engine at its quickest setting whose error is no larger than ours."""
    python = folder / "pricelib/bin/python"
    subprocess.run([sys.executable, "-m", "venv", folder / "pricelib"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", PRICELIB], check=True)
    script = Path(__file__).with_name("pricelib_snowballs.py")
    for engine, ladder in json.loads(subprocess.check_output([python, script], cwd=folder)).items():
        chosen = next((each for each in ladder if each["error"] <= error), ladder[-1])
        against = f"{chosen['seconds'] / ours:.2f} x ours, at an error of {1e4 * chosen['error']:.1f}"
        show(f"pricelib's {engine}, {chosen['setting']}", chosen["seconds"], "s", against)
