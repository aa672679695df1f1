"""Answers as JSON or CSV, written straight from plain values."""

from typing import Any

import orjson
from fastapi import Request, Response

from app.errors import Json
from app.tables import csv_text

RETRY_SECONDS = "2"
# SQLAlchemy's column names are a subclass of str, which orjson does not otherwise take as a key.
# The line end keeps a shell's prompt off the end of what curl prints.
_OPTIONS = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS | orjson.OPT_APPEND_NEWLINE


def json_response(body: Any, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(body, option=_OPTIONS), status, headers, "application/json")


def accepted(job: Json, location: str | None = None) -> Response:
    headers = {"Location": location or f"/v1/jobs/{job['id']}", "Retry-After": RETRY_SECONDS}
    return json_response({"job": job}, 202, headers)


def csv_response(rows: list[Json]) -> Response:
    return Response(csv_text(rows), media_type="text/csv")


def wants_csv(request: Request, chosen: str | None) -> bool:
    if chosen is not None:
        return chosen == "csv"
    accept = request.headers.get("accept", "").lower()
    return "text/csv" in accept and _quality(accept, "text/csv") > _quality(accept, "application/json")


def _quality(accept: str, media_type: str) -> float:
    for entry in accept.split(","):
        name, *parameters = (part.strip() for part in entry.split(";"))
        if name == media_type:
            try:
                return next((float(each[2:]) for each in parameters if each.startswith("q=")), 1.0)
            except ValueError:
                return 0.0
    return 0.0
