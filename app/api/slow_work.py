"""Answering a call that may need a job first."""

import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from fastapi import Request, Response
from sqlalchemy import Connection

from app.api import schemas
from app.api.context import AppContext, caller_of, context_of
from app.api.responses import accepted, csv_response, json_response, wants_csv
from app.errors import Json, RefusalError
from app.quoting.library import Library
from app.quoting.pending import AwaitJobError, StartJobError
from app.quoting.requests import ValuationRequest
from app.store import jobs, underlyings
from app.store.admission import Caller, submit_networks
from app.tables import quote_table

Asked = TypeVar("Asked", bound=ValuationRequest)

QUOTE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {}}},
    202: {"model": schemas.Accepted, "description": "A job is still at work after `wait` seconds. Ask again."},
}


async def quote_when_ready(
    request: Request, symbol: str, asked: Asked, quote: Callable[[Connection, Library, str, Asked], Json]
) -> Response:
    context, as_csv = context_of(request), wants_csv(request, asked.format)

    def answer(connection: Connection, library: Library) -> Response:
        quoted = quote(connection, library, symbol, asked)
        return csv_response(quote_table(quoted)) if as_csv else json_response(quoted)

    return await _when_ready(
        context, caller_of(request), lambda: context.quote(answer, light=asked.is_light), asked.wait
    )


async def _when_ready(
    context: AppContext, caller: Caller, answer: Callable[[], Awaitable[Response]], wait: float
) -> Response:
    """Try `answer`, waiting for each job that it calls for. Past `wait` seconds, answer 202 with that job."""
    deadline = time.monotonic() + wait
    while True:
        try:
            return await answer()
        except AwaitJobError as pending:
            job_id = pending.job_id
            if wait:
                await context.write(jobs.make_urgent, job_id, caller.name)
        except StartJobError as needed:
            job_id = (await context.write(_start, needed, caller))["id"]
        await context.waiting.wait(job_id, deadline - time.monotonic(), caller.name)
        job = await context.read(jobs.get, job_id)
        if job["status"] in jobs.UNFINISHED:
            return accepted(job)
        # After a training, `answer` itself knows whether another is on its way.
        if job["status"] != "succeeded" and job["kind"] != jobs.TRAINING:
            raise _ended(job)


def _start(connection: Connection, needed: StartJobError, caller: Caller) -> Json:
    underlying = underlyings.lock_by_id(connection, needed.underlying.id)
    if underlying is None:
        raise RefusalError("unknown_underlying", f"{needed.underlying.symbol} was deleted. Upload it again.", 404)
    count = len(needed.request.get("lessons") or needed.request["networks"])
    return submit_networks(connection, underlying, needed.kind, needed.request, caller, count)


def _ended(job: Json) -> RefusalError:
    if job["error"]:
        return RefusalError(job["error"]["code"], job["error"]["detail"], 422, {"job": job})
    return RefusalError("job_cancelled", f"Job {job['id']} was cancelled. Ask again to restart it.", 409, {"job": job})
