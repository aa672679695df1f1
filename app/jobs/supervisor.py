"""The worker that `serve` starts beside the API, and starts again if it dies."""

import logging
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from app import processes
from app.settings import Settings

log = logging.getLogger(__name__)


@contextmanager
def supervised_worker(settings: Settings) -> Iterator[None]:
    done = threading.Event()

    def supervise() -> None:
        while not done.is_set():
            command = processes.module_command("app.jobs.worker")
            worker = subprocess.Popen(command, stdin=subprocess.PIPE, env=settings.environment())
            while worker.poll() is None and not done.wait(0.5):
                pass
            processes.stop(worker, grace=6)
            if not done.wait(1):
                log.error("the worker ended with status %s, and is being started again", worker.returncode)

    thread = threading.Thread(target=supervise, name="supervisor", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
