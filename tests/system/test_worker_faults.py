"""Real workers are killed, frozen and stopped, and every job still ends once."""

import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import psutil
import pytest

from tests.support.faults import (
    BRISK,
    Worker,
    descendant,
    has_ended,
    reaches,
    small_job,
    trainer_of,
    version_numbers,
    writers_held_off,
)
from tests.support.histories import random_walk
from tests.support.service import Client, Service, eventually, ok, refused


@pytest.fixture
def start(tmp_path, new_database_url):
    return lambda **settings: Service(tmp_path, database_url=new_database_url(), **BRISK | settings)


def in_training(api, job):
    eventually(lambda: api.job(job)["stage"] not in ("queued", "starting"))


@pytest.mark.postgres_only
def test_a_killed_workers_job_is_taken_over_within_a_minute_at_the_default_settings(start):
    with start(worker=False, stale_job_seconds=None) as service, Worker(service, training_effort=50) as doomed:
        job = small_job(service.api)
        in_training(service.api, job)
        trainer = trainer_of(doomed)
        doomed.process.kill()
        killed_at = time.monotonic()
        eventually(lambda: has_ended(trainer), 10)
        with Worker(service):
            ended = service.api.job(job, wait=60)
        assert time.monotonic() - killed_at < 60
        assert (ended["status"], ended["attempts"]) == ("succeeded", 2)
        assert version_numbers(service.api, job["symbol"]) == [1]


@pytest.mark.postgres_only
def test_a_frozen_worker_that_wakes_publishes_nothing_and_works_on(start):
    with start(worker=False) as service, Worker(service, training_effort=1) as sleeper:
        api, job = service.api, small_job(service.api)
        in_training(api, job)
        with writers_held_off(service):
            sleeper.signal_all(signal.SIGSTOP)
        with Worker(service):
            ended = api.job(job, wait=60)
            assert (ended["status"], ended["attempts"]) == ("succeeded", 2)
        quoted = api.quote(job["symbol"])
        sleeper.signal_all(signal.SIGCONT)
        eventually(lambda: "taken over" in sleeper.log or "interrupted" in sleeper.log)
        # It takes one job at a time, so by now it is done with the old one.
        reaches(api, small_job(api), status="running")
        assert api.job(job) == ended
        assert version_numbers(api, job["symbol"]) == [1]
        assert api.quote(job["symbol"]) == quoted


@pytest.mark.sqlite_only
def test_a_job_that_kills_its_worker_stops_after_three_attempts(start):
    with start(training_effort=50) as service:
        api, job = service.api, small_job(service.api)
        for attempt, module in enumerate(
            ["app.jobs.queue.trainer_main", "app.jobs.queue.worker", "app.jobs.queue.trainer_main"], 1
        ):
            reaches(api, job, status="running", attempts=attempt)
            descendant(service, module).kill()
        ended = api.job(job, wait=60)
        assert (ended["status"], ended["attempts"], ended["error"]["code"]) == ("failed", 3, "too_many_attempts")
        refused(api.get_quotes(job["symbol"]), 409, "no_model", "3 times")
        reaches(api, small_job(api), status="running", attempts=1)


def test_a_service_killed_whole_loses_no_acknowledged_upload_and_finishes_its_jobs(start):
    prices, dates = random_walk(1000)
    acknowledged = []

    def upload_until_killed(url):
        with Client(url) as api, pytest.raises(httpx.TransportError):  # noqa: PT012
            for rows in range(201, 1000):
                api.upload("STREAM", prices[rows - 2 : rows], dates[rows - 2 : rows])
                acknowledged.append(rows)

    with start() as service, ThreadPoolExecutor() as pool:
        api = service.api
        trainer_of(service).suspend()
        jobs = [small_job(api) for _ in range(3)]
        reaches(api, jobs[0], status="running")
        api.upload("STREAM", prices[:200], dates[:200])
        uploading = pool.submit(upload_until_killed, service.url)
        eventually(lambda: len(acknowledged) > 10)
        service.kill()
        uploading.result()
        # The queue holds nothing that the jobs' own rows do not.
        for file in Path(service.settings["data_dir"]).glob("*.queue*"):
            file.unlink()
        service.start()
        stored = [row["price"] for row in ok(api.get("/v1/underlyings/STREAM/history"))["prices"]]
        assert len(stored) - acknowledged[-1] in (0, 1)
        assert stored == prices[: len(stored)].tolist()
        assert [api.job(job, wait=60)["result"] for job in jobs] == [{"version": 1}] * 3


@pytest.mark.parametrize(
    "whole_group",
    [
        pytest.param(False, id="as docker sends it", marks=pytest.mark.postgres_only),
        pytest.param(True, id="as systemd does", marks=pytest.mark.sqlite_only),
    ],
)
def test_sigterm_ends_every_process_within_ten_seconds_and_hands_the_job_back(start, whole_group):
    with start(training_effort=50) as service, ThreadPoolExecutor() as pool:
        api, job = service.api, small_job(service.api)
        reaches(api, job, status="running")
        waiting = pool.submit(api.get_quotes, job["symbol"], wait=600)
        eventually(lambda: "kernelquote_waiting_requests 1.0" in api.get("/metrics").text)
        children = psutil.Process(service.process.pid).children(recursive=True)
        (os.killpg if whole_group else os.kill)(service.process.pid, signal.SIGTERM)
        assert service.process.wait(10) == 0
        assert len(children) == 2
        assert all(map(has_ended, children))
        assert waiting.result().status_code == 202
        service.settings["worker"] = False
        service.start()
        assert (api.job(job)["status"], api.job(job)["attempts"]) == ("queued", 0)
        refused(api.get("/readyz"), 503, "no_worker")


@pytest.mark.sqlite_only
def test_a_symbol_deleted_in_training_stays_deleted(start):
    with start() as service:
        api, trainer = service.api, trainer_of(service)
        trainer.suspend()
        job = small_job(api)
        route = f"/v1/underlyings/{job['symbol']}"
        reaches(api, job, status="running")
        assert api.delete(route).status_code == 204
        refused(api.get(route), 404, "unknown_underlying")
        # A new underlying of the same name must not inherit the old one's version either.
        api.upload(job["symbol"], *random_walk(200, seed=1))
        trainer.resume()
        assert api.job(small_job(api), wait=60)["status"] == "succeeded"
        assert api.job(job)["status"] == "cancelled"
        assert version_numbers(api, job["symbol"]) == []


@pytest.mark.sqlite_only
def test_a_job_that_hangs_is_timed_out_and_its_process_replaced(start):
    with start(job_timeout_seconds=1) as service:
        trainer = trainer_of(service)
        trainer.suspend()
        error = service.api.job(small_job(service.api), wait=60)["error"]
        assert error["code"] == "timed_out"
        assert "KERNELQUOTE_JOB_TIMEOUT_SECONDS" in error["detail"]
        eventually(lambda: has_ended(trainer), 10)
