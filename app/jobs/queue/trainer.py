"""The worker's handle on a training process, which a crash or a cancellation can end without ending the worker."""

import json
import logging
import os
import select
import subprocess
import threading
import time
from contextlib import suppress

from app import processes
from app.logs import log_context
from app.settings import Settings
from app.store import claims
from app.store.claims import Claim, Ticket
from app.store.database import Database
from app.store.outages import OutageError

log = logging.getLogger(__name__)

_BEAT_SECONDS = 0.5
_GRACE_BEATS = 6
_NICENESS = 15


class TrainerProcess:
    def __init__(self, settings: Settings, database: Database, stopping: threading.Event) -> None:
        self._settings = settings
        self._database = database
        self._stopping = stopping
        self._busy = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._last_used = time.monotonic()

    @property
    def is_busy(self) -> bool:
        return self._busy.locked()

    def run(self, ticket: Ticket) -> None:
        """Claim the job and see it through."""
        with self._busy, log_context(job_id=ticket.job_id):
            try:
                if not self._stopping.is_set():
                    self._run(ticket)
            except OutageError as outage:
                log.warning("job is left for a later sweep: %s", outage)
            self._last_used = time.monotonic()

    def start(self) -> None:
        """Have the process ready before a job needs it."""
        if self._busy.acquire(blocking=False):
            try:
                self._living()
            finally:
                self._busy.release()

    def stop_if_idle(self, idle_seconds: float, patience: float = 0) -> None:
        """Give back the process's memory, if it has had no job for so long."""
        if self._busy.acquire(timeout=patience):
            if time.monotonic() - self._last_used >= idle_seconds:
                self._end()
            self._busy.release()

    def _run(self, ticket: Ticket) -> None:
        with self._database.write() as connection:
            claim = claims.claim(connection, ticket)
        if claim is None:
            return
        log.info("job started", extra={"fields": {"kind": claim.kind}})
        if self._monitor(claim):
            return
        log.warning("job was interrupted", extra={"fields": {"exit_status": self._end()}})
        # This changes nothing if the job has ended, or is another worker's by now.
        with self._database.write() as connection:
            claims.release(connection, ticket, count_attempt=not self._stopping.is_set())

    def _monitor(self, claim: Claim) -> bool:
        """Keep the job's heartbeat going until the process answers. False if the process must go."""
        process = self._living()
        assert process.stdin
        assert process.stdout
        unsent = json.dumps(vars(claim)).encode() + b"\n"
        deadline, grace = time.monotonic() + self._settings.job_timeout_seconds, _GRACE_BEATS
        while grace and not self._stopping.is_set():
            # A process that is still starting reads nothing, and a long claim must not stop the heartbeat.
            answered, ready, _ = select.select([process.stdout], [process.stdin] if unsent else [], [], _BEAT_SECONDS)
            if answered:
                return bool(process.stdout.read(1))
            if ready:
                with suppress(BrokenPipeError):
                    unsent = unsent[process.stdin.write(unsent[: select.PIPE_BUF]) :]
            else:
                grace -= not self._beat(claim.ticket, late=time.monotonic() > deadline)
        return False

    def _beat(self, ticket: Ticket, late: bool) -> bool:
        with suppress(OutageError), self._database.write() as connection:
            if late:
                limit = self._settings.job_timeout_seconds
                detail = f"The job ran for over {limit:g} s. Ask for less, or raise KERNELQUOTE_JOB_TIMEOUT_SECONDS."
                claims.fail(connection, ticket, "timed_out", detail)
            return claims.heartbeat(connection, ticket)
        return True

    def _living(self) -> subprocess.Popen[bytes]:
        if self._process and self._process.poll() is None:
            return self._process
        self._end()
        threads = {"OMP_NUM_THREADS": str(self._settings.worker_threads), **processes.ONE_BLAS_THREAD}
        self._process = subprocess.Popen(
            processes.module_command("app.jobs.queue.trainer_main"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=self._settings.environment() | threads,
        )
        # Quotes on the same machine come first.
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, self._process.pid, _NICENESS)
        return self._process

    def _end(self) -> int | None:
        """A job stores nothing before its last transaction, so there is nothing to wind down."""
        process, self._process = self._process, None
        if process:
            processes.stop(process, grace=0)
        return process.returncode if process else None
