"""What the service tells a user: refusals, which stop a request, and warnings, which do not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

from models.errors import KernelquoteError

Json = dict[str, Any]

_MOST_FAULTS = 5


class RefusalError(KernelquoteError):
    """A request that cannot be served. `detail` names the bad value and the cure; `extra` is for programs."""

    def __init__(self, code: str, detail: str, status: int = 422, extra: Json | None = None) -> None:
        super().__init__(code, detail, status, extra)
        self.code = code
        self.detail = detail
        self.status = status
        self.extra = extra or {}

    def __str__(self) -> str:
        return self.detail

    def as_problem(self) -> Json:
        """An RFC 9457 problem document."""
        kind = {"type": "about:blank", "title": HTTPStatus(self.status).phrase, "status": self.status}
        # A lone surrogate in the user's text cannot be encoded.
        return {**kind, "code": self.code, "detail": self.detail.encode(errors="replace").decode(), **self.extra}


@dataclass(frozen=True)
class ApiWarning:
    """A warning. `dates` are the ISO dates it is about, if any, and `extra` holds further fields for programs."""

    code: str
    message: str
    dates: tuple[str, ...] = ()
    extra: Json = field(default_factory=dict, hash=False)

    def as_json(self) -> Json:
        about = {"dates": list(self.dates)} if self.dates else {}
        return {"code": self.code, "message": self.message, **about, **self.extra}


def shown(value: object, limit: int = 60) -> str:
    """A user's value, quoted and cut to a length that fits in a message."""
    text = str(value)
    return repr(text if len(text) <= limit else text[:limit] + "...")


def invalid(errors: Sequence[Mapping[str, Any]]) -> RefusalError:
    """From pydantic's errors."""
    unknown = any(each["type"] == "extra_forbidden" for each in errors)
    return RefusalError(
        "unknown_parameter" if unknown else "invalid_request", " ".join(map(_fault, errors[:_MOST_FAULTS]))
    )


def _fault(error: Mapping[str, Any]) -> str:
    if error["type"] == "json_invalid":
        return f"The body is not JSON: {error['ctx']['error']} at character {error['loc'][-1]}."
    path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in error["loc"]).lstrip(".")
    reason = str(error["msg"]).removeprefix("Value error, ").rstrip(".")
    if error["type"] == "extra_forbidden":
        return f"{shown(path, 120)} is not a known field. Remove it, or see /docs for its spelling."
    if error["type"] == "missing":
        return f"{path or 'A JSON body'} is required."
    value = "" if isinstance(error["input"], dict) else f"={shown(error['input'])}"
    return f"{path or 'The body'}{value} is refused: {reason[:1].lower()}{reason[1:]}."
