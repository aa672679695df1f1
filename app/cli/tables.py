"""The files of a market's tables: read by the service or in this process, and written as a quote's parameters."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

import typer

from app.cli import options as opt
from app.cli import terminal
from app.cli.files import read_file
from app.errors import Json, RefusalError, shown

Reader = Callable[[str, Json, bytes], Json]
"""From a table's name, the reading options and the file, to the answer of POST /v1/tables/{name}."""

_MOST_QUERY_CHARACTERS = 50_000


def read_tables(context: typer.Context, reader: Reader, symbol: str) -> dict[str, list[Any]]:
    """The rows of each table whose flag is given. Warnings are printed."""
    files = opt.given(context, *(name for name in opt.TABLES if name in context.params))
    if [*files.values(), context.params.get("file")].count("-") > 1:
        raise typer.BadParameter("Only one file can come from standard input.")
    # One file may need a ticker or a sheet that the others lack.
    ticker = "table_ticker" if "table_ticker" in context.params else "ticker"
    spare = {"ticker": context.params[ticker] or symbol} | opt.given(context, "sheet")
    tables = {}
    for name, file in files.items():
        about = f"{opt.flag(name)} {shown(file, 200)}: "
        try:
            answer = _read(
                reader, name, read_file(file), opt.given(context, "date_format", "encoding", "decimal"), spare
            )
        except RefusalError as error:
            extra = error.extra | ({"parameter": ticker} if error.extra.get("parameter") == "ticker" else {})
            raise RefusalError(error.code, about + error.detail, error.status, extra) from None
        terminal.warn(answer["warnings"], about)
        tables[name] = answer["rows"]
    return tables


def _read(reader: Reader, name: str, body: bytes, options: Json, spare: Json) -> Json:
    while True:
        try:
            return reader(name, options, body)
        except RefusalError as error:
            asked = error.extra.get("parameter")
            if asked not in spare or asked in options:
                raise
            options = options | {asked: spare[asked]}


def quote_parameters(tables: dict[str, list[Json]]) -> Json:
    """Each table as `3m:0.021,1y:0.03`. An empty one sets the stored table aside."""
    for row in tables.get("events", ()):
        if "," in row["kind"]:
            detail = f"The kind {shown(row['kind'])} of {row['date']} holds a comma. Rename it, or store the events."
            raise RefusalError("bad_entry", detail)
    parameters = {name: ",".join(map(_entry, rows)) for name, rows in tables.items()}
    if len(urlencode(parameters)) > _MOST_QUERY_CHARACTERS:
        detail = "The tables are too long to send with a quote. Store them with `kernelquote settings`."
        raise RefusalError("tables_too_long", detail)
    return parameters


def _entry(row: Json) -> str:
    cells = (row["date"], row["move"] or "", row["kind"]) if "kind" in row else row.values()
    return ":".join(map(str, cells))
