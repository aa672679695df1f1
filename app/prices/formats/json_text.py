"""Parses JSON and JSON Lines within a bound on memory."""

import json
import re
from difflib import get_close_matches
from typing import Any

from app.errors import Json, RefusalError, shown
from app.prices.formats.encodings import open_text
from app.prices.limits import check_shape, too_deep, too_large

# JSON, perhaps under a comment or a code fence, or as the argument of a callback. `[Date],[Close]` is a header.
_START = re.compile(
    r'\s*(?:(?://|#|```).*\n\s*){0,5}(?:[\w$.]{1,80}\()?(?=\{\s*(?:["}\']|$)|\[\s*(?:[-\d"\'\[\]{]|null|NaN|true|false|$))'
)
_BETWEEN = re.compile(r"[\s,);`\x1e\x00\x1a]*")
_OPTIONS = {
    *("rate", "dividend_yield", "calendar", "last_price", "dry_run", "train", "mode", "date_format"),
    *("column", "decimal", "sheet", "holidays", "splits", "excluded_dates", "confirmed_dates"),
}
_MOST_MEMORY = 900e6


def is_json(head: str) -> bool:
    return _START.match(head) is not None


def parse_json(data: bytes, encoding: str) -> tuple[Any, str]:
    """The document and its format's name. Every number becomes a float."""
    containers, values = data.count(b"{") + data.count(b"["), data.count(b",")
    # Parsed, an object or list takes about 200 bytes and a value 60, besides two copies of the text.
    if 200 * containers + 60 * values + 2 * len(data) > _MOST_MEMORY:
        raise too_large(f"is JSON of about {values:,} values, more than fit in memory (CSV takes far less)")
    with open_text(data, encoding) as stream:
        text = stream.read()
    if re.match(r"[\s\[{]*'", text):
        text = text.replace("'", '"')  # as Python prints it
    decoder = json.JSONDecoder(parse_int=float, object_pairs_hook=_object)
    start = _START.match(text)
    position, documents = start.end() if start else 0, []
    try:
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            check_shape(len(documents))
            position = between.end() if (between := _BETWEEN.match(text, position)) else position
    except RecursionError as error:
        raise too_deep() from error
    except json.JSONDecodeError as error:
        raise RefusalError(
            "bad_json",
            f"The JSON is broken or cut short at line {error.lineno}, column {error.colno} ({error.msg}). "
            "Export it again.",
        ) from error
    return (documents[0], "json") if len(documents) == 1 else (documents, "jsonl")


def check_plain_form(document: Any) -> None:
    """A vendor's envelope may hold anything, but an option put beside the prices must not be ignored."""
    if isinstance(document, dict) and "prices" in document:
        for key in document:
            if key in _OPTIONS or (
                key != "steps_per_year" and get_close_matches(key[:30], ["steps_per_year"], cutoff=0.75)
            ):
                raise RefusalError(
                    "unknown_field",
                    f"The body cannot set {shown(key)}. Beside prices it takes steps_per_year; the other options go "
                    "in the query, or in a PATCH of the underlying.",
                )


def stated_steps_per_year(document: Any) -> float | None:
    stated = document.get("steps_per_year") if isinstance(document, dict) else None
    if stated is None:
        return None
    if not isinstance(stated, float) or not 1 <= stated <= 10_000:
        raise RefusalError(
            "bad_steps_per_year", f"steps_per_year is {shown(stated)}. Send a number from 1 to 10000, such as 252."
        )
    return stated


def _object(pairs: list[tuple[str, Any]]) -> Json:
    """A parser would keep the last of two values under one key, which may be two prices for one date."""
    found = dict(pairs)
    if len(found) < len(pairs):
        for key, value in pairs:
            if value is not found[key] and value != found[key]:
                raise RefusalError("conflicting_prices", f"The JSON gives {shown(key)} two different values. Keep one.")
    return found
