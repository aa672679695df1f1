"""Listing, changing and removing underlyings."""

from typing import Annotated

from fastapi import Body, Query, Request, Response

from app.api import schemas
from app.api.context import caller_of, context_of
from app.api.responses import json_response
from app.api.routing import PageQuery, Symbol, new_router
from app.intake import changes
from app.intake.requests import SettingsChange
from app.store import underlyings

router = new_router("Underlyings")


@router.get("/underlyings", response_model=schemas.Page[schemas.Underlying])
async def list_underlyings(request: Request, query: Annotated[PageQuery, Query()]) -> Response:
    """In the order of their symbols."""
    return json_response(await context_of(request).read(underlyings.listing, query.page()))


@router.get("/underlyings/{symbol}", response_model=schemas.Underlying)
async def get_underlying(request: Request, symbol: Symbol) -> Response:
    """Its settings, its newest history, and the faults in it that are not dealt with yet."""
    return json_response(await context_of(request).read(underlyings.describe, symbol))


@router.patch("/underlyings/{symbol}", response_model=schemas.ChangedUnderlying)
async def change_underlying(
    request: Request,
    symbol: Symbol,
    change: Annotated[SettingsChange, Body(examples=[{"rate": 0.03, "calendar": "XNYS"}])],
    train: Annotated[bool, Query(description="Retrain if the change alters the moves that are learned.")] = True,
) -> Response:
    """Rates, curves and what is still to come need no new revision and no training."""
    context = context_of(request)
    return json_response(await context.write(changes.change_settings, symbol, change, train, caller_of(request)))


@router.delete("/underlyings/{symbol}", status_code=204)
async def delete_underlying(request: Request, symbol: Symbol) -> Response:
    """Remove it with every revision, version and network, and cancel its jobs."""
    await context_of(request).write(changes.remove, symbol)
    return Response(status_code=204)
