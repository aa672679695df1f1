"""The job that gives a history the bars of the files that were uploaded before bars were read."""

import logging
import zlib
from dataclasses import fields, replace

from sqlalchemy import Connection

from app.errors import Json, RefusalError
from app.jobs.task import Publish, Task
from app.prices.bar_merge import fill_bars
from app.prices.cleaning import clean
from app.prices.history import Reading, ReadOptions
from app.prices.merge import same
from app.reading import read_upload
from app.store import revisions
from app.store.revisions import Revision, UploadedFile
from app.store.underlyings import Underlying

log = logging.getLogger(__name__)

BACKFILL = "bars"


def backfill_bars(task: Task) -> Publish:
    """It changes no price and starts no training, so every version quotes as it did."""
    with task.database.read() as connection:
        found = revisions.load(connection, task.underlying, task.revision).history
        numbers = revisions.numbers_after(connection, task.underlying, 0)
    used, unreadable, sampled = [], [], []
    for done, number in enumerate(numbers):
        if found.has_bar().all():
            break
        task.report("reading files", done / len(numbers))
        with task.database.read() as connection:
            file = revisions.uploaded_file(connection, task.underlying, number)
        try:
            reading = _read_again(file, task.underlying.symbol) if file else None
        except (RefusalError, zlib.error) as error:
            log.warning("the file of revision %s of %s gives no bars: %s", number, task.underlying.symbol, error)
            unreadable.append(number)
            continue
        if reading and reading.sampled_bars:
            sampled.append((number, reading.history))
        elif reading and not same(filled := fill_bars(found, reading.history), found):
            found = filled
            used.append(number)
    # As in an upload, bars sampled from intraday prices yield to real ones, and to those sampled earlier.
    for number, source in reversed(sampled):
        if not same(filled := fill_bars(found, source), found):
            found = filled
            used.append(number)

    def publish(connection: Connection, underlying: Underlying) -> Json:
        # An upload may have come in meanwhile.
        stored = revisions.load(connection, underlying, underlying.revision)
        history, number = fill_bars(stored.history, found), None
        if not same(history, stored.history):
            number = stored.number + 1
            revision = Revision(number, history, stored.settings, clean(history, stored.settings), stored.days)
            revisions.add(connection, underlying, revision, UploadedFile(None, {"bars_from_revisions": sorted(used)}))
        return {"revision": number, "unreadable_revisions": unreadable[::-1]}

    return publish


def _read_again(file: UploadedFile, symbol: str) -> Reading:
    """`read_as` does not say which options were sent, and naming a column can change how its neighbours are read."""
    body = zlib.decompress(file.compressed or b"")
    told = ReadOptions(**{field.name: file.read_as.get(field.name) for field in fields(ReadOptions)})
    try:
        reading = read_upload(body, replace(told, column=None, date_format=None))
        if all(reading.read_as[name] == getattr(told, name) for name in ("column", "date_format")):
            return reading
    except RefusalError as refusal:
        # A ticker that chose among the tables of a JSON file was not recorded.
        if refusal.code == "ambiguous_ticker":
            told = replace(told, ticker=symbol)
    return read_upload(body, told)
