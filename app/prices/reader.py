"""Reads a price file."""

import csv

import numpy as np
import orjson

from app.errors import RefusalError
from app.prices.history import History, Reading, ReadOptions

MAX_BODY_BYTES = 64 * 2**20


def is_plain_text(data: bytes) -> bool:
    return not data.startswith((b"PK", b"\x1f\x8b", b"PAR1", b"\xd0\xcf"))


def read_prices(data: bytes, options: ReadOptions) -> Reading:
    """Read plain JSON, or CSV with ISO dates."""
    try:
        body = orjson.loads(data) if data.lstrip().startswith(b"{") else {}
        rows = body["prices"] if body else list(csv.DictReader(data.decode("utf-8-sig").lower().splitlines()))
        rows = [row if isinstance(row, dict) else {"price": row} for row in rows]
        column = next(name for name in ("adj close", "price", "close") if name in rows[0])
        rows.sort(key=lambda row: row.get("date") or "")
        prices = np.array([float(row[column]) for row in rows])
        closes = np.array([float(row.get("close", row[column])) for row in rows])
        dates = np.array([row["date"] for row in rows], dtype="datetime64[D]") if rows[0].get("date") else None
    except (ValueError, LookupError, TypeError, StopIteration) as error:
        raise RefusalError("unreadable_file", "Send CSV with the columns date and close.") from error
    if options.last_price is not None:
        closes = prices * (options.last_price / prices[-1])
    read_as = {"format": "json" if body else "csv", "column": column}
    return Reading(History(dates, prices, closes), read_as, [], body.get("steps_per_year"))
