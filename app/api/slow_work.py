"""Answering a call that may need a job first."""

from __future__ import annotations  # or every quote would evaluate those of the inner functions

import time
from collections.abc import Callable
from typing import Any, TypeVar

from fastapi import Request, Response
from sqlalchemy import Connection

from app.api import schemas
from app.api.context import caller_of, context_of
from app.api.responses import accepted, csv_response, json_response, wants_csv
from app.errors import Json, RefusalError
from app.quoting.cache import ModelCache
from app.quoting.pending import AwaitJobError, PendingSimulation, StartJobError
from app.quoting.requests import QuoteRequest
from app.quoting.rows import plain
from app.quoting.trades import named
from app.store import jobs, underlyings
from app.store.admission import Caller, submit_networks
from app.tables import quote_table

Asked = TypeVar("Asked", bound=QuoteRequest)

QUOTE_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {}}},
    202: {"model": schemas.Accepted, "description": "A job is still at work after `wait` seconds. Ask again."},
}


async def quote_when_ready(
    request: Request,
    symbol: str,
    asked: Asked,
    quote: Callable[[Connection, ModelCache, str, Asked], Json | PendingSimulation],
) -> Response:
    """Waits for each job that the quote calls for. Past `wait` seconds, answers 202 with that job."""
    context, caller, as_csv = context_of(request), caller_of(request), wants_csv(request, asked.format)
    deadline = time.monotonic() + asked.wait

    def respond(quoted: Json) -> Response:
        return csv_response(quote_table(plain(quoted))) if as_csv else json_response(quoted)

    def answer(connection: Connection, cache: ModelCache) -> Response | PendingSimulation:
        quoted = quote(connection, cache, symbol, asked)
        return respond(quoted) if isinstance(quoted, dict) else quoted

    while True:
        contracts: dict[str, int | None] = {}
        try:
            found = await context.quote(answer, light=asked.is_light)
            return found if isinstance(found, Response) else respond(await context.simulations.run(found, caller.name))
        except AwaitJobError as pending:
            job_id = pending.job_id
            if asked.wait:
                await context.write(jobs.make_urgent, job_id, caller.name)
        except StartJobError as needed:
            job_id, contracts = (await context.write(_start, needed, caller))["id"], needed.contracts
        await context.waiting.wait(job_id, deadline - time.monotonic(), caller.name)
        job = await context.read(jobs.get, job_id)
        if job["status"] in jobs.UNFINISHED:
            return accepted(job)
        # After a training, the quote itself knows whether another is on its way.
        if job["kind"] != jobs.TRAINING:
            _require_trained(job, contracts)


def _start(connection: Connection, needed: StartJobError, caller: Caller) -> Json:
    underlying = underlyings.lock_by_id(connection, needed.underlying.id)
    if underlying is None:
        raise RefusalError("unknown_underlying", f"{needed.underlying.symbol} was deleted. Upload it again.", 404)
    return submit_networks(connection, underlying, needed.kind, needed.request, caller, len(needed.contracts))


def _require_trained(job: Json, contracts: dict[str, int | None]) -> None:
    if job["status"] == "cancelled":
        raise RefusalError(
            "job_cancelled", f"Job {job['id']} was cancelled. Ask again to restart it.", 409, {"job": job}
        )
    failed: Json = dict.fromkeys(contracts, job["error"]) if job["error"] else job["result"].get("failed", {})
    if failed:
        key = min(failed, key=lambda each: contracts.get(each) or 0)
        refusal, index = RefusalError(failed[key]["code"], failed[key]["detail"], 422, {"job": job}), contracts.get(key)
        raise refusal if index is None else named(refusal, index)
