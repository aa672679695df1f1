"""The worker's handle on its training process, which a crash or a cancellation can end without ending the worker."""

import json
import logging
import os
import select
import subprocess
import threading
import time
from contextlib import suppress

from sqlalchemy.exc import OperationalError

from app import processes
from app.settings import Settings
from app.store import claims
from app.store.claims import Claim, Ticket
from app.store.database import Database

log = logging.getLogger(__name__)

_BEAT_SECONDS = 0.5
_GRACE_BEATS = 6
_NICENESS = 15


class Trainer:
    def __init__(self, settings: Settings, database: Database) -> None:
        self._settings = settings
        self._database = database
        self._stopping = threading.Event()
        self._busy = threading.Lock()
        self._process = self._start()

    def run(self, ticket: Ticket) -> None:
        """Claim the job and see it through. If this raises, the silent job is swept back onto the queue."""
        with self._busy:
            if self._stopping.is_set():
                return
            with self._database.write() as connection:
                claim = claims.claim(connection, ticket)
            if claim is None:
                return
            log.info("job %s (%s) started", ticket.job_id, claim.kind)
            if not self._attend(claim):
                processes.stop(self._process, grace=1)
            # This changes nothing if the job has ended.
            with self._database.write() as connection:
                claims.release(connection, ticket, blame=not self._stopping.is_set())
            log.info("job %s left this worker", ticket.job_id)

    def close(self) -> None:
        """Hand any running job back to the queue."""
        self._stopping.set()
        if self._busy.acquire(timeout=4):
            processes.stop(self._process, grace=1)

    def _attend(self, claim: Claim) -> bool:
        """Keep the job's heartbeat going until the process answers. False if the process must go."""
        if self._process.poll() is not None:
            processes.stop(self._process, grace=0)
            self._process = self._start()
        assert self._process.stdin
        assert self._process.stdout
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps(vars(claim)).encode() + b"\n")
        deadline, grace = time.monotonic() + self._settings.job_timeout_seconds, _GRACE_BEATS
        while not select.select([self._process.stdout], [], [], _BEAT_SECONDS)[0]:
            grace -= not self._beat(claim.ticket, late=time.monotonic() > deadline)
            if not grace or self._stopping.is_set():
                return False
        return bool(self._process.stdout.read(1))

    def _beat(self, ticket: Ticket, late: bool) -> bool:
        with suppress(OperationalError), self._database.write() as connection:
            if late:
                limit = self._settings.job_timeout_seconds
                detail = f"The job ran for over {limit:g} s. Ask for less, or raise KERNELQUOTE_JOB_TIMEOUT_SECONDS."
                claims.fail(connection, ticket, "timed_out", detail)
            return claims.beat(connection, ticket)
        return True

    def _start(self) -> subprocess.Popen[bytes]:
        # torch has its own threads; BLAS threads beside them would only fight for the cores.
        threads = {"OMP_NUM_THREADS": str(self._settings.worker_threads), "OPENBLAS_NUM_THREADS": "1"}
        process = subprocess.Popen(
            processes.module_command("app.jobs.trainer_main"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=self._settings.environment() | threads,
        )
        # Quotes on the same machine come first.
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
        return process
