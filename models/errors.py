"""What the mathematics has to say, as reasons and facts. The sentences for them are in `app.wording`.

>>> print(CannotLearnError("too_few_moves", moves=50, needed=100))
too_few_moves: moves=50, needed=100
"""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Finding:
    """Something that a user should be told. Write `reason` as a literal, so that a test can find its wording."""

    reason: str
    facts: dict[str, Any] = field(default_factory=dict, hash=False)


class KernelquoteError(Exception):
    """The root of every error that kernelquote raises on purpose. `code` is stable across releases."""

    code = "error"


class ModelError(KernelquoteError):
    """A failure of the mathematics, with a reason and facts as in a `Finding`."""

    def __init__(self, reason: str, /, **facts: Any) -> None:
        super().__init__(reason)
        self.reason, self.facts = reason, facts

    def __str__(self) -> str:
        facts = ", ".join(f"{name}={value}" for name, value in self.facts.items())
        return f"{self.reason}: {facts}" if facts else self.reason


class CannotLearnError(ModelError):
    """The history does not hold what the method needs."""

    code = "cannot_learn"
