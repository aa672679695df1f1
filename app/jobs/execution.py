"""Doing one claimed job and publishing its result, at most once."""

import logging
import time
from contextlib import suppress

from sqlalchemy.exc import OperationalError

from app.jobs.kinds import KINDS
from app.jobs.task import Task
from app.quoting.library import Library
from app.store import claims, underlyings
from app.store.claims import Claim, Ticket
from app.store.database import Database
from models.errors import KernelquoteError
from models.series import Report

log = logging.getLogger(__name__)

_REPORT_SECONDS = 0.25


class AbandonedError(Exception):
    """The job was cancelled, or given to another worker."""


def execute(database: Database, library: Library, claim: Claim, effort: float) -> None:
    """A failure of the database itself escapes, and the job is tried again."""
    try:
        _execute(database, library, claim, effort)
        return
    except AbandonedError:
        log.info("job %s was cancelled or taken over", claim.ticket.job_id)
        return
    except OperationalError:
        raise
    except KernelquoteError as error:
        code, detail = error.code, str(error)
    except Exception:
        log.exception("job %s failed", claim.ticket.job_id)
        code, detail = "internal_error", "The job met a fault in kernelquote. The worker's log holds the details."
    with database.write() as connection:
        claims.fail(connection, claim.ticket, code, detail)


def _execute(database: Database, library: Library, claim: Claim, effort: float) -> None:
    with database.read() as connection:
        underlying = underlyings.lock_by_id(connection, claim.underlying_id)
    if underlying is None:
        raise AbandonedError
    report = _reporter(database, claim.ticket)
    publish = KINDS[claim.kind](Task(database, library, underlying, claim.revision, claim.request, effort, report))
    with database.write() as connection:
        underlying = underlyings.lock_by_id(connection, claim.underlying_id)
        if underlying is None or not claims.succeed(connection, claim.ticket, publish(connection, underlying)):
            raise AbandonedError


def _reporter(database: Database, ticket: Ticket) -> Report:
    due = 0.0

    def report(stage: str, progress: float) -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        # The work is worth finishing through an outage: only publishing needs the database.
        with suppress(OperationalError), database.write() as connection:
            if not claims.touch(connection, ticket, stage=stage, progress=min(max(float(progress), 0.0), 1.0)):
                raise AbandonedError
        due = time.monotonic() + _REPORT_SECONDS

    return report
