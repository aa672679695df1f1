"""What every worker does for the queue as a whole: feeding it, and recovering what other workers dropped."""

import logging
import time

from app.jobs.queue.engine import QueueEngine
from app.settings import Settings
from app.store import claims, jobs, scheduling, valuations
from app.store.database import Database

log = logging.getLogger(__name__)

_BATCH = 200
_FORGET_SECONDS = 3600
# A few heartbeats.
_SETTLE_SECONDS = 2


class Dispatcher:
    def __init__(self, settings: Settings, database: Database, engine: QueueEngine, worker_id: str) -> None:
        self._settings = settings
        self._database = database
        self._engine = engine
        self._worker_id = worker_id
        self.interval = min(settings.stale_job_seconds / 5, 2)
        self._last_contact = self._in_contact_since = time.monotonic()
        self._forget_due = 0.0
        self._workers = 1

    def dispatch(self) -> None:
        """The API only writes a job's row, in the same transaction as the upload that calls for it."""
        with self._database.read() as connection:
            tickets = scheduling.next_tickets(connection, self._workers)
        for ticket, priority in tickets:
            self._engine.enqueue(ticket, priority)
            with self._database.write() as connection:
                scheduling.mark_enqueued(connection, ticket)

    def sweep(self) -> None:
        with self._database.write() as connection:
            claims.register_worker(connection, self._worker_id, self._settings.stale_job_seconds)
        if self._settled():
            self._recover()
        with self._database.read() as connection:
            self._workers = max(1, len(claims.live_workers(connection, self._settings.stale_job_seconds)))
            held_up = scheduling.next_to_overtake(connection, self._settings.overtake_seconds)
        if held_up:
            self._engine.let_overtake(held_up)
        if time.monotonic() >= self._forget_due:
            with self._database.write() as connection:
                jobs.forget_finished(connection, self._settings.keep_jobs_days)
                valuations.forget_expired(connection)
            self._forget_due = time.monotonic() + _FORGET_SECONDS

    def _settled(self) -> bool:
        """After an outage every worker looks dead, so none is judged until the living have had time to speak."""
        now = time.monotonic()
        if now - self._last_contact > self._settings.stale_job_seconds / 2:
            self._in_contact_since = now
        self._last_contact = now
        return now - self._in_contact_since >= _SETTLE_SECONDS

    def _recover(self) -> None:
        stale_seconds = self._settings.stale_job_seconds
        with self._database.write() as connection:
            silent = claims.release_stale(connection, stale_seconds)
        for ticket in silent:
            log.warning("job %s lost its worker", ticket.job_id)
        with self._database.read() as connection:
            long_queued = scheduling.enqueued_before(connection, stale_seconds / 4, _BATCH)
            alive = claims.live_workers(connection, stale_seconds)
        # A worker may die between taking a ticket and claiming its job, and the queue's own file may be lost.
        for ticket in self._engine.lost(long_queued):
            with self._database.write() as connection:
                scheduling.reissue(connection, ticket)
        self._engine.purge(alive)
