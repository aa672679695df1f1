"""Jobs as workers see them: claiming one, keeping it, ending it, and taking it from a worker that fell silent."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from app.errors import Json
from app.store import underlyings
from app.store.database import now
from app.store.schema import jobs, workers

MAX_ATTEMPTS = 3


class Ticket(NamedTuple):
    """One turn of a job on the queue, and its fencing token: only the newest ticket may change the job."""

    job_id: str
    number: int

    @property
    def holds(self) -> ColumnElement[bool]:
        return (jobs.c.id == self.job_id) & (jobs.c.ticket == self.number)


@dataclass(frozen=True)
class Claim:
    ticket: Ticket
    underlying_id: str
    kind: str
    request: Json
    revision: int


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


def update_running(connection: Connection, ticket: Ticket, /, **values: Any) -> bool:
    """Change a running job. False if it is no longer this ticket's to change."""
    return bool(
        connection.execute(update(jobs).where(ticket.holds, jobs.c.status == "running").values(**values)).rowcount
    )


def heartbeat(connection: Connection, ticket: Ticket) -> bool:
    return update_running(connection, ticket, heartbeat_at=now(connection))


def succeed(connection: Connection, ticket: Ticket, result: Json) -> None:
    ended = {"status": "succeeded", "stage": "done", "progress": 1.0, "result": result}
    update_running(connection, ticket, **ended, finished_at=now(connection))


def fail(connection: Connection, ticket: Ticket, code: str, detail: str) -> None:
    error = {"code": code, "detail": detail}
    update_running(connection, ticket, status="failed", stage="failed", error=error, finished_at=now(connection))


def release(connection: Connection, ticket: Ticket, *, count_attempt: bool) -> None:
    """Put an interrupted job back. Without `count_attempt`, as on an orderly stop, the attempt does not count."""
    attempts = connection.scalar(select(jobs.c.attempts).where(ticket.holds)) or 0
    if count_attempt and attempts >= MAX_ATTEMPTS:
        detail = f"The job lost its worker {attempts} times and was stopped. Check the workers' logs and memory."
        fail(connection, ticket, "too_many_attempts", detail)
        return
    again = {"status": "queued", "stage": "queued", "progress": 0.0, "enqueued_at": None}
    update_running(connection, ticket, **again, ticket=ticket.number + 1, attempts=attempts - (not count_attempt))


def release_stale(connection: Connection, seconds: float) -> list[Ticket]:
    silent = select(jobs.c.id, jobs.c.ticket).filter_by(status="running").with_for_update(skip_locked=True)
    tickets = [
        Ticket(*row) for row in connection.execute(silent.where(jobs.c.heartbeat_at < now(connection) - seconds))
    ]
    for ticket in tickets:
        release(connection, ticket, count_attempt=True)
    return tickets


def register_worker(connection: Connection, worker_id: str, stale_seconds: float) -> None:
    connection.execute(delete(workers).where(workers.c.heartbeat_at < now(connection) - stale_seconds))
    if not connection.execute(update(workers).filter_by(id=worker_id).values(heartbeat_at=now(connection))).rowcount:
        connection.execute(insert(workers).values(id=worker_id, heartbeat_at=now(connection)))


def deregister_worker(connection: Connection, worker_id: str) -> None:
    connection.execute(delete(workers).filter_by(id=worker_id))


def live_workers(connection: Connection, stale_seconds: float) -> list[str]:
    alive = select(workers.c.id).where(workers.c.heartbeat_at >= now(connection) - stale_seconds)
    return list(connection.scalars(alive))
