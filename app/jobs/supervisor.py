"""The worker that `serve` starts beside the API, and starts again if it dies."""

import logging
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from app import processes
from app.settings import Settings

log = logging.getLogger(__name__)

_LONGEST_PAUSE = 15


@contextmanager
def supervised_worker(settings: Settings) -> Iterator[None]:
    done = threading.Event()

    def supervise() -> None:
        pause = 1
        while not done.is_set():
            started = time.monotonic()
            command = processes.module_command("app.jobs.worker")
            worker = subprocess.Popen(command, stdin=subprocess.PIPE, env=settings.environment())
            while worker.poll() is None and not done.wait(0.2):
                pass
            processes.stop(worker, grace=4)
            # One that cannot even start must not take a core from the quotes.
            pause = 1 if time.monotonic() - started > _LONGEST_PAUSE else min(2 * pause, _LONGEST_PAUSE)
            if not done.wait(pause):
                log.error("the worker ended with status %s, and is being started again", worker.returncode)

    thread = threading.Thread(target=supervise, name="supervisor", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
