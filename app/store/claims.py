"""Jobs as workers see them: claiming one, keeping it, ending it, and taking it from a worker that fell silent."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Select, case, delete, exists, insert, select, update

from app.errors import Json
from app.store import underlyings
from app.store.database import now
from app.store.jobs import TRAINING, UNFINISHED
from app.store.schema import jobs, workers

MAX_ATTEMPTS = 3


class Ticket(NamedTuple):
    """One turn of a job on the queue."""

    job_id: str
    number: int

    @property
    def holds(self) -> ColumnElement[bool]:
        return (jobs.c.id == self.job_id) & (jobs.c.ticket == self.number)


class Priority(IntEnum):
    """The lowest goes first. A job that has had its turn once does not queue again behind a night's retraining."""

    AWAITED = 1
    RETURNED = 2
    ORDINARY = 3


_PRIORITY = case(
    (jobs.c.urgent, Priority.AWAITED.value),
    (jobs.c.started_at.is_not(None), Priority.RETURNED.value),
    else_=Priority.ORDINARY.value,
).label("priority")


@dataclass(frozen=True)
class Claim:
    ticket: Ticket
    underlying_id: str
    kind: str
    request: Json
    revision: int


def awaiting_queue(connection: Connection, limit: int) -> list[tuple[Ticket, Priority]]:
    """Jobs to put on the queue."""
    return [(Ticket(row.id, row.ticket), Priority(row.priority)) for row in connection.execute(_ready(limit))]


@cache
def _ready(limit: int) -> Select[str, int, int]:
    """One underlying's trainings go one at a time, so that its versions come in the order that they were queued."""
    other = jobs.alias()
    earlier = exists().where(
        other.c.underlying_id == jobs.c.underlying_id,
        other.c.status.in_(UNFINISHED),
        other.c.kind == TRAINING,
        other.c.number < jobs.c.number,
    )
    ready = select(jobs.c.id, jobs.c.ticket, _PRIORITY).filter_by(status="queued", enqueued_at=None)
    return ready.where((jobs.c.kind != TRAINING) | ~earlier).order_by(_PRIORITY, jobs.c.number).limit(limit)


def mark_enqueued(connection: Connection, ticket: Ticket) -> None:
    connection.execute(update(jobs).where(ticket.holds).filter_by(enqueued_at=None).values(enqueued_at=now(connection)))


def enqueued_before(connection: Connection, seconds: float, limit: int) -> list[Ticket]:
    """Those next in line, of the jobs that have been on the queue for over `seconds`."""
    old = select(jobs.c.id, jobs.c.ticket).filter_by(status="queued")
    old = old.where(jobs.c.enqueued_at < now(connection) - seconds).order_by(_PRIORITY, jobs.c.enqueued_at)
    return [Ticket(*row) for row in connection.execute(old.limit(limit))]


def held_up(connection: Connection, seconds: float) -> Ticket | None:
    """An awaited job that has stood for over `seconds` behind a running one that nobody awaits."""
    other = jobs.alias()
    in_the_way = exists().where(other.c.status == "running", ~other.c.urgent)
    late = select(jobs.c.id, jobs.c.ticket).filter_by(status="queued", urgent=True).order_by(jobs.c.number)
    row = connection.execute(late.where(jobs.c.enqueued_at < now(connection) - seconds, in_the_way).limit(1)).first()
    return Ticket(*row) if row else None


def reissue(connection: Connection, ticket: Ticket) -> None:
    """For a queued job that the queue no longer holds."""
    lost = update(jobs).where(ticket.holds, jobs.c.status == "queued")
    connection.execute(lost.values(ticket=ticket.number + 1, enqueued_at=None))


def claim(connection: Connection, ticket: Ticket) -> Claim | None:
    """None if the job was cancelled, or has a newer ticket."""
    row = connection.execute(select(jobs.c.underlying_id, jobs.c.kind, jobs.c.request).where(ticket.holds)).first()
    # The lock keeps an upload from joining this job just after it has read the revision.
    underlying = underlyings.lock_by_id(connection, row.underlying_id) if row else None
    if row is None or underlying is None:
        return None
    start = update(jobs).where(ticket.holds, jobs.c.status == "queued")
    start = start.values(status="running", stage="starting", revision=underlying.revision, attempts=jobs.c.attempts + 1)
    if not connection.execute(start.values(started_at=now(connection), heartbeat_at=now(connection))).rowcount:
        return None
    return Claim(ticket, underlying.id, row.kind, row.request, underlying.revision)


def touch(connection: Connection, ticket: Ticket, /, **values: Any) -> bool:
    """Change a running job. False if it is no longer this ticket's to change."""
    return bool(
        connection.execute(update(jobs).where(ticket.holds, jobs.c.status == "running").values(**values)).rowcount
    )


def beat(connection: Connection, ticket: Ticket) -> bool:
    return touch(connection, ticket, heartbeat_at=now(connection))


def succeed(connection: Connection, ticket: Ticket, result: Json) -> None:
    ended = {"status": "succeeded", "stage": "done", "progress": 1.0, "result": result}
    touch(connection, ticket, **ended, finished_at=now(connection))


def fail(connection: Connection, ticket: Ticket, code: str, detail: str) -> None:
    error = {"code": code, "detail": detail}
    touch(connection, ticket, status="failed", stage="failed", error=error, finished_at=now(connection))


def release(connection: Connection, ticket: Ticket, *, blame: bool) -> None:
    """Put an interrupted job back. Without `blame`, as on an orderly stop, the attempt does not count."""
    attempts = connection.scalar(select(jobs.c.attempts).where(ticket.holds)) or 0
    if blame and attempts >= MAX_ATTEMPTS:
        detail = f"The job lost its worker {attempts} times and was stopped. Check the workers' logs and memory."
        fail(connection, ticket, "too_many_attempts", detail)
        return
    again = {"status": "queued", "stage": "queued", "progress": 0.0, "enqueued_at": None}
    touch(connection, ticket, **again, ticket=ticket.number + 1, attempts=attempts - (not blame))


def release_silent(connection: Connection, seconds: float) -> list[Ticket]:
    silent = select(jobs.c.id, jobs.c.ticket).filter_by(status="running").with_for_update(skip_locked=True)
    tickets = [
        Ticket(*row) for row in connection.execute(silent.where(jobs.c.heartbeat_at < now(connection) - seconds))
    ]
    for ticket in tickets:
        release(connection, ticket, blame=True)
    return tickets


def announce_worker(connection: Connection, worker_id: str, stale_seconds: float) -> None:
    connection.execute(delete(workers).where(workers.c.heartbeat_at < now(connection) - stale_seconds))
    if not connection.execute(update(workers).filter_by(id=worker_id).values(heartbeat_at=now(connection))).rowcount:
        connection.execute(insert(workers).values(id=worker_id, heartbeat_at=now(connection)))


def retire_worker(connection: Connection, worker_id: str) -> None:
    connection.execute(delete(workers).filter_by(id=worker_id))


def live_workers(connection: Connection, stale_seconds: float) -> list[str]:
    alive = select(workers.c.id).where(workers.c.heartbeat_at >= now(connection) - stale_seconds)
    return list(connection.scalars(alive))
