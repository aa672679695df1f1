"""Watching and cancelling jobs."""

import asyncio
from typing import Annotated, Literal

from fastapi import Query, Request, Response
from pydantic import Field
from sqlalchemy import Connection

from app.api import schemas
from app.api.context import caller_of, context_of
from app.api.responses import json_response
from app.api.routing import PageQuery, new_router
from app.errors import Json, RefusalError
from app.fields import Strict, Wait
from app.store import jobs, underlyings

router = new_router("Jobs")


class JobsQuery(PageQuery):
    symbol: str | None = Field(None, description="Only this underlying's jobs.")
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"] | None = None


class JobQuery(Strict):
    wait: Wait = 0


@router.get("/jobs", response_model=schemas.Page[schemas.Job])
async def list_jobs(request: Request, query: Annotated[JobsQuery, Query()]) -> Response:
    """Newest first."""

    def answer(connection: Connection) -> Json:
        filters: dict[str, str] = {"status": query.status} if query.status else {}
        if query.symbol is not None:
            filters["underlying_id"] = underlyings.get(connection, query.symbol).id
        return jobs.listing(connection, query.page(), **filters)

    return json_response(await context_of(request).read(answer))


@router.get("/jobs/{job_id}", response_model=schemas.Job)
async def get_job(request: Request, job_id: str, query: Annotated[JobQuery, Query()]) -> Response:
    """With `wait`, the answer comes as soon as the job ends."""
    context = context_of(request)
    job = await context.read(jobs.get, job_id)
    if query.wait and job["status"] in jobs.UNFINISHED:
        try:
            await context.waiting.wait(job_id, query.wait, caller_of(request).name)
        except RefusalError:
            # This route always answers 200. With the waiting room full, a pause keeps the client from spinning.
            await asyncio.sleep(min(query.wait, 1))
        job = await context.read(jobs.get, job_id)
    return json_response(job)


@router.delete("/jobs/{job_id}", response_model=schemas.Job)
async def cancel_job(request: Request, job_id: str) -> Response:
    """A job that has already ended stays as it is."""

    def cancel(connection: Connection) -> Json:
        jobs.cancel_by_id(connection, job_id)
        return jobs.get(connection, job_id)

    return json_response(await context_of(request).write(cancel))
