"""What one cell looks like, before anything says what it means."""

import re

from app.prices.dates.parsing import is_written_date
from app.prices.headers import fold
from app.prices.numerals import is_number, tidy

UNITS = {
    "bd": "bd|business days?|trading days?|steps?",
    "d": "d|days?|tage?|天|日",
    "w": "w|wks?|weeks?|wochen?|周|週",
    "m": "m|mos?|mths?|months?|monate?|个月|個月|月",
    "y": "y|yrs?|years?|j|jahre?|年",
}
_TENOR = re.compile(rf"(\d{{1,4}}(?:[.,]\d{{1,9}})?)[ -]?(?:{'|'.join(f'(?P<{u}>{UNITS[u]})' for u in UNITS)})期?")
_OVERNIGHT = ("on", "o/n", "overnight", "隔夜")
_SHARE = re.compile(r"(?:±|\+/-)? ?(.*?) ?(%|bps?)?", re.IGNORECASE | re.DOTALL)
_PLAN = re.compile(r"每?(10)?股?派(?:发|息)?(?:现金)?(?:红利|股利)? ?([\d.]+) ?元?(?:\(含税\))?")


def tenor(text: str) -> tuple[float, str] | None:
    """The count and the unit of `3M`, `1 Yr` or `6个月`."""
    if (text := fold(tidy(text))) in _OVERNIGHT:
        return 1.0, "d"
    match = _TENOR.fullmatch(text)
    return (float(match[1].replace(",", ".")), str(match.lastgroup)) if match else None


def share(text: str) -> tuple[str, str]:
    """The numeral, and its unit: `%`, `bp` or none."""
    match = _SHARE.fullmatch(tidy(text))
    assert match
    return match[1], (match[2] or "").lower()[:2]


def dividend(text: str) -> tuple[str, int | None]:
    """The numeral, and the shares that it is paid on if the cell says so, as `10派5.2元` does."""
    text = tidy(text)
    if (plan := _PLAN.fullmatch(text)) and (plan[1] or text.startswith("每股")):
        return plan[2], int(plan[1] or 1)
    return text.removesuffix("Dividend").strip(), None


def is_date(text: str, date_format: str | None) -> bool:
    """Six digits may as well be a price or a ticker, and `Mar 27,5830` is a month and a price."""
    if (is_number(text) and len(text) != 8 and not date_format) or re.search(r"[, ][3-9]\d{3}$", text):
        return False
    return is_written_date(text, date_format)


def is_time(text: str, date_format: str | None) -> bool:
    return tenor(text) is not None or is_date(text, date_format)


def is_figure(text: str) -> bool:
    return is_number(share(text)[0]) or is_number(dividend(text)[0])
