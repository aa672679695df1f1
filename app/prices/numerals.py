"""Numbers as people write them, with one decimal mark for the whole file."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import cast

import numpy as np

from app.errors import RefusalError, shown
from app.prices.table import Cell, Cells, as_text, ask
from models.series import Floats

_CODES = (
    "usd|eur|gbp|gbx|jpy|cny|cnh|rmb|hkd|twd|krw|inr|brl|chf|cad|aud|nzd|sgd|sek|nok|dkk|pln|czk|huf|rub|try|zar|zac|"
    "mxn|idr|thb|myr|vnd|php|ils|sar|aed|ars|clp|usdt|btc"
)
_SIGNS = "$€£¥₹₩₽₺₫₪฿₱₴¢"
_CURRENCY = (
    rf"(?:[a-z]{{0,3}}[{_SIGNS}]|{_CODES}|rs\.?|rp|rm|kr\.?|s?fr\.?|zł|kč|ft|tl"
    r"|руб\.?|р\.|[美港日]?元|円|원|点|pts|p|r)"
)
_NUMERAL = re.compile(
    rf"(\()?([-+]?) ?(?:{_CURRENCY} ?)?([-+]?)((?:\d|[.,](?=\d))(?:[\d.,]|[ '](?=\d{{3}}))*)(e[-+]?\d{{1,3}})?(-?)"
    rf"(?: ?{_CURRENCY})?(?(1)\))\**",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"-?\d+(?:\.\d+)?")
_DIGITS = re.compile(r"[0-9.]*")
# Nearly every price, by a far quicker route.
_COMMON = {
    mark: re.compile(rf"[$£]?((?:\d+|[1-9]\d?\d?(?:[{group}]\d\d\d)+)(?:[{mark}]\d+)?)(?: ?€)?")
    for mark, group in ((".", ","), (",", "."))
}
_WRITTEN = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:(?:[, ']\d{3})+|(?:,\d\d)+,\d{3}))(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d*)?"),
}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_VARIANTS = str.maketrans("−–’٫٬", "--'.,", "\u200b\u200e\u200f\ufeff\x00\x1a")
_SCALE = re.compile(r" ?(?:[%kmbt万亿萬億]|mio\.?|mrd\.?|mln|bn)$", re.IGNORECASE)
_SOMETHING = re.compile(r"\d|^\W*(?:inf|infinity|true|false)\W*$", re.IGNORECASE)
_MARK_NAMES = {".": ".", "dot": ".", "point": ".", "period": ".", ",": ",", "comma": ","}
SMALLEST, LARGEST = 1e-30, 1e30


def tidy(text: str) -> str:
    """Without the quotes that keep a spreadsheet from reformatting a cell, and in ASCII forms where they exist."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_VARIANTS)
    return text.strip().removeprefix("=").strip("'\"\x00\x1a \t")


