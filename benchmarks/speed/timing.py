"""Timing calls, and the requests that the studies time."""

import subprocess
import time
from contextlib import contextmanager

import numpy as np

from tests.support.histories import sp500
from tests.support.service import COMMAND, Service, environment, eventually, new_symbol

STEPS = (5, 10, 21, 42, 63, 126, 189, 252)
MONEYNESS = np.linspace(0.8, 1.2, 25)
_RNG = np.random.default_rng(0)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def times(work, repeats):
    return np.array([seconds(work) for _ in range(repeats)])


def median(work, repeats):
    return float(np.median(times(work, repeats)))


def real_service(folder, **settings):
    """With the training that users get, not the tests' short one."""
    return Service(folder, training_effort=None, **settings)


def wait_until_ready(service):
    eventually(lambda: service.api.get("/readyz").is_success)


@contextmanager
def worker_of(service, count):
    """One more worker, which brings them to `count`."""
    with subprocess.Popen(
        [COMMAND, "worker"], env=environment(**service.settings), stderr=subprocess.DEVNULL
    ) as worker:
        try:
            eventually(lambda: service.api.get("/readyz").json().get("workers") == count)
            # One job each first, so that no worker's start is timed.
            train_names(service.api, count)
            yield worker
        finally:
            worker.terminate()


def train_names(api, count):
    jobs = [api.upload(new_symbol(), *sp500(), rate=0.03, train=True)["job"] for _ in range(count)]
    assert all(api.job(job, wait=180)["status"] == "succeeded" for job in jobs)


def one_quote(api, symbol, close):
    """At a spot never asked for before, as are the surfaces, so that no remembered answer could serve."""
    spot = close * _RNG.uniform(0.99, 1.01)
    api.quotes(symbol, strike=spot, maturity="21bd", type="otm", spot=spot)


def surface(api, symbol, close, **query):
    spot = close * _RNG.uniform(0.99, 1.01)
    strikes, maturities = ",".join(map(str, spot * MONEYNESS)), ",".join(f"{steps}bd" for steps in STEPS)
    assert len(api.quotes(symbol, strike=strikes, maturity=maturities, type="otm", spot=spot, **query)["quotes"]) == 200


def show(what, value, unit, against=""):
    print(f"{what:58}{value:9.2f} {unit:3} {against}", flush=True)
