"""Who goes first, and what happens beyond the bounds."""

import socket
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack

import psutil
import pytest

from tests.support.faults import BRISK, reaches, small_job, small_underlying, trainer_of
from tests.support.histories import random_walk
from tests.support.service import Client, Service, eventually, ok, refused


def waiting(api):
    (line,) = (line for line in api.get("/metrics").text.splitlines() if line.startswith("kernelquote_waiting"))
    return int(float(line.split()[1]))


@pytest.mark.postgres_only
def test_a_waiting_quote_goes_ahead_of_bulk_retraining(tmp_path, new_database_url):
    settings = {**BRISK, "database_url": new_database_url(), "overtake_seconds": 600}
    with Service(tmp_path, **settings) as service, ThreadPoolExecutor() as pool:
        api, trainer = service.api, trainer_of(service)
        trainer.suspend()
        running = reaches(api, small_job(api), status="running")
        *bulk, wanted = (small_job(api) for _ in range(5))
        quote = pool.submit(api.quote, wanted["symbol"])
        eventually(lambda: waiting(api) == 1)
        # The worker looks for jobs twenty times a second.
        time.sleep(0.5)
        # The job that is running loses its process. It has had its turn, so it does not go to the back.
        trainer.kill()
        assert quote.result()["price"] > 0
        eventually(lambda: api.job(bulk[1])["started_at"])
        started = [api.job(job)["started_at"] for job in (wanted, running, *bulk[:2])]
        assert started == sorted(started)


@pytest.mark.sqlite_only
def test_a_waiting_quote_overtakes_a_long_job_on_the_only_worker(tmp_path):
    with Service(tmp_path, **BRISK, overtake_seconds=0.2) as service:
        api = service.api
        trainer_of(service).suspend()
        long_job, bulk = reaches(api, small_job(api), status="running"), small_job(api)
        assert api.quote(small_job(api)["symbol"], wait=60)["price"] > 0
        assert [api.job(job)["status"] for job in (long_job, bulk)] == ["running", "queued"]


def ask_for_barriers(api, symbol, batch, count, wait=0):
    """Each barrier needs a network of its own."""
    levels = (1.1 + (batch * 200 + number) / 5000 for number in range(count))
    spot = ok(api.get(f"/v1/underlyings/{symbol}/history"))["prices"][-1]["price"]
    terms = {"kind": "barrier", "type": "call", "strike": spot, "direction": "up", "knock": "out"}
    contracts = [{"payoff": terms | {"barrier": spot * level}, "maturity": "1m"} for level in levels]
    return api.post(f"/v1/underlyings/{symbol}/quotes", json={"contracts": contracts, "wait": wait})


def with_key(service, key):
    return Client(service.url, headers={"Authorization": f"Bearer {key}"} if key else {})


@pytest.mark.parametrize(
    "keys",
    [{"api_keys": "trader", "read_only_keys": "flood"}, pytest.param({}, marks=pytest.mark.sqlite_only)],
    ids=["two keys", "no keys"],
)
def test_a_flood_of_networks_is_bounded_and_first_quotes_pass_it(tmp_path, new_database_url, keys):
    with (
        Service(tmp_path, database_url=new_database_url(), **BRISK | {"training_effort": 0.1}, **keys) as service,
        with_key(service, keys.get("api_keys")) as api,
        with_key(service, keys.get("read_only_keys")) as flooder,
    ):
        symbol = small_underlying(api)
        api.train(symbol, state="constant")
        # So the flood's first job runs for as long as the test does.
        trainer_of(service).suspend()
        answers = [ask_for_barriers(flooder, symbol, batch, 200) for batch in range(6)]
        flood = [ok(answer)["job"] for answer in answers[:5]]
        refused(answers[5], 429, "too_many_queued_networks", 1000, 200, "KERNELQUOTE_MAX_QUEUED_NETWORKS")
        assert ok(ask_for_barriers(flooder, symbol, 0, 200))["job"]["id"] == flood[0]["id"]
        reaches(api, flood[0], status="running")

        assert api.quote(small_job(api)["symbol"], wait=120)["price"] > 0
        assert ok(ask_for_barriers(api, symbol, 6, 1, wait=120))["quotes"][0]["price"] > 0
        assert [api.job(job)["status"] for job in flood] == ["running", *["queued"] * 4]
        assert ask_for_barriers(api, symbol, 7, 200).status_code == (202 if keys else 429)


@pytest.mark.sqlite_only
def test_a_caller_who_fills_the_waiting_room_gives_up_a_seat_to_another(tmp_path):
    with (
        Service(tmp_path, worker=False, max_waiting_requests=3, api_keys="ann,bob") as service,
        with_key(service, "ann") as ann,
        with_key(service, "bob") as bob,
        ThreadPoolExecutor() as pool,
    ):
        job = small_job(ann)
        greedy = [pool.submit(ann.get_quotes, job["symbol"], wait=100) for _ in range(3)]
        eventually(lambda: waiting(ann) == 3)
        refused(ann.get_quotes(job["symbol"], wait=5), 429, "too_many_waiting")
        assert bob.get_quotes(job["symbol"], wait=0.2).status_code == 202
        assert [each.result().status_code for each in eventually(lambda: [*filter(Future.done, greedy)])] == [202]
        assert waiting(ann) == 2
        ok(ann.delete(f"/v1/jobs/{job['id']}"))


def test_a_full_queue_refuses_with_429_and_stores_nothing(tmp_path, new_database_url):
    with Service(tmp_path, database_url=new_database_url(), worker=False, max_queued_jobs=2) as service:
        api = service.api
        first, second = small_job(api), small_job(api)
        response = api.post_history("THIRD", *random_walk(200), train=True)
        refused(response, 429, "queue_full", 2)
        assert int(response.headers["retry-after"]) > 0
        refused(api.get("/v1/underlyings/THIRD"), 404, "unknown_underlying")
        assert api.start_training(first["symbol"], state="constant")["id"] == first["id"]
        ok(api.delete(f"/v1/jobs/{second['id']}"))
        assert api.upload("THIRD", *random_walk(200), train=True)["job"]["status"] == "queued"


def test_waiting_calls_are_bounded_hold_no_thread_and_leave_with_their_clients(tmp_path, new_database_url):
    seats = 100
    with Service(tmp_path, database_url=new_database_url(), worker=False, max_waiting_requests=seats) as service:
        api, job = service.api, small_job(service.api)
        routes = f"/v1/jobs/{job['id']}", f"/v1/underlyings/{job['symbol']}/quotes"
        with ExitStack() as clients:
            for number in range(seats):
                client = clients.enter_context(socket.create_connection(("127.0.0.1", service.settings["port"])))
                client.sendall(f"GET {routes[number % 2]}?wait=600 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            eventually(lambda: waiting(api) == seats)
            response = api.get(routes[1], params={"wait": 5})
            refused(response, 429, "too_many_waiting", seats)
            assert int(response.headers["retry-after"]) > 0
            assert api.get(routes[1], params={"wait": 0}).is_success
            assert api.job(job, wait=600)["status"] == "queued"
            assert psutil.Process(service.process.pid).num_threads() < seats / 3
            # The pool has 16 connections, so this would hang if waiters held them.
            small_underlying(api)
        eventually(lambda: waiting(api) == 0, 5)
