"""Workers as processes of their own, and the means to harm them."""

import os
import signal
import subprocess
import uuid
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psutil

from app.settings import Settings
from app.store.database import Database, database_url, sqlite_url
from tests.support.histories import random_walk
from tests.support.service import COMMAND, environment, eventually, new_symbol, ok

# Where only the fate of a job matters, the least training will do, and a dead worker is missed soon.
BRISK = {"training_effort": 0.01, "stale_job_seconds": 3}


class Worker:
    """`kernelquote worker` on a service's database."""

    def __init__(self, service, arguments=("worker",), **settings):
        self._log = service.folder / f"worker-{uuid.uuid4().hex[:6]}.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [COMMAND, *arguments],
                env=environment(**service.settings | settings),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            self.signal_all(signal.SIGKILL)
        self.process.wait()

    @property
    def log(self):
        return self._log.read_text()

    def signal_all(self, number):
        os.killpg(self.process.pid, number)


def descendant(owner, module):
    """The process under a Service or a Worker that runs one of our modules, once there is one."""

    def find():
        for child in psutil.Process(owner.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if module in child.cmdline():
                    return child
        return None

    return eventually(find)


def trainer_of(owner):
    """Suspended while idle, it keeps the next job running for as long as a test likes, at no cost."""
    return descendant(owner, "app.jobs.queue.trainer_main")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def small_underlying(api, rows=200):
    symbol = new_symbol()
    api.upload(symbol, *random_walk(rows), rate=0.02)
    return symbol


def small_job(api, rows=200):
    return api.start_training(small_underlying(api, rows), state="constant")


def reaches(api, job, **wanted):
    """The job, once its fields have these values."""
    return eventually(lambda: (now := api.job(job)) and wanted.items() <= now.items() and now)


def version_numbers(api, symbol):
    return [item["version"] for item in ok(api.get(f"/v1/underlyings/{symbol}/models"))["items"]]


def opened(service):
    """The service's database, from the side."""
    settings = Settings(data_dir=service.settings["data_dir"], database_url=service.settings.get("database_url"))
    return closing(Database(database_url(settings)))


@contextmanager
def writers_held_off(service):
    """SQLite cannot take its one write lock from a frozen process, so freeze one only inside this."""
    with ExitStack() as stack:
        for file in Path(service.settings["data_dir"]).glob("kernelquote.sqlite*"):
            if file.suffix in (".sqlite", ".queue"):
                stack.enter_context(stack.enter_context(closing(Database(sqlite_url(file)))).write())
        yield


def run_command(*arguments, **settings):
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=120)


def succeeds(done):
    assert done.returncode == 0, done.stderr
    return done.stdout


def fails(done, *named):
    """Checks that a command ended with one plain message that holds each of `named`."""
    assert done.returncode == 1, done
    assert "Traceback" not in done.stderr, done.stderr
    assert all(str(name) in done.stderr for name in named), done.stderr
    return done.stderr
