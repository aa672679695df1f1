"""The queue's own SQLite file, which keeps its polling away from the uploads' write lock.

It holds nothing that the jobs' rows do not, so one that cannot be used is replaced, and its jobs get new tickets.
"""

import logging
from contextlib import closing
from pathlib import Path

from sqlalchemy import URL, text

from app.store.database import Database
from app.store.outages import OutageError

log = logging.getLogger(__name__)

# Tables whose timestamps default to unixepoch('subsec') take no row under an SQLite before 3.42, where that is null.
# DBOS 3.4 made them on Python 3.12, and a data folder may come from a machine with a newer SQLite.
_UNUSABLE_TABLES = text(
    "SELECT count(*) FROM sqlite_master WHERE sql LIKE '%subsec%' AND strftime('%s', 'now', 'subsec') IS NULL"
)


def open_queue_file(database: Database) -> URL:
    url = database.url.set(database=f"{database.url.database}.queue")
    # The lock keeps workers that start together from removing each other's new file.
    with database.write():
        if fault := _fault(url):
            log.warning("the queue's file %s is replaced, because %s; no job is lost", url.database, fault)
            for suffix in ("-wal", "-shm", ""):
                Path(f"{url.database}{suffix}").unlink(missing_ok=True)
        with closing(Database(url)) as queue:
            queue.use_wal()
    return url


def _fault(url: URL) -> str | None:
    try:
        with closing(Database(url)) as queue, queue.read() as connection:
            if connection.scalar(_UNUSABLE_TABLES):
                return "its tables need a newer SQLite"
            return None if connection.scalar(text("PRAGMA quick_check(1)")) == "ok" else "it is damaged"
    except OutageError as outage:
        if outage.code != "database_damaged":
            raise
        return "it is damaged"
