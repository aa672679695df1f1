"""Trainings an hour on PostgreSQL, with one single-threaded worker and with two."""

import numpy as np

from benchmarks.speed.timing import real_service, seconds, show, train_names, worker_of
from tests.support.postgres import Cluster

ROUNDS, TRAININGS_EACH = 6, 4


def run(folder):
    """The second worker comes and goes, so that a change in the machine's speed falls on both rates."""
    rounds = []
    with (
        Cluster() as cluster,
        real_service(folder, database_url=cluster.new_database_url(), worker=False) as service,
        worker_of(service, 1),
    ):
        for _ in range(ROUNDS):
            alone = _rate(service.api, 1)
            with worker_of(service, 2):
                rounds.append((alone, _rate(service.api, 2)))
    one, two = np.mean(rounds, axis=0)
    each = ", ".join(f"{pair / alone:.2f}" for alone, pair in rounds)
    show("Trainings an hour, one worker", one, "")
    show("Trainings an hour, two workers", two, "", f"{two / one:.2f} x one worker (rounds: {each})")


def _rate(api, workers):
    count = TRAININGS_EACH * workers
    return 3600 * count / seconds(lambda: train_names(api, count))
