"""Reading a pasted or uploaded table into the rows of a setting."""

from datetime import date
from typing import Annotated

from fastapi import Path, Query, Request, Response
from pydantic import BaseModel, Field

from app.api import schemas
from app.api.context import context_of
from app.api.files import uploaded_file
from app.api.responses import json_response
from app.api.routing import new_router
from app.fields import Strict
from app.market.reading.grid import MOST_BYTES
from app.market.reading.vocabulary import TableName
from app.market.tables import CashDividend, CurvePoint, ForwardPrice, ScheduledEvent
from app.prices.history import ReadOptions
from app.reading import read_market_table

router = new_router("Tables")

OptionText = Annotated[str, Field(max_length=200)]
_FILE = {"type": "string", "format": "binary"}
FILE_BODY = {
    "required": True,
    "description": "The pasted text, the file itself, or a multipart field `file`.",
    "content": {
        "text/csv": {"schema": {"type": "string"}},
        "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
    },
}


class FileQuery(Strict):
    date_format: OptionText | None = Field(None, description="A strftime format, such as `%d/%m/%Y`.")
    encoding: OptionText | None = Field(None, description="Such as `gb18030`.")
    decimal: OptionText | None = Field(None, description="The decimal mark: `.` or `,`.")
    sheet: OptionText | None = Field(None, description="The sheet of a workbook.")


class TableQuery(FileQuery):
    ticker: OptionText | None = Field(None, description="The ticker, where the table has several.")


class ReadTable(BaseModel):
    rows: list[CurvePoint] | list[ForwardPrice] | list[CashDividend] | list[ScheduledEvent] | list[date] = Field(
        description="From the earliest, as the setting or quote parameter of that name takes them."
    )
    warnings: list[schemas.Notice]


@router.post("/tables/{name}", response_model=ReadTable, openapi_extra={"requestBody": FILE_BODY})
async def read_table(
    request: Request,
    name: Annotated[TableName, Path(description="The setting or quote parameter that the rows are for.")],
    query: Annotated[TableQuery, Query()],
) -> Response:
    """Turn text or a workbook into the rows of a curve, futures prices, dividends, events or holidays.

    Nothing is stored, so a read-only key may call it.
    """
    data = await uploaded_file(request, MOST_BYTES, "Keep only what one underlying needs.")
    # A form sends an empty field for an option that is not set.
    options = ReadOptions(**{option: value for option, value in query if value})
    return json_response(await context_of(request).parse(lambda: read_market_table(name, data, options)))
