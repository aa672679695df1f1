"""Refusals for what is not read, but would change the trades if it were: their sides, or that they have ended."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from app.blotter.descriptions import is_side, sides_in
from app.blotter.statuses import status_of
from app.errors import RefusalError, shown


class Aside(NamedTuple):
    """A line that is no trade, and may be a title for those around it."""

    line: int
    text: str


class Held(NamedTuple):
    """What a trade's own cells say."""

    line: int
    has_side: bool
    is_negative: bool
    has_status: bool


def check_columns(trades: Sequence[Held], columns: dict[str, list[str]]) -> None:
    """Passing over the only column of sides would make every sale a purchase."""
    if any(trade.has_side for trade in trades):
        return
    for label, texts in columns.items():
        if sides := _sides_among(texts, len(trades)):
            detail = (
                f"{label} holds sides such as {shown(sides[0])}, which may be yours or the other party's. "
                "Give your own, under the header 'Side'."
            )
            raise RefusalError("ambiguous_column", detail)


def _sides_among(texts: list[str], trades: int) -> list[str]:
    """None unless they are at least half of the cells that are filled."""
    sides = [text for text in texts if is_side(text) or sides_in(text)]
    # Books A and B are no sides, and nor is a rare remark that has one among its words.
    is_lettered = any(re.fullmatch("[A-Za-z]", text) and not is_side(text) for text in texts)
    sides = [text for text in sides if len(text) > 1 or not is_lettered]
    return sides if 2 * len(sides) >= len(texts) and (2 * len(texts) > trades or any(map(is_side, sides))) else []


def check_titles(trades: Sequence[Held], asides: Sequence[Aside]) -> None:
    """Nothing tells how far a title such as `Sold` reaches, so each row must say it too."""
    has_sides, has_signs = any(trade.has_side for trade in trades), any(trade.is_negative for trade in trades)
    following = iter(trades)
    below = next(following, None)
    for line, text in asides:
        while below and below.line < line:
            below = next(following, None)
        sides = set() if has_sides else sides_in(text)
        # Signed sizes give the sides, unless they leave a sale positive.
        if sides and (not has_signs or (sides == {"sell"} and below and not below.is_negative and _is_title(text))):
            said, cure = "names a side", "Give each row's own under the header 'Side'"
        elif below and not below.has_status and status_of(text) == "closed":
            said, cure = "says that trades have ended", "Give each row's status under the header 'Status'"
        else:
            continue
        detail = f"{shown(text)} (line {line}) {said}, but is no trade. {cure}, or remove the line."
        raise RefusalError("ambiguous_section", detail, extra={"line": line})


def _is_title(text: str) -> bool:
    """And not a subtotal, or a key such as `Negative = sold`."""
    return not re.search(r"negative|minus|bracket|total|[负計计=]", text, re.IGNORECASE)
