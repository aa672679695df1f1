"""Reading a blotter into the trades of a valuation."""

from datetime import date
from typing import Annotated

from fastapi import Query, Request, Response
from pydantic import BaseModel, Field

from app.api import schemas
from app.api.context import context_of
from app.api.files import uploaded_file
from app.api.responses import json_response
from app.api.routes.tables import FILE_BODY, FileQuery, OptionText
from app.api.routing import new_router
from app.blotter.histories import stored_histories
from app.blotter.levels import BareLevels
from app.blotter.sheet import MOST_BYTES
from app.blotter.trades import read_trades
from app.demo import example_blotter
from app.prices.history import ReadOptions
from app.reading import read_blotter
from models.payoffs.catalogue import AnyPayoff

router = new_router("Blotters")


class BlotterQuery(FileQuery):
    underlying: OptionText | None = Field(None, description="The underlying of a blotter that has no column for it.")
    levels: BareLevels | None = Field(
        None, description="What a level is if neither its cell nor its header says. Default: judged by its size."
    )


class BlotterRow(BaseModel):
    line: int = Field(description="In the file, from 1. In a workbook it is the row.")
    id: str = Field(description="The file's own, or else `line 7`.")


class BlotterTrade(BlotterRow):
    underlying: str
    payoff: AnyPayoff = Field(description="With every level as a price.")
    maturity: str = Field(description="A date, unless the row has a tenor and no start.")
    quantity: float = Field(description="Negative if sold.")
    start: date | None = None


class BadRow(BlotterRow):
    underlying: str | None = None
    fault: str = Field(description="Why the row cannot be read, and the cure.")


class BlotterWarning(schemas.Notice):
    lines: list[int] = Field([], description="The lines that it is about, if it is about trades.")


class Blotter(BaseModel):
    trades: list[BlotterTrade | BadRow] = Field(description="In the file's order, as a valuation takes them.")
    columns: dict[str, str] = Field(description="The headers that each field is read from.")
    warnings: list[BlotterWarning]


@router.post("/blotters", response_model=Blotter, openapi_extra={"requestBody": FILE_BODY})
async def read_a_blotter(request: Request, query: Annotated[BlotterQuery, Query()]) -> Response:
    """Turn text or a workbook, with a trade a row, into the trades of a valuation.

    A row that cannot be read has a `fault`, and does not stop the others. Nothing is stored, so a read-only key may
    call it.
    """
    context, data = context_of(request), await uploaded_file(request, MOST_BYTES, "Split the blotter.")
    # A form sends an empty field for an option that is not set.
    given = {option: value for option, value in query if value and option in FileQuery.model_fields}
    options = ReadOptions(**given, ticker=query.underlying or None)
    read = await context.parse(lambda: read_blotter(data, options))
    symbols = {draft.underlying for draft in read.drafts if draft.underlying}
    histories = await context.read(stored_histories, context.cache, symbols)
    return json_response(await context.parse(lambda: read_trades(read, histories, query.levels)))


@router.get(
    "/blotters/example",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def example() -> Response:
    """A small blotter on the demo's underlying, to try or to start your own from."""
    return Response(example_blotter(), media_type="text/csv")
