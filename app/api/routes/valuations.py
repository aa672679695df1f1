"""Valuing a portfolio: at once if it is small, and otherwise as a job."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any

from fastapi import Query, Request, Response
from pydantic import Field
from sqlalchemy import Connection

from app.api import portfolio_schemas, schemas
from app.api.context import AppContext, caller_of, context_of
from app.api.responses import accepted, csv_response, json_response, wants_csv
from app.api.routing import LARGEST_BODY, new_router
from app.errors import Json, RefusalError
from app.fields import Wait
from app.portfolio.answer import assemble
from app.portfolio.appraisal import appraise
from app.portfolio.desk import Desk
from app.portfolio.plan import Plan, plan
from app.portfolio.requests import MAX_BODY_BYTES, PortfolioRequest
from app.quoting.pending import PendingSimulation
from app.quoting.requests import Answering
from app.store import jobs, underlyings, valuations
from app.store.admission import Caller
from app.tables import portfolio_table
from models.pricing.base import NetworksMissingError

router = new_router("Valuations")

_RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {}}},
    202: {"model": schemas.Accepted, "description": "Still at work after `wait` seconds. GET its `Location`."},
}


class ValuationQuery(Answering):
    wait: Wait = Field(0)


@router.post(
    "/valuations",
    response_model=portfolio_schemas.Portfolio,
    responses=_RESPONSES,
    openapi_extra={LARGEST_BODY: MAX_BODY_BYTES},
)
async def value_portfolio(request: Request, body: PortfolioRequest) -> Response:
    """Value trades on any underlyings, with their Greeks, totals, scenarios and explained profit."""
    context, caller = context_of(request), caller_of(request)
    planned = await context.read(plan, context.cache, body)
    if planned.is_quick:
        # Only a worker can train a network.
        with suppress(NetworksMissingError):
            answer = await context.simulations.run(_at_once(context, planned), caller.name)
            return await context.parse(lambda: _response(answer, wants_csv(request, body.format)))
    return await _when_ready(request, await context.write(_submit, planned, caller), body)


@router.get("/valuations/{valuation_id}", response_model=portfolio_schemas.Portfolio, responses=_RESPONSES)
async def get_valuation(request: Request, valuation_id: str, query: Annotated[ValuationQuery, Query()]) -> Response:
    """The answer of a valuation that became a job, by that job's id. It is kept for 24 hours after it ends."""
    return await _when_ready(request, valuation_id, query)


@router.delete("/valuations/{valuation_id}", status_code=204)
async def delete_valuation(request: Request, valuation_id: str) -> Response:
    """Cancel it if it is under way, and erase its trades and its answer."""

    def remove(connection: Connection) -> None:
        valuations.remove(connection, valuations.job_of(connection, valuation_id, caller_of(request))["id"])

    await context_of(request).write(remove)
    return Response(status_code=204)


def _at_once(context: AppContext, planned: Plan) -> PendingSimulation:
    def run(tick: Callable[[], None]) -> Json:
        parts = [appraise(Desk(context.database, context.cache, part.symbol, tick), part) for _, part in planned.parts]
        return assemble(planned.outline, parts)

    return PendingSimulation(run, (), None)


def _submit(connection: Connection, planned: Plan, caller: Caller) -> str:
    # In one order, so that two valuations cannot each hold a lock that the other waits for.
    for underlying in sorted({underlying for underlying, _ in planned.parts}):
        if underlyings.lock_by_id(connection, underlying.id) is None:
            raise RefusalError("unknown_underlying", f"{underlying.symbol} was deleted just now. Ask again.", 409)
    parts = [(underlying, part.model_dump(mode="json", exclude_unset=True)) for underlying, part in planned.parts]
    return valuations.add(connection, caller, planned.outline, parts)


async def _when_ready(request: Request, valuation_id: str, asked: Answering) -> Response:
    context, caller = context_of(request), caller_of(request)
    job = await context.read(valuations.job_of, valuation_id, caller)
    if job["status"] in jobs.UNFINISHED:
        # The work is queued, so a full waiting room must not hide its id.
        with suppress(RefusalError):
            await context.waiting.wait(valuation_id, asked.wait, caller.name)
        job = await context.read(valuations.job_of, valuation_id, caller)
    if job["status"] in jobs.UNFINISHED:
        return accepted(job, f"/v1/valuations/{valuation_id}")
    if job["status"] == "cancelled":
        raise RefusalError(
            "job_cancelled", f"Valuation {valuation_id} was cancelled. Send it again.", 409, {"job": job}
        )

    def answer() -> Response:
        with context.database.read() as connection:
            found = assemble(valuations.outline(connection, valuation_id), valuations.parts(connection, valuation_id))
        return _response(found, wants_csv(request, asked.format))

    return await context.parse(answer)


def _response(answer: Json, as_csv: bool) -> Response:
    return csv_response(portfolio_table(answer)) if as_csv else json_response(answer)
