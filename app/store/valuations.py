"""Valuations that run as jobs. Each has a job for every part, and is itself shown as one job made of them."""

import uuid
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import orjson
from sqlalchemy import Connection, delete, exists, func, insert, select, update

from app.errors import Json, RefusalError, shown
from app.store import jobs
from app.store.admission import Caller, lock_caller
from app.store.database import now
from app.store.schema import jobs as job_rows
from app.store.schema import valuation_parts, valuations
from app.store.underlyings import Underlying

FORMAT = 1
KEPT_HOURS = 24
MOST_UNFINISHED = 4
"""For each caller."""


def add(connection: Connection, caller: Caller, outline: Json, parts: Sequence[tuple[Underlying, Json]]) -> str:
    """A part's job names any version that the part is fixed to, which keeps that version from being pruned."""
    lock_caller(connection, caller)
    unfinished = select(func.count(job_rows.c.part_of.distinct())).filter_by(caller=caller.name)
    if (connection.scalar(unfinished.where(jobs.is_unfinished)) or 0) >= MOST_UNFINISHED:
        detail = (
            f"You have {MOST_UNFINISHED} valuations under way, the most allowed. Wait for one to end, or cancel it."
        )
        raise RefusalError("too_many_valuations", detail, 429)
    own = {"id": uuid.uuid4().hex, "caller": caller.name}
    connection.execute(insert(valuations).values(**own, format=FORMAT, outline=_packed(outline)))
    rows = [{"valuation_id": own["id"], "number": at, "request": _packed(part)} for at, (_, part) in enumerate(parts)]
    connection.execute(insert(valuation_parts), rows)
    requests = [
        (underlying, {"valuation": own["id"], "part": at, "version": part.get("market", {}).get("version")})
        for at, (underlying, part) in enumerate(parts)
    ]
    jobs.add_parts(connection, own["id"], requests, caller.name)
    return own["id"]


def job_of(connection: Connection, valuation_id: str, caller: Caller) -> Json:
    """A portfolio is its owner's secret, so another key is told that there is none."""
    own = select(valuations.c.id).filter_by(id=valuation_id, caller=caller.name).where(_is_wanted(connection))
    if not valuation_id.isalnum() or connection.scalar(own) is None:
        detail = (
            f"There is no valuation {shown(valuation_id)} of yours. One is kept for {KEPT_HOURS} hours after it ends. "
            "Send it again."
        )
        raise RefusalError("unknown_valuation", detail, 404)
    return jobs.get(connection, valuation_id)


def outline(connection: Connection, valuation_id: str) -> Json:
    return _unpacked(connection.execute(select(valuations.c.outline).filter_by(id=valuation_id)).scalar_one())


def part_request(connection: Connection, valuation_id: str, number: int) -> Json | None:
    own = select(valuation_parts.c.request).filter_by(valuation_id=valuation_id, number=number)
    return None if (stored := connection.scalar(own)) is None else _unpacked(stored)


def answer_part(connection: Connection, valuation_id: str, number: int, answer: Json) -> None:
    own = update(valuation_parts).filter_by(valuation_id=valuation_id, number=number)
    connection.execute(own.values(answer=_packed(answer)))


def parts(connection: Connection, valuation_id: str) -> Iterator[Json]:
    """For each part: its answer, or else the `places` of its trades and the `error` of its job, if it had one."""
    failed = select(job_rows.c.request, job_rows.c.error).filter_by(part_of=valuation_id, status="failed")
    errors = {request["part"]: error for request, error in connection.execute(failed)}
    own = select(valuation_parts).filter_by(valuation_id=valuation_id).order_by(valuation_parts.c.number)
    for row in connection.execute(own):
        if row.answer:
            yield _unpacked(row.answer)
        else:
            yield {"places": list(map(int, _unpacked(row.request)["positions"])), "error": errors.get(row.number)}


def remove(connection: Connection, valuation_id: str) -> None:
    jobs.cancel_by_id(connection, valuation_id)
    connection.execute(delete(valuations).filter_by(id=valuation_id))


def forget_expired(connection: Connection) -> None:
    connection.execute(delete(valuations).where(~_is_wanted(connection)))


def _is_wanted(connection: Connection) -> Any:
    recent = job_rows.c.finished_at > now(connection) - KEPT_HOURS * 3600
    return exists().where(job_rows.c.part_of == valuations.c.id, jobs.is_unfinished | recent)


def _packed(value: Json) -> bytes:
    return zlib.compress(orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY), 1)


def _unpacked(stored: bytes) -> Json:
    value: Json = orjson.loads(zlib.decompress(stored))
    return value