def is_number(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return not math.isnan(cell)
    return _PLAIN.fullmatch(cell) is not None or bool(_marks(cell))


def is_missing(cell: Cell) -> bool:
    """Blanks, dashes, spreadsheet errors, and words in any language: `null`, `N/A`, `停牌`."""
    if not isinstance(cell, str):
        return math.isnan(cell)
    return cell.lstrip().startswith("#") or not _SOMETHING.search(cell)


def named_mark(given: str) -> str:
    if mark := _MARK_NAMES.get(given.strip().lower()):
        return mark
    raise ask("unknown_decimal", f"{shown(given)} is not a decimal mark.", "decimal", ".,")


def parse_number(cell: Cell, mark: str) -> float:
    """NaN if the cell is no number with this decimal mark."""
    if not isinstance(cell, str):
        return cell
    if plain := _COMMON[mark].fullmatch(cell):
        return float(plain[1].replace(",", "") if mark == "." else plain[1].replace(".", "").replace(",", "."))
    match = _NUMERAL.fullmatch(tidy(cell)) if len(cell) < 400 else None
    if match is None or not _WRITTEN[mark].fullmatch(match[4]):
        return math.nan
    value = float(match[4].translate(_TO_PLAIN[mark]) + (match[5] or ""))
    return -value if match[1] or "-" in (match[2], match[3], match[6]) else value


def parse_numbers(cells: Sequence[Cell], mark: str) -> list[float]:
    """As `parse_number` does for each, and several times as fast if all are text of digits and a dot."""
    with suppress(TypeError, ValueError):
        if mark == "." and _DIGITS.fullmatch("".join(cast(Sequence[str], cells))):
            return list(map(float, cells))
    return [parse_number(cell, mark) for cell in cells]


def parse_prices(cells: Cells, mark: str) -> Floats:
    """NaN where the price is missing or 0. A cell that holds digits but no number is refused."""
    values = np.array(parse_numbers(cells.values, mark), dtype=float)
    for index in np.flatnonzero(np.isnan(values)).tolist():
        if is_missing(cells.values[index]):
            continue
        if _marks(as_text(cells.values[index])):
            raise RefusalError(
                "mixed_decimal_marks",
                f"The price {cells.quote(index)} is not written with the decimal mark {mark!r}. Write every price "
                "the same way, or send the right mark as decimal.",
            )
        raise RefusalError(
            "bad_price", f"The price {cells.quote(index)} is not a number. Correct it or leave it empty."
        )
    values[values == 0] = np.nan
    for index in np.flatnonzero((np.abs(values) > LARGEST) | (np.abs(values) < SMALLEST))[:1].tolist():
        raise RefusalError(
            "bad_price", f"The price {cells.quote(index)} is outside {SMALLEST:g} to {LARGEST:g}. Correct it."
        )
    return values


def proven_mark(cells: Iterable[Cell]) -> str | None:
    """The mark that most of the telling cells have. `1,234` tells nothing; `1,23`, `0,234` and `1.234,5%` do."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = _marks(_SCALE.sub("", cell.strip()))
            if len(marks) == 1:
                votes[marks] += 1
                if votes[marks] == 200:
                    break
    return None if votes["."] == votes[","] == 0 else max(votes, key=lambda mark: votes[mark])


def find_mark(prices: Cells, others: Iterable[Cell], usual: str) -> str:
    """`usual` decides where no number tells: `.` trusts a dot, `grouped` also takes a comma for thousands."""
    if mark := proven_mark(prices.values):
        return mark
    marked = (i for i, cell in enumerate(prices.values) if isinstance(cell, str) and ("." in cell or "," in cell))
    doubtful = next((index for index in marked if is_number(prices.values[index])), None)
    if doubtful is None:
        return "."
    if mark := proven_mark(others) or _continuous_mark(prices):
        return mark
    written = as_text(prices.values[doubtful])
    grouped = usual == "grouped" or ("," in written and re.search("^[$£¥₩₹]|[円원]", written))
    if grouped or (usual == "." and "," not in written):
        return "."
    problem = (
        f"The price {prices.quote(doubtful)} may be {parse_number(written, '.'):g} or "
        f"{parse_number(written, ','):g}, and nothing in the file tells which."
    )
    raise ask("ambiguous_decimal", problem, "decimal", ".,")


def _continuous_mark(prices: Cells) -> str | None:
    """Where 998 stands beside 1.002, only one mark keeps them close."""
    widths = {}
    for mark in ".,":
        values = np.array([parse_number(cell, mark) for cell in prices.values[:5000]])
        values = values[(values > SMALLEST) & (values < LARGEST)]
        widths[mark] = float(np.ptp(np.log10(values))) if len(values) else 0.0
    return min(widths, key=lambda mark: widths[mark]) if abs(widths["."] - widths[","]) > 1 else None


def _marks(text: str) -> str:
    """The decimal marks under which the text is a number."""
    match = _NUMERAL.fullmatch(tidy(text)) if len(text) < 400 else None
    return "" if match is None else "".join(mark for mark in ".," if _WRITTEN[mark].fullmatch(match[4]))
