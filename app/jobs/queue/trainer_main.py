"""The training process: it reads one claim a line, does the job, and answers with an empty line.

It stays alive between jobs, since importing torch takes longer than a small job does. While it has no job, it loads
the compiled loops. The first time ever, that compiles them and leaves the machine code on disk, for the API too.
"""

import json
import logging
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator

from app.errors import RefusalError
from app.jobs.queue.execution import execute
from app.jobs.task import JobHandler, Publish, Task
from app.logs import configure_logging
from app.processes import answer_channel, leave_signals_to_parent
from app.quoting.cache import ModelCache
from app.settings import Settings
from app.store.claims import Claim, Ticket
from app.store.database import Database, database_url
from models.spliced.warm_up import warm_loops

log = logging.getLogger("app.jobs.queue.trainer_main")

_CACHE_MEGABYTES = 32


def main() -> None:
    leave_signals_to_parent()
    settings = Settings()
    configure_logging(settings)
    answers = answer_channel()
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(lines,), daemon=True).start()
    handler_of = _load_handlers(settings)
    database, cache = Database(database_url(settings)), ModelCache(_CACHE_MEGABYTES)
    loops = warm_loops()
    while True:
        _warm_while_idle(loops, lines)
        fields = json.loads(lines.get())
        claim = Claim(**fields | {"ticket": Ticket(*fields["ticket"])})
        execute(database, cache, claim, handler_of(claim.kind), settings.training_effort)
        os.write(answers, b"\n")


def _load_handlers(settings: Settings) -> Callable[[str], JobHandler]:
    """Without a working torch, each job fails at once with the reason, rather than after three crashes with none."""
    try:
        import torch
    except (ImportError, OSError) as error:
        log.error("torch cannot be imported, so every job will fail: %s", error)

        def refuse(_: Task) -> Publish:
            detail = "The worker cannot import torch, and its log says why. Install torch there, and restart it."
            raise RefusalError("no_torch", detail)

        return lambda _: refuse
    from app.jobs.handlers.kinds import KINDS

    torch.set_num_threads(settings.worker_threads)
    return KINDS.__getitem__


def _warm_while_idle(loops: Iterator[str], lines: queue.SimpleQueue[str]) -> None:
    try:
        while lines.empty() and (name := next(loops, None)):
            log.debug("the compiled loop of %s is ready", name)
    except Exception:
        # A job that needs the loop then fails with the reason, and other jobs still run.
        log.exception("a compiled loop cannot be loaded")


def _listen(lines: queue.SimpleQueue[str]) -> None:
    for line in sys.stdin:
        lines.put(line)
    # The worker is gone, and another will take its job.
    os._exit(0)


if __name__ == "__main__":
    main()
