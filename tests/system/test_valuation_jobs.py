"""Valuations that run as jobs. Where no process is the point, the test is the worker, and so sets the pace."""

import pytest
from sqlalchemy import func, select, update

from app.jobs.handlers.kinds import KINDS
from app.jobs.queue.dispatcher import Dispatcher
from app.jobs.queue.execution import execute
from app.quoting.cache import ModelCache
from app.settings import Settings
from app.store import claims, jobs, scheduling, schema
from app.store.valuations import KEPT_HOURS, MOST_UNFINISHED
from tests.support.command import kernelquote
from tests.support.contracts import contract, rows
from tests.support.faults import BRISK, Worker, opened, reaches, small_job, small_underlying, trainer_of
from tests.support.portfolios import position, post, snowball
from tests.support.service import Client, Service, eventually, ok, refused


@pytest.fixture(scope="module")
def desk(tmp_path_factory, new_database_url):
    settings = {**BRISK, "worker": False, "overtake_seconds": 0.2, "api_keys": "ann,bob", "read_only_keys": "reader"}
    with Service(tmp_path_factory.mktemp("desk"), database_url=new_database_url(), **settings) as service:
        service.api.headers["Authorization"] = "Bearer ann"
        yield service


@pytest.fixture(scope="module")
def database(desk):
    with opened(desk) as own:
        yield own


@pytest.fixture
def api(desk, database):
    yield desk.api
    with database.write() as connection:
        jobs.cancel(connection, jobs.is_unfinished)


def with_key(service, key):
    return Client(service.url, headers={"Authorization": f"Bearer {key}"})


def claim_next(database):
    with database.write() as connection:
        tickets = scheduling.next_tickets(connection, workers=1)
        return claims.claim(connection, tickets[0][0]) if tickets else None


def run(database, claim):
    execute(database, ModelCache(0), claim, KINDS[claim.kind], BRISK["training_effort"])


def run_all(database):
    while claim := claim_next(database):
        run(database, claim)


@pytest.fixture(scope="module")
def book(desk, database):
    """Too much to value at once, in two parts: one for each underlying."""
    symbols = [small_job(desk.api)["symbol"] for _ in range(2)]
    run_all(database)
    return [snowball(symbol, 98 + each, "10bd") for symbol in symbols for each in range(5)]


def start(api, trades):
    """The job, and where its answer will be."""
    response = post(api, *trades, paths=4096, wait=0)
    assert response.status_code == 202, response.text
    return response.json()["job"], response.headers["location"]


@pytest.fixture(scope="module")
def undisturbed(desk, database, book):
    _, route = start(desk.api, book)
    run_all(database)
    answer = ok(desk.api.get(route))
    assert [row["error"] for row in answer["trades"]] == [None] * len(book)
    return answer


def stored(database, job):
    """How many rows hold its trades or its answer."""
    with database.read() as connection:
        columns = schema.valuations.c.id, schema.valuation_parts.c.valuation_id
        return sum(connection.scalar(select(func.count()).where(each == job["id"])) for each in columns)


def test_progress_rises_with_each_part_and_the_answer_comes_with_the_last(api, database, book, undisturbed):
    job, route = start(api, book)

    def state():
        now = api.job(job)
        return now["status"], now["stage"], now["progress"], api.get(route).status_code

    assert state() == ("queued", "queued", 0, 202)
    run(database, claim_next(database))
    assert state() == ("running", "valued 1 of 2 parts", 0.5, 202)
    last = claim_next(database)
    with database.write() as connection:
        claims.update_running(connection, last.ticket, progress=0.5)
    assert state() == ("running", "valued 1 of 2 parts", 0.75, 202)
    run(database, last)
    assert state() == ("succeeded", "done", 1, 200)
    assert ok(api.get(route)) == undisturbed


def test_cancelling_the_job_stops_the_running_part_and_the_queued_one(desk, api, database, book):
    job, route = start(api, book)
    running = claim_next(database)
    said = kernelquote("cancel", job["id"], url=desk.url, api_key="ann").stdout
    assert said == f"valuation job {job['id']}: cancelled\n"
    run(database, running)
    assert api.job({"id": running.ticket.job_id})["status"] == "cancelled"
    assert claim_next(database) is None
    refused(api.get(route), 409, "job_cancelled", job["id"])


def test_deleting_it_cancels_it_and_erases_its_trades(api, database, book):
    job, route = start(api, book)
    running = claim_next(database)
    assert stored(database, job) == 3
    assert api.delete(route).status_code == 204
    run(database, running)
    assert (stored(database, job), claim_next(database)) == (0, None)
    refused(api.get(route), 404, "unknown_valuation")


