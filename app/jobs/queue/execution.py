"""Doing one claimed job and publishing its result, at most once."""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from app import wording
from app.errors import RefusalError
from app.jobs.task import JobHandler, Publish, Task
from app.logs import log_context
from app.quoting.cache import ModelCache
from app.store import claims, underlyings
from app.store.claims import Claim, Ticket
from app.store.database import Database
from app.store.outages import DiskFullError, OutageError
from models.errors import KernelquoteError
from models.series import Report

log = logging.getLogger(__name__)

T = TypeVar("T")

_REPORT_SECONDS = 0.25


class AbandonedError(Exception):
    """The job was cancelled, or given to another worker."""


def execute(database: Database, cache: ModelCache, claim: Claim, handler: JobHandler, effort: float) -> None:
    """An outage is waited out, with any finished work in hand. The worker ends this process if the job moves on."""
    with log_context(job_id=claim.ticket.job_id):
        try:
            task = _retry_outages(lambda: _task(database, cache, claim, effort))
            publish = _retry_outages(lambda: handler(task))
            _retry_outages(lambda: _publish(database, claim, publish))
            log.info("job succeeded")
            return
        except AbandonedError:
            log.info("job was cancelled or taken over")
            return
        except KernelquoteError as error:
            refusal = wording.refusal(error)
            code, detail = refusal.code, refusal.detail
            log.info("job failed: %s", detail)
        except Exception:
            log.exception("job failed")
            code, detail = "internal_error", "The job met a fault in kernelquote. The worker's log holds the details."
        _retry_outages(lambda: _fail(database, claim, code, detail))


def _retry_outages(work: Callable[[], T]) -> T:
    while True:
        try:
            return work()
        except OutageError as outage:
            log.warning("job waits for the database: %s", outage)
            time.sleep(1)


def _task(database: Database, cache: ModelCache, claim: Claim, effort: float) -> Task:
    with database.read() as connection:
        underlying = underlyings.lock_by_id(connection, claim.underlying_id)
    if underlying is None:
        raise AbandonedError
    return Task(database, cache, underlying, claim.revision, claim.request, effort, _reporter(database, claim.ticket))


def _publish(database: Database, claim: Claim, publish: Publish) -> None:
    try:
        with database.write() as connection:
            underlying = underlyings.lock_by_id(connection, claim.underlying_id)
            if underlying is None or not claims.heartbeat(connection, claim.ticket):
                raise AbandonedError
            claims.succeed(connection, claim.ticket, publish(connection, underlying))
    except DiskFullError as full:
        # Whoever waits is told, if there is room even for that. Otherwise publishing is tried again.
        _fail(database, claim, full.code, full.detail)
        raise RefusalError(full.code, full.detail) from None


def _fail(database: Database, claim: Claim, code: str, detail: str) -> None:
    with database.write() as connection:
        claims.fail(connection, claim.ticket, code, detail)


def _reporter(database: Database, ticket: Ticket) -> Report:
    due = 0.0

    def report(stage: str, progress: float) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        # The work is worth finishing through an outage: only publishing needs the database.
        with suppress(OutageError), database.write() as connection:
            if not claims.update_running(connection, ticket, stage=stage, progress=min(max(float(progress), 0.0), 1.0)):
                raise AbandonedError
        due = time.monotonic() + _REPORT_SECONDS

    return report
