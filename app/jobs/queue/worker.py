"""A worker: it runs what the queue gives it, and takes its share in keeping the queue."""

import logging
import os
import signal
import sys
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress

from sqlalchemy.exc import OperationalError

from app import processes
from app.jobs.queue.dispatcher import Dispatcher
from app.jobs.queue.engine import QueueEngine
from app.jobs.queue.supervisor import OUTAGE_STATUS, READY
from app.jobs.queue.trainer import TrainerProcess
from app.logs import configure_logging, without_secrets
from app.settings import Settings, SetupError
from app.store import claims
from app.store.database import Database
from app.store.migrate import open_database
from app.store.outages import DiskFullError, OutageError, is_disk_full
from models.errors import KernelquoteError

log = logging.getLogger("app.jobs.queue.worker")

_POLL_SECONDS = 0.05
# Where every core trains, polling is paid for out of the trainings.
_BUSY_POLL_SECONDS = 0.25
_STOP_SECONDS = 5
_SPARE_IDLE_SECONDS = 60
# The supervisor reads only after the exit, so an answer must fit in the pipe.
_LONGEST_ANSWER = 4000


def run_worker(settings: Settings, tell_supervisor: Callable[[str], object] | None = None) -> None:
    """Until SIGTERM or SIGINT or, under a supervisor, the end of its process."""
    stopping = _stop_requests(supervised=tell_supervisor is not None)
    worker_id, database = uuid.uuid4().hex, open_database(settings)
    # The spare lets an urgent job overtake a long one, and has a process only while it is in use.
    trainer, spare = TrainerProcess(settings, database, stopping), TrainerProcess(settings, database, stopping)
    trainer.start()
    engine = _start_engine(settings, database, worker_id, trainer, spare)
    dispatcher, sweep_due = Dispatcher(settings, database, engine, worker_id), 0.0
    log.info("worker is ready", extra={"fields": {"worker_id": worker_id}})
    if tell_supervisor:
        tell_supervisor(READY)
    # Never `stopping.wait`: a signal's handler runs in this thread, and would wait for the lock that it holds.
    while not stopping.is_set():
        try:
            if time.monotonic() >= sweep_due:
                dispatcher.sweep()
                spare.stop_if_idle(_SPARE_IDLE_SECONDS)
                sweep_due = time.monotonic() + dispatcher.interval
            dispatcher.dispatch()
            time.sleep(_BUSY_POLL_SECONDS if trainer.is_busy else _POLL_SECONDS)
        except (OutageError, OperationalError) as error:
            log.warning("worker waits for the database: %s", getattr(error, "orig", error))
            time.sleep(0.5)
    # Each hands its job back to the queue first.
    for each in (trainer, spare):
        each.stop_if_idle(0, patience=_STOP_SECONDS)
    with suppress(OutageError), database.write() as connection:
        claims.deregister_worker(connection, worker_id)
    engine.close()
    database.close()


def _start_engine(
    settings: Settings, database: Database, worker_id: str, trainer: TrainerProcess, spare: TrainerProcess
) -> QueueEngine:
    # Announced first, or another worker would take this one's first ticket for a dead worker's.
    with database.write() as connection:
        claims.register_worker(connection, worker_id, settings.stale_job_seconds)
    try:
        return QueueEngine(database, worker_id, trainer.run, spare.run)
    except Exception as error:
        # If the database is away, this raises its outage. If it answers, the fault is the queue's own.
        with database.write() as connection:
            claims.deregister_worker(connection, worker_id)
        cause = getattr(error, "orig", error)
        if isinstance(error, DiskFullError) or is_disk_full(cause):
            raise DiskFullError(cause) from None
        reason = str(getattr(error, "cause", cause)).partition("\n")[0]
        cure = (
            f"Check that {database.url.database}.queue can be written, or remove it: no job is lost."
            if database.is_sqlite
            else "Check that the database's user may create and change the schema `dbos`."
        )
        raise SetupError(f"The job queue cannot start ({reason}). {cure}") from None


def _stop_requests(supervised: bool) -> threading.Event:
    stopping = threading.Event()

    def enforce() -> None:
        """DBOS retries for ever while the database is away, which must not hold up a stop."""
        stopping.wait()
        processes.exit_within(_STOP_SECONDS)

    for number in processes.STOP_SIGNALS:
        signal.signal(number, lambda *_: None if stopping.is_set() else stopping.set())
    if supervised:
        processes.on_parent_exit(stopping.set)
    threading.Thread(target=enforce, daemon=True).start()
    return stopping


def _run_supervised() -> None:
    settings, answers = Settings(), processes.answer_channel()
    configure_logging(settings)

    def tell(answer: str) -> None:
        with suppress(BrokenPipeError):
            os.write(answers, without_secrets(answer).encode(errors="replace")[:_LONGEST_ANSWER])

    try:
        run_worker(settings, tell)
    except KernelquoteError as failure:
        log.error("%s", failure)
        tell(str(failure))
        sys.exit(OUTAGE_STATUS if isinstance(failure, OutageError) else 1)


if __name__ == "__main__":
    _run_supervised()
