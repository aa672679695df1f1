"""Takes one written date apart. Which part is the day is left open where the text alone cannot tell."""

import re
from functools import lru_cache

from app.prices.headers import fold
from app.prices.numerals import tidy
from app.prices.vocabulary import MONTHS

DateReadings = dict[str, tuple[int, int, int, str]]


def _month_numbers() -> dict[str, int]:
    """Every name, and every abbreviation of three letters or more that can mean one month only."""
    meant: dict[str, set[int]] = {}
    for number, names in enumerate(fold(MONTHS).splitlines(), 1):
        for name in names.split():
            for length in range(3, len(name) + 1):
                meant.setdefault(name[:length], set()).add(number)
    return {name: numbers.pop() for name, numbers in meant.items() if len(numbers) == 1}


_MONTHS = _month_numbers()
_ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925, "民國": 1911, "民国": 1911}
_ERA = re.compile(rf"({'|'.join(_ERAS)}) ?(\d{{1,3}}|元)(?=[年./-]\d+[月./-])")
_WEEKDAY = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |,? \(?(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\)?$"
    r"|^[^\W\d]+(?:-feira)?\.?, (?=.*\d.*\D.*\d)"
    r"|^(?:mo|di|mi|do|fr|sa|so)\.? |[ ,]*(?:\([^\d]{1,4}\)|(?:星期|周|週).|.曜日|.요일)$|,[一二三四五六日]$"
)
_TIME = re.compile(
    r"(?:^|[ t_,:]+)(?P<before>上午|下午|오전|오후|午前|午後)? ?"
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<after>[ap]\.? ?m\b\.?)? ?(?:[a-z]{1,5}\b)? ?(?:[-+]\d\d?(?::?\d\d)?)?"
    r"(?: ?[\[(]?[a-z][a-z/_ ]+[\])]?)?(?P<year> \d{4})?$"
)
_DOTTED_TIME = re.compile(r"(?<=\d{4}) (\d\d?)\.(\d\d)\.(\d\d)$|(?<=^\d{8})[ t]?(\d\d)(\d\d)(\d\d)?z?$")
_BARE = re.compile(r"[\d/.-]{1,10}", re.ASCII)
_NUMERIC = re.compile(r"(\d{1,4})( ?[-/.] ?| |[年년] ?)(\d\d?)( ?[-/.] ?| |[月월] ?)(\d{1,4})([.日일]?)")
_MONTHLY = re.compile(r"(\d{4})([-/m]|[年년] ?)(\d\d?)([月월]?)|(\d\d?)([-/])(\d{4})")
_NAMED = re.compile(r"(?:(\d{1,4})([-/., ]*))?([^\W\d_]{3,12})([-/., ]*)(\d{1,4})(?:([-/., ]+)(\d{2,4}))?")
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b| (?:de|of)(?= )| ?г\.?$|[*＊]+$|(?<=\d)z$")


def split_time(text: str) -> tuple[str, float | None]:
    """The date's text, and the seconds since the midnight written. A time zone is dropped, never applied."""
    if _BARE.fullmatch(text):
        return text, None
    text = fold(tidy(text[:80]))
    if match := _TIME.search(text) if ":" in text else None:
        hour, half = int(match["hour"]), match["before"] or match["after"]
        if half:
            hour = hour % 12 + 12 * (half[0] == "p" or half in ("下午", "오후", "午後"))
        seconds = hour * 3600 + int(match["minute"]) * 60 + float((match["second"] or "0").replace(",", "."))
        return text[: match.start()] + (match["year"] or ""), seconds
    if match := _DOTTED_TIME.search(text):
        hour, minute, second, *_ = [int(part) for part in match.groups() if part] + [0]
        if hour < 24 and minute < 60 and (len(text) != 12 or text[:2] in ("19", "20")):
            return text[: match.start()], hour * 3600.0 + minute * 60 + second
    return text, None


def is_month_name(text: str) -> bool:
    return fold(text).rstrip(".") in _MONTHS or re.fullmatch(r"\d\d?[月월]", text) is not None


def full_year(year: int) -> int:
    return year + (1900 if year >= 50 else 2000)


