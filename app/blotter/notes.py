"""What is said of one row: a fault, which leaves it out, or a note, which becomes a warning."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from app.errors import ApiWarning, RefusalError


class Note(NamedTuple):
    code: str
    message: str


def fault(detail: str) -> RefusalError:
    return RefusalError("bad_row", detail)


def listed(items: Sequence[object], most: int = 10) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def as_warnings(notes: Iterable[tuple[int, Note]]) -> list[ApiWarning]:
    """One for each code, worded for its first line, so that a habit of the whole file is told once."""
    found: dict[str, dict[int, str]] = {}
    for line, (code, message) in sorted(notes, key=lambda each: each[0]):
        found.setdefault(code, {}).setdefault(line, message)
    warnings = []
    for code, messages in found.items():
        first, *others = messages
        also = f" Likewise on line{'s' * (len(others) > 1)} {listed(others)}." if others else ""
        warnings.append(ApiWarning(code, f"Line {first}: {messages[first]}{also}", extra={"lines": list(messages)}))
    return warnings
