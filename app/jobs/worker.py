"""A worker: it puts new jobs on the queue, runs what the queue gives it, and recovers the jobs of dead workers."""

import logging
import os
import signal
import threading
import time
import uuid
from contextlib import suppress

from sqlalchemy.exc import OperationalError

from app import processes
from app.jobs.engine import Engine
from app.jobs.trainer import Trainer
from app.logs import configure_logging
from app.settings import Settings
from app.store import claims
from app.store.database import Database
from app.store.migrate import open_database

log = logging.getLogger("app.jobs.worker")

_POLL_SECONDS = 0.05
_STOP_SECONDS = 7


def run_worker(settings: Settings, *, supervised: bool = False) -> None:
    """Until SIGTERM or SIGINT or, if `supervised`, the end of the parent process."""
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    if supervised:
        processes.on_parent_exit(stop.set)
    threading.Thread(target=_enforce_stop, args=(stop,), daemon=True).start()
    worker_id, database = uuid.uuid4().hex, open_database(settings)
    trainer = Trainer(settings, database)
    engine = Engine(database, worker_id, trainer.run)
    log.info("worker %s is ready", worker_id)
    sweep_due = 0.0
    while not stop.wait(_POLL_SECONDS):
        try:
            if time.monotonic() >= sweep_due:
                _sweep(database, engine, worker_id, settings.stale_job_seconds)
                sweep_due = time.monotonic() + settings.stale_job_seconds / 5
            _dispatch(database, engine)
        except OperationalError as error:
            log.warning("the database is not answering: %s", error.orig)
            stop.wait(1)
    trainer.close()
    with suppress(OperationalError), database.write() as connection:
        claims.retire_worker(connection, worker_id)
    engine.close()
    database.close()


def _dispatch(database: Database, engine: Engine) -> None:
    """The API only writes a job's row, in the same transaction as the upload that calls for it."""
    with database.read() as connection:
        tickets = claims.awaiting_queue(connection, limit=50)
    for ticket, urgent in tickets:
        engine.enqueue(ticket, urgent)
        with database.write() as connection:
            claims.mark_enqueued(connection, ticket)


def _sweep(database: Database, engine: Engine, worker_id: str, stale_seconds: float) -> None:
    with database.write() as connection:
        claims.announce_worker(connection, worker_id, stale_seconds)
    with database.write() as connection:
        silent = claims.release_silent(connection, stale_seconds)
        long_queued = claims.enqueued_before(connection, stale_seconds / 4)
    # A worker may die between taking a ticket and claiming its job, and a restored database has an empty queue.
    lost = engine.lost(long_queued)
    for ticket in lost:
        with database.write() as connection:
            claims.reissue(connection, ticket)
    for ticket in silent:
        log.warning("job %s lost its worker", ticket.job_id)
    engine.tidy(silent)


def _enforce_stop(stop: threading.Event) -> None:
    """DBOS retries for ever while the database is away, which must not hold up a stop."""
    stop.wait()
    time.sleep(_STOP_SECONDS)
    os._exit(0)


if __name__ == "__main__":
    configure_logging()
    run_worker(Settings(), supervised=True)