def test_a_part_that_fails_leaves_out_only_its_own_trades(api, database, book, undisturbed):
    _, route = start(api, book)
    doomed = claim_next(database)
    with database.write() as connection:
        claims.fail(connection, doomed.ticket, "timed_out", "It ran for too long.")
    run_all(database)
    answer = ok(api.get(route))
    assert [row["error"]["code"] for row in answer["trades"][:5]] == ["timed_out"] * 5
    assert answer["trades"][5:] == undisturbed["trades"][5:]
    assert answer["totals"][0]["trades_left_out"] == 5


def test_a_read_only_key_may_value_and_no_other_key_reaches_its_valuation(desk, api, database, book, undisturbed):
    with with_key(desk, "reader") as reader:
        _, route = start(reader, book)
        refused(api.delete(route), 404, "unknown_valuation")
        run_all(database)
        refused(api.get(route), 404, "unknown_valuation")
        assert ok(reader.get(route)) == undisturbed
        assert reader.delete(route).status_code == 204


@pytest.mark.sqlite_only
def test_a_key_that_takes_anothers_place_in_the_settings_does_not_take_its_valuations(desk, api, book, tmp_path):
    _, route = start(api, book)
    with (
        Service(tmp_path, data_dir=desk.settings["data_dir"], worker=False, api_keys="carol,ann") as rotated,
        with_key(rotated, "carol") as carol,
        with_key(rotated, "ann") as ann,
    ):
        assert [each.get(route).status_code for each in (carol, ann)] == [404, 202]


def test_each_key_may_have_only_a_few_under_way(desk, api, book):
    routes = [start(api, book)[1] for _ in range(MOST_UNFINISHED)]
    refused(post(api, *book, wait=0), 429, "too_many_valuations", MOST_UNFINISHED)
    assert post(api, book[0], paths=4096).status_code == 200
    with with_key(desk, "bob") as bob:
        start(bob, book)
    api.delete(routes[0])
    start(api, book)


def test_an_answer_lasts_a_day_however_briefly_jobs_are_kept_and_is_then_swept(api, database, book, undisturbed):
    def age(job, hours):
        earlier = {name: schema.jobs.c[name] - hours * 3600 for name in ("created_at", "finished_at")}
        with database.write() as connection:
            connection.execute(update(schema.jobs).filter_by(part_of=job["id"]).values(earlier))

    def sweep():
        Dispatcher(Settings(keep_jobs_days=0.5), database, engine=None, worker_id="sweeper").sweep()

    job, route = start(api, book)
    run_all(database)
    unfinished, its_route = start(api, book)
    run(database, claim_next(database))
    age(unfinished, 2 * KEPT_HOURS)
    age(job, KEPT_HOURS - 0.1)
    sweep()
    assert ok(api.get(route)) == undisturbed
    age(job, 0.2)
    refused(api.get(route), 404, "unknown_valuation", f"{KEPT_HOURS} hours")
    sweep()
    assert stored(database, job) == 0
    assert ok(api.get(its_route))["job"]["stage"] == "valued 1 of 2 parts"


def test_a_trade_waits_for_its_underlyings_first_training_but_not_if_none_is_coming(api, database):
    symbols = small_job(api)["symbol"], small_underlying(api)
    job, route = start(api, [position(each, "vanilla", "1m", type="call", strike=100) for each in symbols])
    training = claim_next(database)
    run_all(database)
    assert api.job(job)["stage"] == "valued 1 of 2 parts"
    run(database, training)
    run_all(database)
    waited, untrained = ok(api.get(route))["trades"]
    assert waited["price"] == pytest.approx(api.quote(symbols[0], strike=100, maturity="1m")["price"])
    assert untrained["error"]["code"] == "no_model"


def test_a_killed_workers_part_is_valued_again_to_the_same_answer(desk, api, database, book, undisturbed):
    job, route = start(api, book)
    run(database, finished := claim_next(database))
    with Worker(desk) as doomed:
        trainer_of(doomed).suspend()
        eventually(lambda: ok(api.get("/v1/jobs", params={"status": "running"}))["items"])
    with Worker(desk):
        assert ok(api.get(route, params={"wait": 60})) == undisturbed
    assert [api.job(each)["attempts"] for each in ({"id": finished.ticket.job_id}, job)] == [1, 2]


@pytest.mark.sqlite_only
def test_quotes_are_answered_while_a_valuation_holds_the_only_worker(desk, api, book):
    symbol = book[0]["underlying"]
    with Worker(desk) as worker:
        # So the first part runs for as long as the test does.
        trainer_of(worker).suspend()
        job = reaches(api, start(api, book)[0], status="running")
        assert api.quote(symbol, wait=0)["price"] > 0
        (row,) = rows(api, symbol, contract("asian", "10bd", type="call", strike=100), wait=60)
        assert (row["engine"], row["price"] > 0) == ("network", True)
        assert api.job(job)["stage"] == "valued 0 of 2 parts"
