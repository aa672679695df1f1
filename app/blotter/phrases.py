"""A cell's text as a run of known phrases."""

import re
from collections.abc import Container, Iterator

from app.market.reading.vocabulary import words

_LONGEST_TEXT, _MOST_PARTS = 200, 8


def phrases_in(text: str, known: Container[str]) -> Iterator[str | None]:
    """The longest at each place, or None where there is none. Chinese has no spaces, so each character is a place."""
    parts = re.findall(r"[!-~]+|\S", words(text))
    if not parts or len(text) > _LONGEST_TEXT:
        yield None
    while parts:
        length = next((n for n in range(min(len(parts), _MOST_PARTS), 0, -1) if "".join(parts[:n]) in known), 0)
        yield "".join(parts[:length]) if length else None
        del parts[: length or 1]
