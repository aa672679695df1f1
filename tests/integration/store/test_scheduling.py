"""Who gets the workers, and how much each caller may ask for."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from sqlalchemy import func, select, update

from app.errors import RefusalError
from app.store import claims, jobs, networks, scheduling, schema, valuations
from app.store.admission import URGENT_NETWORKS, Caller, submit, submit_networks
from tests.support.databases import add_underlying, add_version


class Queue:
    """Plays the engine for one worker: tickets go by priority, then by arrival."""

    def __init__(self, database, settings):
        self.database, self.settings = database, settings
        self._tickets, self._serial, self._running = [], itertools.count(), None

    def ask(self, caller, symbol, count=0, version=1, **limits):
        """For `count` networks, or else for a training."""
        caller = Caller(self.settings.model_copy(update=limits), caller)
        request = {"version": version, "serial": next(self._serial)}
        with self.database.write() as connection:
            underlying = add_underlying(connection, symbol)
            if count:
                return submit_networks(connection, underlying, "networks", request, caller, count)["id"]
            return submit(connection, underlying, jobs.TRAINING, request, caller)["id"]

    def value(self, caller, *symbols):
        """A valuation with a part for each symbol. Gives the parts' jobs."""
        with self.database.write() as connection:
            parts = [(add_underlying(connection, symbol), {}) for symbol in symbols]
            whole = valuations.add(connection, Caller(self.settings, caller), {}, parts)
            own = select(schema.jobs.c.id).filter_by(part_of=whole).order_by(schema.jobs.c.number)
            return list(connection.scalars(own))

    def dispatch(self):
        with self.database.write() as connection:
            for ticket, priority in scheduling.next_tickets(connection, workers=1):
                self._tickets.append((priority, next(self._serial), ticket))
                scheduling.mark_enqueued(connection, ticket)

    def start_next(self):
        self.dispatch()
        self._tickets.sort()
        with self.database.write() as connection:
            if self._running:
                claims.succeed(connection, self._running, {})
            self._running = claims.claim(connection, self._tickets.pop(0)[-1]).ticket
        self.dispatch()
        return self._running.job_id

    def overtaker(self, waited):
        self.dispatch()
        with self.database.write() as connection:
            enqueued = update(schema.jobs).where(schema.jobs.c.enqueued_at.is_not(None))
            connection.execute(enqueued.values(enqueued_at=time.time() - waited))
            ticket = scheduling.next_to_overtake(connection, seconds=1000)
        return ticket and ticket.job_id


@pytest.fixture
def queue(database, settings):
    return Queue(database, settings)


def refusal(ask):
    with pytest.raises(RefusalError) as raised:
        ask()
    return raised.value.status, raised.value.code


def test_callers_take_turns_and_each_keeps_its_own_order(queue):
    night = [queue.ask("ann", f"A{number}") for number in range(5)]
    later = [queue.ask("bob", f"B{number}") for number in range(2)]
    assert [queue.start_next() for _ in range(7)] == [night[0], later[0], night[1], later[1], *night[2:]]


def test_one_caller_can_keep_every_worker_busy(queue, database):
    asked = [queue.ask("ann", f"A{number}") for number in range(5)]
    with database.read() as connection:
        assert [ticket.job_id for ticket, _ in scheduling.next_tickets(connection, workers=3)] == asked[:3]


@pytest.mark.parametrize("caller", ["flood", "another"])
def test_a_small_request_goes_ahead_of_a_flood_even_with_the_same_key_and_symbol(queue, caller):
    for _ in range(5):
        queue.ask("flood", "ACME", 200)
    queue.start_next()
    assert refusal(lambda: queue.ask("flood", "ACME", 200)) == (429, "too_many_queued_networks")
    assert queue.ask(caller, "ACME", 2) == queue.start_next()


@pytest.mark.parametrize("symbol", ["ACME", "OTHER"])
def test_a_request_does_not_wait_out_an_earlier_flood_of_small_ones(queue, symbol):
    for _ in range(60):
        queue.ask("", "ACME", 1)
    queue.start_next()
    wanted = queue.ask("", symbol, 1)
    assert wanted in [queue.start_next() for _ in range(2 if symbol == "OTHER" else URGENT_NETWORKS + 1)]


def test_a_steady_stream_of_urgent_requests_does_not_starve_another_caller(queue):
    for _ in range(5):
        queue.ask("stream", "ACME", 1)
    queue.start_next()
    training = queue.ask("bob", "OTHER")
    assert training in [queue.start_next() for _ in range(2)]


def test_only_trainings_and_urgent_jobs_overtake_a_flood_and_they_do_so_early(queue):
    for _ in range(3):
        queue.ask("", "ACME", 200)
    queue.start_next()
    assert queue.overtaker(waited=5000) is None
    training = queue.ask("", "OTHER")
    assert [queue.overtaker(waited=0), queue.overtaker(waited=200)] == [None, training]
    assert queue.ask("", "ACME", 1) == queue.overtaker(waited=200)


