"""Logging, set up alike in every process: one line an event on standard error, as JSON unless that is a terminal."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType
from typing import Any

from app.settings import Settings

_REPEAT_SECONDS = 10

_context: ContextVar[Mapping[str, str]] = ContextVar("log_context", default=MappingProxyType({}))
_secrets: set[str] = set()


def configure_logging(settings: Settings) -> None:
    hide(*settings.secrets())
    as_text = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    handler = logging.StreamHandler()
    handler.setFormatter(_Lines(as_text))
    handler.addFilter(_Repeats())
    logging.basicConfig(level=settings.log_level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
    for chatty in ("alembic", "uvicorn"):
        logging.getLogger(chatty).setLevel(logging.WARNING)
    # DBOS prints in a format of its own unless it finds a handler.
    logging.getLogger("dbos").addHandler(logging.NullHandler())


def hide(*secrets: str) -> None:
    """Whoever puts one of these in a message, the log shows *** for it."""
    _secrets.update(secrets)


@contextmanager
def log_context(**fields: str) -> Iterator[None]:
    """Every line logged inside carries these fields. One line's own go in `extra={"fields": ...}`."""
    token = _context.set({**_context.get(), **fields})
    try:
        yield
    finally:
        _context.reset(token)


class _Lines(logging.Formatter):
    def __init__(self, as_text: bool) -> None:
        super().__init__()
        self._as_text = as_text

    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, Any] = {"message": record.getMessage(), **_context.get(), **getattr(record, "fields", {})}
        if record.exc_info:
            fields["exception"] = self.formatException(record.exc_info)
        fields = {name: without_secrets(each) if isinstance(each, str) else each for name, each in fields.items()}
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        if not self._as_text:
            origin = {"time": time, "level": record.levelname.lower(), "logger": record.name, "pid": record.process}
            return json.dumps(origin | fields)
        message, trace = fields.pop("message"), fields.pop("exception", "").splitlines()
        line = " ".join([time, record.levelname, message, *(f"{name}={value}" for name, value in fields.items())])
        return "\n    ".join(map(_printable, [line, *trace]))


class _Repeats(logging.Filter):
    """Every poll fails in an outage. One such warning every few seconds says as much."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()
        self._since = 0.0

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno != logging.WARNING or _context.get().get("request_id"):
            return True
        if abs(record.created - self._since) > _REPEAT_SECONDS:
            self._seen, self._since = set(), record.created
        message = record.getMessage()
        fresh = message not in self._seen
        self._seen.add(message)
        return fresh


def without_secrets(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, "***")
    return text


def _printable(line: str) -> str:
    """A user's text must not start a line of its own, nor steer the terminal."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in line)
