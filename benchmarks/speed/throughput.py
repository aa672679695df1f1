"""Trainings an hour on PostgreSQL, with one single-threaded worker and with two."""

import subprocess
from contextlib import ExitStack

from benchmarks.speed.timing import real_service, seconds, show
from tests.support.histories import sp500
from tests.support.postgres import Cluster
from tests.support.service import COMMAND, environment, eventually, new_symbol

TRAININGS_EACH = 4


def run(folder):
    with Cluster() as cluster, ExitStack() as stack:
        service = stack.enter_context(real_service(folder, database_url=cluster.new_database_url(), worker=False))
        rates = []
        for workers in (1, 2):
            worker = subprocess.Popen(
                [COMMAND, "worker"], env=environment(**service.settings), stderr=subprocess.DEVNULL
            )
            stack.callback(worker.wait)
            stack.callback(worker.terminate)
            eventually(lambda count=workers: service.api.get("/readyz").json().get("workers") == count)
            # One job each first, so that no worker's start is timed.
            _train(service.api, workers)
            count = TRAININGS_EACH * workers
            rates.append(3600 * count / seconds(lambda count=count: _train(service.api, count)))
            show(f"Trainings an hour, {workers} worker(s)", rates[-1], "", f"{rates[-1] / rates[0]:.2f} x one worker")


def _train(api, count):
    jobs = [api.upload(new_symbol(), *sp500(), rate=0.03, train=True)["job"] for _ in range(count)]
    assert all(api.job(job, wait=180)["status"] == "succeeded" for job in jobs)