def test_one_callers_networks_never_hold_both_of_a_workers_processes(queue):
    for symbol in ("ONE", "TWO"):
        queue.ask("ann", symbol, URGENT_NETWORKS)
    queue.start_next()
    assert queue.overtaker(waited=5000) is None
    other = queue.ask("bob", "ONE", 1)
    assert [queue.overtaker(waited=200), queue.overtaker(waited=5000)] == [None, other]


@pytest.mark.parametrize("caller", ["desk", "another"])
def test_a_quotes_network_goes_ahead_of_a_large_valuation_and_other_work_takes_turns_with_it(queue, caller):
    large = queue.value("desk", *["ACME"] * 20)
    assert queue.start_next() == large[0]
    training, (small,) = queue.ask(caller, "OTHER"), queue.value(caller, "ACME")
    network = queue.ask(caller, "ACME", 1)
    assert [queue.start_next() for _ in range(5)] == [network, large[1], training, small, large[2]]


def test_only_trainings_and_urgent_jobs_overtake_a_valuation_and_they_do_so_early(queue):
    queue.value("", "ACME", "ACME")
    queue.start_next()
    queue.value("", "ACME")
    assert queue.overtaker(waited=5000) is None
    training = queue.ask("", "OTHER")
    assert [queue.overtaker(waited=0), queue.overtaker(waited=200)] == [None, training]
    assert queue.ask("", "ACME", 1) == queue.overtaker(waited=200)


def test_a_valuations_parts_wait_for_a_first_training_and_for_no_later_one(queue, database):
    def offered():
        with database.read() as connection:
            return {ticket.job_id for ticket, _ in scheduling.next_tickets(connection, workers=9)}

    with database.write() as connection:
        add_version(connection, "OLD")
    first, later = queue.ask("", "NEW"), queue.ask("", "OLD")
    on_new, on_old = queue.value("", "NEW", "OLD")
    assert offered() == {first, later, on_old}
    with database.write() as connection:
        jobs.cancel_by_id(connection, first)
    assert offered() == {later, on_new, on_old}


def test_a_valuations_parts_do_not_fill_the_queue(queue):
    queue.value("", "ACME", "ACME")
    queue.ask("", "ACME", max_queued_jobs=1)
    assert refusal(lambda: queue.ask("", "OTHER", max_queued_jobs=1)) == (429, "queue_full")


def test_a_callers_valuations_are_bounded_across_simultaneous_requests(queue):
    def ask(number):
        with suppress(RefusalError):
            return queue.value("flood", f"S{number}")

    with ThreadPoolExecutor(12) as pool:
        assert len([*filter(None, pool.map(ask, range(12)))]) == valuations.MOST_UNFINISHED


def test_a_queue_full_of_retraining_still_admits_an_urgent_job(queue):
    queue.ask("", "ACME", max_queued_jobs=1)
    assert refusal(lambda: queue.ask("", "OTHER", max_queued_jobs=1)) == (429, "queue_full")
    assert queue.ask("", "ACME", 1, max_queued_jobs=1) == queue.start_next()


def test_a_callers_networks_are_bounded_across_underlyings_and_simultaneous_requests(queue, database):
    def ask(number):
        with suppress(RefusalError):
            queue.ask("flood", f"S{number}", 10, max_queued_networks=30)

    with ThreadPoolExecutor(12) as pool:
        list(pool.map(ask, range(24)))
    with database.read() as connection:
        totals = select(schema.jobs.c.urgent, func.sum(schema.jobs.c.networks)).group_by(schema.jobs.c.urgent)
        assert dict(connection.execute(totals).all()) == {True: 30, False: 30}
    queue.ask("another", "S0", 30, max_queued_networks=30)
    # Waiting would not help this one.
    assert refusal(lambda: queue.ask("third", "S0", 31, max_queued_networks=30)) == (422, "too_many_networks")


def test_a_version_counts_its_stored_and_its_queued_networks(queue, database):
    with database.write() as connection:
        add_version(connection)
        networks.add(connection, add_underlying(connection), 1, {}, b"weights", {})
    queued = queue.ask("ann", "ACME", 2, max_networks_per_version=3)
    assert refusal(lambda: queue.ask("bob", "ACME", 1, max_networks_per_version=3)) == (409, "version_full")
    queue.ask("bob", "ACME", 3, version=2, max_networks_per_version=3)
    with database.write() as connection:
        jobs.cancel(connection, schema.jobs.c.id == queued)
    queue.ask("bob", "ACME", 2, max_networks_per_version=3)
