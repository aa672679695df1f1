"""Whether the service is up, and how it is doing."""

import asyncio
from collections.abc import Callable
from typing import Literal, TypeVar

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel
from sqlalchemy import Connection

from app.api.context import AppContext, context_of
from app.api.metrics import stored_metrics
from app.api.problems import MEDIA_TYPE
from app.api.responses import json_response
from app.api.schemas import Problem
from app.errors import RefusalError
from app.store import claims
from app.store.outages import OutageError

T = TypeVar("T")

_PATIENCE_SECONDS = 5
_REFUSED = {"description": "A problem document.", "content": {MEDIA_TYPE: {"schema": Problem.model_json_schema()}}}

router = APIRouter(tags=["Operations"], responses={"4XX": _REFUSED, "5XX": _REFUSED})


class Health(BaseModel):
    status: Literal["ok"]


class Readiness(BaseModel):
    status: Literal["ready"]
    database: bool
    workers: int


@router.get("/healthz", response_model=Health)
async def healthz() -> Response:
    """The process is answering."""
    return json_response({"status": "ok"})


@router.get("/readyz", response_model=Readiness)
async def readyz(request: Request) -> Response:
    """The database is answering and a worker is alive; 503 otherwise."""
    workers = len(await _promptly(context_of(request), claims.live_workers))
    if not workers:
        detail = "No worker is alive, so nothing new can be trained. Start one with `kernelquote worker`."
        raise RefusalError("no_worker", detail, 503, {"database": True, "workers": 0})
    return json_response({"status": "ready", "database": True, "workers": workers})


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """For Prometheus. It names no symbol, and answers even when the database does not."""
    context = context_of(request)
    try:
        stored = await _promptly(context, stored_metrics)
    except OutageError:
        stored = None
    return Response(request.app.state.metrics.text(len(context.waiting), stored), media_type=CONTENT_TYPE_PLAIN_0_0_4)


async def _promptly(context: AppContext, read: Callable[[Connection, float], T]) -> T:
    """A database that hangs is as much away as one that refuses."""
    try:
        return await asyncio.wait_for(context.read(read, context.settings.stale_job_seconds), _PATIENCE_SECONDS)
    except TimeoutError:
        raise OutageError(f"no answer in {_PATIENCE_SECONDS} s") from None
