"""The training process: it reads one claim a line, does the job, and answers with an empty line.

It stays alive between jobs, since importing torch takes longer than a small job does.
"""

import json
import os
import queue
import sys
import threading

import torch

from app.jobs.execution import execute
from app.logs import configure_logging
from app.processes import leave_signals_to_parent
from app.quoting.library import Library
from app.settings import Settings
from app.store.claims import Claim, Ticket
from app.store.database import Database, database_url

_CACHE_MEGABYTES = 32


def main() -> None:
    leave_signals_to_parent()
    settings = Settings()
    configure_logging(settings)
    # Answers get a descriptor of their own, so that a library's print cannot pass for one.
    answers = os.dup(1)
    os.dup2(2, 1)
    lines: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(lines,), daemon=True).start()
    torch.set_num_threads(settings.worker_threads)
    database, library = Database(database_url(settings)), Library(_CACHE_MEGABYTES)
    while True:
        fields = json.loads(lines.get())
        claim = Claim(**fields | {"ticket": Ticket(*fields["ticket"])})
        execute(database, library, claim, settings.training_effort)
        os.write(answers, b"\n")


def _listen(lines: queue.SimpleQueue[str]) -> None:
    for line in sys.stdin:
        lines.put(line)
    # The worker is gone, and another will take its job.
    os._exit(0)


if __name__ == "__main__":
    main()
