"""The store's rules in the narrow moments that a test with real processes cannot aim at."""

import math
import time

import pytest
from sqlalchemy import select, text, update

from app.jobs.queue import execution
from app.quoting.cache import ModelCache
from app.settings import Settings
from app.store import backups, claims, jobs, pruning, schema, underlyings, valuations, versions
from app.store.admission import Caller, submit
from app.store.outages import DiskFullError, OutageError
from tests.support.databases import add_underlying, add_version, claimed_job

DAY = 86400


@pytest.fixture
def run_job(database):
    """Runs a job whose work is `meanwhile`, and gives the job and the versions stored."""

    def run(meanwhile=lambda connection, claim: None, at_publishing=lambda: None):
        with database.write() as connection:
            claim = claimed_job(connection)

        def publish(connection, _):
            number = add_version(connection)
            at_publishing()
            return {"version": number}

        def work(_):
            with database.write() as connection:
                meanwhile(connection, claim)
            return publish

        execution.execute(database, ModelCache(1), claim, work, effort=1)
        with database.read() as connection:
            return jobs.get(connection, claim.ticket.job_id), connection.scalars(select(schema.versions.c.number)).all()

    return run


def test_finished_work_is_dropped_if_the_job_has_moved_to_another_worker(run_job):
    def take_over(connection, claim):
        claims.release(connection, claim.ticket, count_attempt=True)
        claimed_job(connection)

    job, stored = run_job(take_over)
    assert (job["status"], job["attempts"], stored) == ("running", 2, [])


def test_finished_work_is_dropped_if_its_underlying_was_deleted(run_job):
    assert run_job(lambda connection, _: underlyings.remove(connection, add_underlying(connection)))[1] == []


def test_finished_work_is_published_once_after_an_outage(run_job):
    outages = [OutageError("gone")]

    def fail_once():
        if outages:
            raise outages.pop()

    job, stored = run_job(at_publishing=fail_once)
    assert (job["result"], job["attempts"], stored) == ({"version": 1}, 1, [1])


def test_a_job_with_no_room_for_its_result_says_so(run_job):
    def no_room():
        raise DiskFullError("full")

    job, stored = run_job(at_publishing=no_room)
    assert (job["status"], job["error"]["code"], stored) == ("failed", "disk_full", [])


def test_only_jobs_that_ended_long_ago_are_forgotten(database):
    with database.write() as connection:
        for symbol, days in (("OLD", 31), ("RECENT", 29)):
            claims.succeed(connection, claimed_job(connection, symbol).ticket, {})
            connection.execute(
                update(schema.jobs).filter_by(symbol=symbol).values(finished_at=time.time() - days * DAY)
            )
        claimed_job(connection, "RUNNING")
        connection.execute(update(schema.jobs).values(created_at=0))
        jobs.forget_finished(connection, days=30)
        assert set(connection.scalars(select(schema.jobs.c.symbol))) == {"RECENT", "RUNNING"}


def test_pruning_spares_what_was_lately_active_or_is_in_a_jobs_hands(database):
    with database.write() as connection:
        for _ in range(6):
            add_version(connection)
        for table in (schema.versions, schema.activations):
            connection.execute(update(table).values(created_at=time.time() - 100 * DAY))
        versions.pin(connection, versions.pin(connection, add_underlying(connection), 2), None)
        submit(connection, add_underlying(connection), "networks", {"version": 4}, Caller(Settings()))
        valuations.add(connection, Caller(Settings()), {}, [(add_underlying(connection), {"market": {"version": 5}})])
    (prunable,) = pruning.prune(database, None, keep=1, days=30, dry_run=False)
    assert prunable.versions == [1, 3]


def test_a_backup_names_what_is_damaged(database, settings, tmp_path):
    with database.write() as connection:
        add_version(connection)
        add_version(connection)
        connection.execute(update(schema.versions).filter_by(number=2).values(weights=b"changed"))
    assert backups.back_up(settings, tmp_path / "backup").damaged == ["version 2 of ACME"]


def test_a_diagnostic_that_is_no_number_is_stored_as_null(database):
    with database.write() as connection:
        add_version(connection, diagnostics={"errors": [math.nan, math.inf, 0.1], "note": "NaN"})
        stored = versions.describe(connection, add_underlying(connection), 1)["diagnostics"]
    assert stored == {"errors": [None, None, 0.1], "note": "NaN"}


def test_symbols_sort_alike_on_every_database(database):
    symbols = ["600519.SH", "^GSPC", "a-z", "AB", "z", "É"]
    with database.write() as connection:
        for symbol in reversed(symbols):
            add_underlying(connection, symbol)
        assert connection.scalars(select(schema.underlyings.c.symbol).order_by("key")).all() == symbols


@pytest.mark.postgres_only
def test_a_transaction_that_froze_until_the_server_ended_it_is_an_outage(database):
    with pytest.raises(OutageError, match="idle-in-transaction"), database.write() as connection:  # noqa: PT012
        assert connection.scalar(text("SHOW idle_in_transaction_session_timeout")) == "15s"
        connection.execute(text("SET idle_in_transaction_session_timeout = 10"))
        add_underlying(connection)
        time.sleep(0.5)
    with database.read() as connection:
        assert underlyings.find(connection, "ACME") is None
