"""Keyset pagination, so that rows added between two pages neither repeat nor go missing."""

import base64
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Column, Connection, Row, Select, Text

from app.errors import Json, RefusalError, shown


@dataclass(frozen=True)
class PageRequest:
    limit: int = 100
    cursor: str | None = None


def page(
    connection: Connection,
    query: Select[*tuple[Any, ...]],
    column: Column[Any],
    request: PageRequest,
    describe: Callable[[Row[*tuple[Any, ...]]], Json],
) -> Json:
    """Text keys run upwards; numbered rows come newest first."""
    by_text = isinstance(column.type, Text)
    if request.cursor is not None:
        after = _decode(request.cursor, by_text)
        query = query.where(column > after if by_text else column < after)
    rows = connection.execute(query.order_by(column if by_text else column.desc()).limit(request.limit + 1)).all()
    cursor = None
    if len(rows) > request.limit:
        last = rows[request.limit - 1]._mapping[column]
        cursor = base64.urlsafe_b64encode(f"after:{last}".encode()).decode().rstrip("=")
    return {"items": [describe(row) for row in rows[: request.limit]], "next": cursor}


def _decode(cursor: str, by_text: bool) -> str | int:
    try:
        mark, _, key = base64.urlsafe_b64decode(cursor + "==").decode().partition(":")
        if mark == "after" and "\0" not in key and (by_text or 0 <= int(key) < 2**31):
            return key if by_text else int(key)
    except ValueError:
        pass
    raise RefusalError("bad_cursor", f"The cursor {shown(cursor)} is not one of ours. Send a page's `next` unchanged.")
