"""Jobs as their callers see them: adding, finding, watching and cancelling."""

import uuid
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, Select, case, delete, func, insert, select, update

from app.errors import Json, RefusalError, shown
from app.store import artefacts
from app.store.database import iso_time, now
from app.store.pages import PageRequest, page
from app.store.schema import jobs, valuations
from app.store.underlyings import Underlying

UNFINISHED = ("queued", "running")
TRAINING, VALUATION = "training", "valuation"

is_unfinished = jobs.c.status.in_(UNFINISHED)

_SHOWN = select(
    *jobs.c["number", "id", "kind", "symbol", "status", "stage", "progress", "result", "error", "attempts"],
    *jobs.c["created_at", "started_at", "finished_at", "part_of"],
)


def add(
    connection: Connection, underlying: Underlying, kind: str, request: Json, caller: str, urgent: bool, networks: int
) -> Json:
    row = _new(underlying, kind, request, caller)
    connection.execute(insert(jobs).values(**row, urgent=urgent, networks=networks, created_at=now(connection)))
    return get(connection, row["id"])


def add_parts(connection: Connection, whole: str, parts: Sequence[tuple[Underlying, Json]], caller: str) -> None:
    rows = [_new(underlying, VALUATION, request, caller) for underlying, request in parts]
    connection.execute(insert(jobs).values(urgent=False, part_of=whole, created_at=now(connection)), rows)


def _new(underlying: Underlying, kind: str, request: Json, caller: str) -> Json:
    names = {"id": uuid.uuid4().hex, "underlying_id": underlying.id, "symbol": underlying.symbol, "caller": caller}
    work = {"kind": kind, "request": request, "fingerprint": artefacts.fingerprint([kind, request])}
    return names | work | {"status": "queued", "stage": "queued", "progress": 0.0, "ticket": 0, "attempts": 0}


def find_equal(connection: Connection, underlying: Underlying, kind: str, request: Json) -> Json | None:
    """A job takes the newest revision when it starts, so one that is still queued serves every upload until then."""
    up_to_date = (jobs.c.status == "queued") | (jobs.c.revision == underlying.revision)
    same = _SHOWN.filter_by(underlying_id=underlying.id, fingerprint=artefacts.fingerprint([kind, request]))
    return _first(connection, same.where(is_unfinished, up_to_date))


def get(connection: Connection, job_id: str) -> Json:
    job = (_first(connection, _SHOWN.filter_by(id=job_id)) or _whole(connection, job_id)) if job_id.isalnum() else None
    if job is None:
        raise RefusalError("unknown_job", f"There is no job {shown(job_id)}. See GET /v1/jobs.", 404)
    return job


def next_training(connection: Connection, underlying: Underlying) -> Json | None:
    """The training that will end first, else the one that ended last."""
    own = _SHOWN.filter_by(underlying_id=underlying.id, kind=TRAINING)
    unfinished = _first(connection, own.where(is_unfinished).order_by(jobs.c.number))
    return unfinished or _first(connection, own.order_by(jobs.c.number.desc()))


def last_training_request(connection: Connection, underlying: Underlying) -> Json | None:
    """Of the unfinished training that will end last."""
    own = select(jobs.c.request).filter_by(underlying_id=underlying.id, kind=TRAINING).where(is_unfinished)
    request: Json | None = connection.scalar(own.order_by(jobs.c.number.desc()).limit(1))
    return request


def make_urgent(connection: Connection, job_id: str, caller: str) -> None:
    """Move a queued job ahead of those that nobody waits for. It then counts as this caller's."""
    slow = update(jobs).filter_by(id=job_id, status="queued", urgent=False)
    connection.execute(slow.values(urgent=True, caller=caller, ticket=jobs.c.ticket + 1, enqueued_at=None))


def cancel(connection: Connection, which: ColumnElement[bool]) -> None:
    ended = {"status": "cancelled", "stage": "cancelled", "finished_at": now(connection)}
    connection.execute(update(jobs).where(which, is_unfinished).values(**ended))


def cancel_by_id(connection: Connection, job_id: str) -> None:
    """A job, or all the parts of one."""
    if get(connection, job_id)["status"] in UNFINISHED:
        cancel(connection, (jobs.c.id == job_id) | (jobs.c.part_of == job_id))
        connection.execute(update(valuations).filter_by(id=job_id).values(cancelled=True))


def still_unfinished(connection: Connection, job_ids: Collection[str]) -> set[str]:
    own, wholes = (select(each).where(each.in_(job_ids), is_unfinished) for each in jobs.c["id", "part_of"])
    return set(connection.scalars(own.union(wholes)))


def forget_finished(connection: Connection, days: float) -> None:
    connection.execute(delete(jobs).where(~is_unfinished, jobs.c.finished_at < now(connection) - days * 86400))


def count_by_status(connection: Connection) -> list[Row[str, str, int, Any]]:
    """For each kind and status: how many jobs, and the age of the oldest in seconds."""
    figures = select(jobs.c.kind, jobs.c.status, func.count(), now(connection) - func.min(jobs.c.created_at))
    return list(connection.execute(figures.group_by(jobs.c.kind, jobs.c.status)))


def listing(connection: Connection, request: PageRequest, **filters: str) -> Json:
    return page(connection, _SHOWN.filter_by(**filters), jobs.c.number, request, _described)


def _whole(connection: Connection, whole: str) -> Json | None:
    """A valuation, as its parts stand. It succeeds even if one fails, since that part's trades then carry the error."""
    figures = select(
        func.count().label("parts"),
        func.count().filter(is_unfinished).label("left"),
        func.avg(case((is_unfinished, jobs.c.progress), else_=1.0)).label("progress"),
        func.max(jobs.c.attempts).label("attempts"),
        *(func.min(each).label(each.name) for each in jobs.c["created_at", "started_at"]),
        func.max(jobs.c.finished_at).label("finished_at"),
    )
    row = connection.execute(figures.where(jobs.c.part_of == whole)).one()
    if not row.parts or (cancelled := connection.scalar(select(valuations.c.cancelled).filter_by(id=whole))) is None:
        return None
    status = "cancelled" if cancelled else "succeeded" if not row.left else "running" if row.started_at else "queued"
    stage = {"succeeded": "done", "running": f"valued {row.parts - row.left} of {row.parts} parts"}.get(status, status)
    result = {"valuation": whole, "parts": row.parts} if status == "succeeded" else None
    times = {
        "created_at": row.created_at,
        "started_at": row.started_at,
        "finished_at": None if row.left else row.finished_at,
    }
    job = {"id": whole, "kind": VALUATION, "symbol": None, "status": status, "stage": stage, "progress": row.progress}
    job |= {"result": result, "error": None, "attempts": row.attempts}
    return job | {name: iso_time(each) for name, each in times.items()} | {"part_of": None}


def _first(connection: Connection, query: Select[*tuple[Any, ...]]) -> Json | None:
    row = connection.execute(query.limit(1)).first()
    return _described(row) if row else None


def _described(row: Row[*tuple[Any, ...]]) -> Json:
    return {
        name: iso_time(value) if name.endswith("_at") else value
        for name, value in row._asdict().items()
        if name != "number"
    }
