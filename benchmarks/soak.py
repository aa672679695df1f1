"""Ten minutes of quotes, uploads and killed workers, on loopback: `python -m benchmarks.soak [--sqlite]`.

It fails on a lost upload, a job that does not succeed exactly once, any answer but a success, or growing memory.
"""

import argparse
import itertools
import random
import statistics
import sys
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

from tests.support.faults import Worker, trainer_of
from tests.support.histories import random_walk
from tests.support.postgres import Cluster
from tests.support.service import Client, Service, eventually, ok

UNDERLYINGS, CLIENTS, FIRST_ROWS = 50, 16, 2520
QUOTE_PAUSE, UPLOAD_PAUSE, KILLS = 0.05, 0.25, 10
# Every so many uploads one retrains.
RETRAIN_EVERY = 7
MOST_GROWTH = 0.05


class Soak:
    def __init__(self, service: Service, seconds: float) -> None:
        self.service, self.seconds, self.over = service, seconds, threading.Event()
        rows = FIRST_ROWS + int(seconds / UPLOAD_PAUSE / UNDERLYINGS) + 1
        self.histories = {f"S{number:02}": random_walk(rows, seed=number) for number in range(UNDERLYINGS)}
        self.acknowledged = dict.fromkeys(self.histories, FIRST_ROWS)
        self.quote_statuses: list[int] = []
        self.upload_statuses: list[int] = []
        self.latencies: list[float] = []
        self.killed_at: list[float] = []
        self.megabytes: dict[str, list[float]] = {}

    def load(self) -> None:
        for symbol, (prices, dates) in self.histories.items():
            self.service.api.upload(symbol, prices[:FIRST_ROWS], dates[:FIRST_ROWS], rate=0.03, train=True)
        self.drain()

    def quote(self, seed: int) -> None:
        pick = random.Random(seed)
        with Client(self.service.url) as api:
            while not self.over.wait(QUOTE_PAUSE):
                chain = {"strike": "90%,95%,100%,105%,110%", "maturity": "1m,6m", "spot": pick.uniform(90, 110)}
                response = api.get_quotes(pick.choice(list(self.histories)), **chain)
                self.quote_statuses.append(response.status_code)
                self.latencies.append(response.elapsed.total_seconds())

    def upload(self) -> None:
        """One new close at a time, with the one before it."""
        with Client(self.service.url) as api:
            for count, (symbol, (prices, dates)) in enumerate(itertools.cycle(self.histories.items())):
                if self.over.wait(UPLOAD_PAUSE):
                    return
                new = slice(self.acknowledged[symbol] - 1, self.acknowledged[symbol] + 1)
                response = api.post_history(symbol, prices[new], dates[new], train=count % RETRAIN_EVERY == 0)
                self.upload_statuses.append(response.status_code)
                self.acknowledged[symbol] += response.is_success

    def watch(self, processes: dict[str, psutil.Process]) -> None:
        while not self.over.wait(self.seconds / 300):
            for name, process in processes.items():
                self.megabytes.setdefault(name, []).append(process.memory_info().rss / 2**20)

    def run(self, steady: Worker, victim: Worker, stack: ExitStack) -> None:
        watched = {"API": self.service.process, "worker": steady.process, "training process": trainer_of(steady)}
        end = time.monotonic() + self.seconds
        with ThreadPoolExecutor(CLIENTS + 2) as pool:
            tasks = [pool.submit(self.quote, seed) for seed in range(CLIENTS)]
            tasks += [pool.submit(self.upload)]
            tasks += [pool.submit(self.watch, {name: psutil.Process(each.pid) for name, each in watched.items()})]
            try:
                for kill in range(KILLS):
                    time.sleep(max(0, end - (KILLS - kill - 0.5) * self.seconds / KILLS - time.monotonic()))
                    # In the middle of a job, where it hurts.
                    eventually(lambda victim=victim: "job started" in victim.log.rstrip().rpartition("\n")[2])
                    victim.process.kill()
                    self.killed_at.append(time.time())
                    victim = stack.enter_context(Worker(self.service))
                time.sleep(max(0, end - time.monotonic()))
            finally:
                self.over.set()
        for task in tasks:
            task.result()

    def drain(self) -> None:
        def unfinished(status: str) -> bool:
            return any(self.listed("/v1/jobs", status=status))

        eventually(lambda: time.sleep(1) or not any(map(unfinished, ("queued", "running", "queued"))), 600)

    def listed(self, route: str, **query: str) -> Iterator[dict[str, Any]]:
        page = ok(self.service.api.get(route, params=query))
        yield from page["items"]
        if page["next"]:
            yield from self.listed(route, **query | {"cursor": page["next"]})

    def report(self) -> bool:
        lost = 0
        for symbol, rows in self.acknowledged.items():
            stored = {row["price"] for row in ok(self.service.api.get(f"/v1/underlyings/{symbol}/history"))["prices"]}
            lost += len(set(self.histories[symbol][0][:rows]) - stored)
        jobs = list(self.listed("/v1/jobs"))
        versions = sum(len(list(self.listed(f"/v1/underlyings/{symbol}/models"))) for symbol in self.histories)
        restarts = [datetime.fromisoformat(job["started_at"]).timestamp() for job in jobs if job["attempts"] > 1]
        delays = [at - max((kill for kill in self.killed_at if kill < at), default=0) for at in restarts]
        outcomes, percentiles = Counter(job["status"] for job in jobs), statistics.quantiles(self.latencies, n=100)
        quotes, uploads = Counter(self.quote_statuses), Counter(self.upload_statuses)
        print(
            f"quotes by status: {dict(quotes)}; p50 {1e3 * percentiles[49]:.1f} ms, p99 {1e3 * percentiles[98]:.1f} ms"
        )
        print(f"uploads by status: {dict(uploads)}; lost: {lost}")
        print(f"jobs: {dict(outcomes)}; versions: {versions}")
        print(f"kills: {len(self.killed_at)}; jobs taken over: {len(delays)}, within {max(delays, default=0):.0f} s")
        flat = True
        for name, samples in self.megabytes.items():
            tenths = [
                statistics.median(samples[len(samples) * n // 10 : len(samples) * (n + 1) // 10]) for n in range(10)
            ]
            print(f"{name}, MB in each tenth of the run: {' '.join(f'{each:.0f}' for each in tenths)}")
            # The bounded caches fill in the first half.
            flat &= tenths[-1] <= tenths[5] * (1 + MOST_GROWTH)
        sound = set(quotes) == {200} and set(uploads) == {201} and not lost
        return sound and outcomes == {"succeeded": versions} and 0 < max(delays, default=0) < 60 and flat


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--sqlite", action="store_true", help="instead of a throwaway PostgreSQL cluster")
    options = parser.parse_args()
    with ExitStack() as stack:
        url = None if options.sqlite else stack.enter_context(Cluster(durable=True)).new_database_url()
        folder = Path(stack.enter_context(TemporaryDirectory()))
        service = stack.enter_context(Service(folder, database_url=url, worker=False, training_effort=0.1))
        steady, victim = (stack.enter_context(Worker(service)) for _ in range(2))
        soak = Soak(service, options.seconds)
        soak.load()
        soak.run(steady, victim, stack)
        soak.drain()
        passed = soak.report()
    print("passed" if passed else "FAILED")
    return not passed


if __name__ == "__main__":
    sys.exit(main())
