"""Training, reading and pinning model versions."""

from typing import Annotated

from fastapi import Body, Query, Request, Response
from sqlalchemy import Connection

from app.api import schemas
from app.api.context import caller_of, context_of
from app.api.responses import accepted, json_response
from app.api.routing import PageQuery, PathNumber, Symbol, new_router
from app.errors import Json
from app.fields import Ordinal, Strict
from app.jobs.handlers.training_requests import TrainingRequest, submit_training
from app.quoting.policy import describe_policy
from app.store import networks, versions
from app.store.underlyings import Underlying

router = new_router("Models")


class Pin(Strict):
    version: Ordinal


@router.post("/underlyings/{symbol}/models", status_code=202, response_model=schemas.Accepted)
async def train_version(
    request: Request, symbol: Symbol, body: Annotated[TrainingRequest | None, Body(examples=[{"seed": 1}])] = None
) -> Response:
    """Learn a new version from the newest history. Repeating the call joins the same job."""
    context, training = context_of(request), body or TrainingRequest()

    def submit(connection: Connection, underlying: Underlying) -> Json:
        history = context.cache.revision(connection, underlying, underlying.revision).history
        training.require_dates(history.dates is not None)
        return submit_training(connection, underlying, training, caller_of(request))

    return accepted(await context.write_of(symbol, submit))


@router.get("/underlyings/{symbol}/models", response_model=schemas.Page[schemas.VersionSummary])
async def list_versions(request: Request, symbol: Symbol, query: Annotated[PageQuery, Query()]) -> Response:
    """Newest first."""
    return json_response(await context_of(request).read_of(symbol, versions.listing, query.page()))


@router.get("/underlyings/{symbol}/models/active", response_model=schemas.Active)
async def get_active_version(request: Request, symbol: Symbol) -> Response:
    """The version that quotes come from."""
    return await context_of(request).read_of(symbol, lambda _, underlying: _active(underlying))


@router.put("/underlyings/{symbol}/models/active", response_model=schemas.Active)
async def pin_version(
    request: Request, symbol: Symbol, pin: Annotated[Pin, Body(examples=[{"version": 1}])]
) -> Response:
    """Quote from this version, whatever is trained later. Pinning an older one is a rollback."""
    return _active(await context_of(request).write_of(symbol, versions.pin, pin.version))


@router.delete("/underlyings/{symbol}/models/active", response_model=schemas.Active)
async def unpin_version(request: Request, symbol: Symbol) -> Response:
    """Follow the newest version again."""
    return _active(await context_of(request).write_of(symbol, versions.pin, None))


@router.get("/underlyings/{symbol}/models/active/log", response_model=schemas.Page[schemas.Activation])
async def list_activations(request: Request, symbol: Symbol, query: Annotated[PageQuery, Query()]) -> Response:
    """Which version became active when, newest first."""
    return json_response(await context_of(request).read_of(symbol, versions.activation_log, query.page()))


@router.get("/underlyings/{symbol}/models/{version}", response_model=schemas.Version)
async def get_version(request: Request, symbol: Symbol, version: PathNumber) -> Response:
    """Its settings, history revision, chosen state, loss curves and diagnostics."""
    return json_response(await context_of(request).read_of(symbol, versions.describe, version))


@router.get("/underlyings/{symbol}/models/{version}/policy", response_model=schemas.Policy)
async def get_policy(request: Request, symbol: Symbol, version: PathNumber) -> Response:
    """The fraction of wealth that the log-utility investor holds: against spot, and along the history."""
    context = context_of(request)

    def answer(connection: Connection, underlying: Underlying) -> Response:
        return json_response(describe_policy(context.cache.version(connection, underlying, version)))

    return await context.read_of(symbol, answer)


@router.get("/underlyings/{symbol}/models/{version}/networks", response_model=schemas.Page[schemas.Network])
async def list_networks(
    request: Request, symbol: Symbol, version: PathNumber, query: Annotated[PageQuery, Query()]
) -> Response:
    """The networks that were trained on request and are stored under this version."""

    def answer(connection: Connection, underlying: Underlying) -> Json:
        versions.metadata(connection, underlying, version)
        return networks.listing(connection, underlying, version, query.page())

    return json_response(await context_of(request).read_of(symbol, answer))


def _active(underlying: Underlying) -> Response:
    return json_response({"version": underlying.active_version, "pinned": underlying.pinned_version is not None})
