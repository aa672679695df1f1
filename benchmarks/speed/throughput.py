"""Trainings an hour on PostgreSQL, with one single-threaded worker and with two."""

import subprocess
from contextlib import contextmanager

import numpy as np

from benchmarks.speed.timing import real_service, seconds, show
from tests.support.histories import sp500
from tests.support.postgres import Cluster
from tests.support.service import COMMAND, environment, eventually, new_symbol

ROUNDS, TRAININGS_EACH = 6, 4


def run(folder):
    """The second worker comes and goes, so that a change in the machine's speed falls on both rates."""
    rounds = []
    with (
        Cluster() as cluster,
        real_service(folder, database_url=cluster.new_database_url(), worker=False) as service,
        _worker(service, 1),
    ):
        for _ in range(ROUNDS):
            alone = _rate(service.api, 1)
            with _worker(service, 2):
                rounds.append((alone, _rate(service.api, 2)))
    one, two = np.mean(rounds, axis=0)
    each = ", ".join(f"{pair / alone:.2f}" for alone, pair in rounds)
    show("Trainings an hour, one worker", one, "")
    show("Trainings an hour, two workers", two, "", f"{two / one:.2f} x one worker (rounds: {each})")


@contextmanager
def _worker(service, count):
    with subprocess.Popen(
        [COMMAND, "worker"], env=environment(**service.settings), stderr=subprocess.DEVNULL
    ) as worker:
        try:
            eventually(lambda: service.api.get("/readyz").json().get("workers") == count)
            # One job each first, so that no worker's start is timed.
            _train(service.api, count)
            yield
        finally:
            worker.terminate()


def _rate(api, workers):
    count = TRAININGS_EACH * workers
    return 3600 * count / seconds(lambda: _train(api, count))


def _train(api, count):
    jobs = [api.upload(new_symbol(), *sp500(), rate=0.03, train=True)["job"] for _ in range(count)]
    assert all(api.job(job, wait=180)["status"] == "succeeded" for job in jobs)
