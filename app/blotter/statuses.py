"""Whether a status says that its trade is still held."""

import re
from functools import lru_cache

from app.blotter.phrases import phrases_in
from app.blotter.vocabulary import STATUSES

_MEANINGS = {phrase: meaning for meaning, listed in STATUSES.items() for phrase in listed.split()}
_DATE = re.compile(r"\d{1,4}[-/.年](?:\d\d?|[A-Za-z]{3})[-/.月]\d{1,4}日?")


@lru_cache(maxsize=4096)
def status_of(text: str) -> str | None:
    """`live`, `closed` or `event`. Every word must be known, since `partially` or `not` changes the meaning."""
    said = {_MEANINGS.get(phrase or "") for phrase in phrases_in(_DATE.sub(" ", text), _MEANINGS)}
    if None in said or {"live", "closed"} <= said:
        return None
    return next((meaning for meaning in ("closed", "event", "live") if meaning in said), None)