@lru_cache(maxsize=8192)
def readings(text: str) -> DateReadings:
    """Each way to read a date without its time: year, month, day and strftime format, by the order of its parts.

    The order `fixed` is a date that can be read one way only, and `month` one without a day. Days are not checked
    against the calendar, so that 31 February is refused as a bad date and not passed over as a footer.
    """
    if (digits := text.removesuffix(".0")).isdecimal():
        return _compact(digits)
    if match := _NUMERIC.fullmatch(text) or _NUMERIC.fullmatch(text := _undressed(text)):
        return _numeric(*match.groups())
    if match := _MONTHLY.fullmatch(text):
        if match[1]:
            return {"month": (int(match[1]), int(match[3]), 1, f"%Y{match[2].upper()}%m{match[4]}")}
        return {"month": (int(match[7]), int(match[5]), 1, f"%m{match[6]}%Y")}
    if (match := _NAMED.fullmatch(text)) and match[3] in _MONTHS:
        return _named(*(part or "" for part in match.groups()))
    return {}


def _undressed(text: str) -> str:
    """Without weekday and filler words, and with an era's year counted from the common one."""
    text = _FILLERS.sub("", _WEEKDAY.sub("", " ".join(text.split()))).strip()
    era = _ERA.match(text)
    return str(_ERAS[era[1]] + int(era[2].replace("元", "1"))) + text[era.end() :] if era else text


def _numeric(first: str, left: str, middle: str, right: str, last: str, end: str) -> DateReadings:
    a, b, c = int(first), int(middle), int(last)
    if len(first) > 2:
        order, year = ("fixed", a) if len(first) == 4 else ("roc", a + 1911)
        return {order: (year, b, c, f"%Y{left}%m{right}%d{end}")} if len(last) < 3 else {}
    if len(last) == 4:
        return {"dmy": (c, b, a, f"%d{left}%m{right}%Y{end}"), "mdy": (c, a, b, f"%m{left}%d{right}%Y{end}")}
    if len(last) == 3:
        return {}
    found = {}
    if len(first) == 2:
        found["ymd"] = (full_year(a), b, c, f"%y{left}%m{right}%d{end}")
        found["roc"] = (a + 1911, b, c, f"%Y{left}%m{right}%d{end}")
    if len(last) == 2 and left[0] not in "年년":
        found["dmy"] = (full_year(c), b, a, f"%d{left}%m{right}%y{end}")
        found["mdy"] = (full_year(c), a, b, f"%m{left}%d{right}%y{end}")
    return found


def _named(first: str, left: str, name: str, right: str, second: str, gap: str, third: str) -> DateReadings:
    month, code = _MONTHS[name], "%b" if len(name) <= 4 else "%B"
    if len(first) == 4:
        return (
            {} if third or len(second) > 2 else {"fixed": (int(first), month, int(second), f"%Y{left}{code}{right}%d")}
        )
    written = third or second
    if len(written) not in (2, 4) or (first and third):
        return {}
    year, year_code = (int(written), "%Y") if len(written) == 4 else (full_year(int(written)), "%y")
    if third:
        return {"fixed": (year, month, int(second), f"{code}{right}%d{gap}{year_code}")}
    if not first:
        return {"month": (year, month, 1, f"{code}{right}{year_code}")}
    if len(written) == 4:
        return {"fixed": (year, month, int(first), f"%d{left}{code}{right}%Y")}
    return {
        "dmy": (year, month, int(first), f"%d{left}{code}{right}%y"),
        "ymd": (full_year(int(first)), month, int(second), f"%y{left}{code}{right}%d"),
    }


def _compact(text: str) -> DateReadings:
    """Digits alone are a date only if they make a possible one, since they may as well be a volume."""
    found = {}
    if len(text) in (7, 8):
        if len(text) == 7:
            found["roc"] = (int(text[:3]) + 1911, int(text[3:5]), int(text[5:]), "%Y%m%d")
        text = text.zfill(8)  # a spreadsheet drops the zero of 01022024
        found["ymd"] = (int(text[:4]), int(text[4:6]), int(text[6:]), "%Y%m%d")
        found["dmy"] = (int(text[4:]), int(text[2:4]), int(text[:2]), "%d%m%Y")
        found["mdy"] = (int(text[4:]), int(text[:2]), int(text[2:4]), "%m%d%Y")
    elif len(text) == 6:
        a, b, c = int(text[:2]), int(text[2:4]), int(text[4:])
        found["ymd"] = (full_year(a), b, c, "%y%m%d")
        found["dmy"] = (full_year(c), b, a, "%d%m%y")
        found["mdy"] = (full_year(c), a, b, "%m%d%y")
        found["ym"] = (int(text[:4]), c, 1, "%Y%m")
    return {order: on for order, on in found.items() if 1800 <= on[0] < 2100 and 0 < on[1] <= 12 and 0 < on[2] <= 31}
