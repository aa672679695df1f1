"""Whether the service is up."""

from fastapi import APIRouter, Request, Response

from app.api.desk import desk_of
from app.api.responses import json_response
from app.errors import RefusalError
from app.store import claims

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
async def healthz() -> Response:
    """The process is answering."""
    return json_response({"status": "ok"})


@router.get("/readyz")
async def readyz(request: Request) -> Response:
    """The database is answering and a worker is alive; 503 otherwise."""
    desk = desk_of(request)
    workers = await desk.read(claims.live_workers, desk.settings.stale_job_seconds)
    if not workers:
        detail = "No worker is alive, so nothing new can be trained. Start one with `kernelquote worker`."
        raise RefusalError("no_worker", detail, 503, {"database": True, "workers": 0})
    return json_response({"status": "ready", "database": True, "workers": workers})
