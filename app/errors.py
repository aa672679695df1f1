"""What the service tells a user: refusals, which stop a request, and warnings, which do not."""

from dataclasses import dataclass, field
from typing import Any

from models.errors import KernelquoteError

Json = dict[str, Any]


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
