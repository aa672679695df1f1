"""The worker that `serve` starts beside the API, and starts again if it dies."""

import logging
import os
import subprocess
import threading
import time
from typing import Self

from app import processes
from app.settings import Settings, SetupError

log = logging.getLogger(__name__)

READY = "ready"
"""What a supervised worker answers once it takes jobs. One that cannot start answers with the reason instead."""
OUTAGE_STATUS = os.EX_TEMPFAIL
"""The exit status of a worker that met an outage, which may pass."""

_LONGEST_PAUSE = 15
_MOST_FAILED_STARTS = 3


class Supervisor:
    """If the worker can never start, this sets `gave_up`, and raises the reason on leaving.

    Once a worker has started, the set-up is sound, and no later failure is a reason to stop quoting.
    """

    def __init__(self, settings: Settings) -> None:
        self.gave_up = threading.Event()
        self._settings = settings
        self._reason = ""
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._supervise, name="supervisor", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        if self.gave_up.is_set():
            cure = "To quote stored versions meanwhile, add --no-worker."
            raise SetupError(f"The worker cannot start, so nothing could be trained. {self._reason} {cure}")

    def _supervise(self) -> None:
        pause, failed_starts, has_started = 0.5, 0, False
        while not self._done.is_set():
            began = time.monotonic()
            status, answer = self._run_worker()
            has_started |= answer.startswith(READY)
            if not (has_started or status == OUTAGE_STATUS or self._done.is_set()):
                failed_starts += 1
            if failed_starts == _MOST_FAILED_STARTS:
                self._reason = answer or f"It ended with status {status}, and the log above holds its last words."
                self.gave_up.set()
                return
            # One that keeps failing must not take a core from the quotes.
            pause = 1 if time.monotonic() - began > _LONGEST_PAUSE else min(2 * pause, _LONGEST_PAUSE)
            if not self._done.wait(pause):
                log.error("the worker ended with status %s, and is being started again", status)

    def _run_worker(self) -> tuple[int, str]:
        """Its exit status, and what it answered."""
        command, pipe = processes.module_command("app.jobs.queue.worker"), subprocess.PIPE
        worker = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=self._settings.environment())
        while worker.poll() is None and not self._done.wait(0.2):
            pass
        assert worker.stdout
        answer = b"" if worker.returncode is None else worker.stdout.read()
        processes.stop(worker, grace=4)
        return worker.returncode, answer.decode(errors="replace")
