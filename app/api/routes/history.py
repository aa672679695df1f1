"""Uploading and reading an underlying's prices."""

from typing import Annotated, Literal

from fastapi import Query, Request, Response
from pydantic import Field
from sqlalchemy import Connection

from app.api import schemas
from app.api.context import caller_of, context_of
from app.api.files import uploaded_file
from app.api.responses import csv_response, json_response, wants_csv
from app.api.routing import PageQuery, Symbol, new_router
from app.fields import Ordinal, Strict
from app.intake import uploads
from app.intake.requests import UploadRequest
from app.prices.limits import MAX_BODY_BYTES
from app.reading import read_upload
from app.store import revisions, underlyings

router = new_router("History")

_FILE = {"type": "string", "format": "binary"}
_BODY = {
    "required": True,
    "description": "The price file itself, or a multipart field `file`. Its format is found from its bytes.",
    "content": {
        "text/csv": {"schema": {"type": "string"}, "example": "date,close\n2024-01-02,10.1\n2024-01-03,10.3\n"},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
    },
}


class HistoryQuery(Strict):
    revision: Ordinal | None = Field(None, description="Default: the newest.")
    format: Literal["json", "csv"] | None = Field(None, description="Overrides the Accept header.")


@router.post(
    "/underlyings/{symbol}/history",
    status_code=201,
    response_model=schemas.Uploaded,
    responses={200: {"model": schemas.Uploaded, "description": "Nothing changed, or a dry run."}},
    openapi_extra={"requestBody": _BODY},
)
async def upload_history(request: Request, symbol: Symbol, query: Annotated[UploadRequest, Query()]) -> Response:
    """Store a price file as a new revision, creating the underlying if need be, and start training."""
    context = context_of(request)
    underlyings.symbol_key(symbol)
    body = await uploaded_file(request, MAX_BODY_BYTES, "Gzip the file, or keep only its dates and closes.")
    reading = await context.parse(lambda: read_upload(body, query.read_options()))
    if query.dry_run:
        return json_response(await context.read(uploads.preview, symbol, reading, query))
    source = await context.parse(lambda: revisions.UploadedFile.of(body, reading.read_as))
    answer, changed = await context.write(uploads.store, symbol, reading, source, query, caller_of(request))
    return json_response(answer, 201 if changed else 200)


@router.get(
    "/underlyings/{symbol}/history", response_model=schemas.Prices, responses={200: {"content": {"text/csv": {}}}}
)
async def get_history(request: Request, symbol: Symbol, query: Annotated[HistoryQuery, Query()]) -> Response:
    """The prices as they were uploaded, with any opens, highs and lows."""
    context, as_csv = context_of(request), wants_csv(request, query.format)

    def answer(connection: Connection) -> Response:
        underlying = underlyings.get(connection, symbol)
        revision = context.cache.revision(connection, underlying, query.revision or underlying.revision)
        # A spreadsheet that reads a history of closes keeps the columns that it knows.
        rows = uploads.price_rows(revision.history, with_bars=not as_csv or revision.history.bars is not None)
        return csv_response(rows) if as_csv else json_response({"revision": revision.number, "prices": rows})

    return await context.read(answer)


@router.get("/underlyings/{symbol}/history/revisions", response_model=schemas.Page[schemas.RevisionSummary])
async def list_revisions(request: Request, symbol: Symbol, query: Annotated[PageQuery, Query()]) -> Response:
    """Newest first."""
    return json_response(await context_of(request).read_of(symbol, revisions.listing, query.page()))
