"""Finds a text's encoding: by its byte-order mark, else by the known words that it gives, else by its letters."""

import codecs
import io
import re

from app.errors import RefusalError, shown
from app.prices.headers import known_letters
from app.prices.table import ask

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"\x84\x31\x95\x33": "gb18030",
}
_DOUBLE_BYTE = ("gb18030", "cp950", "cp932", "cp949", "euc_jp")
_SINGLE_BYTE = ("cp1252", "cp1251", "cp1250", "cp1254", "cp1253", "cp1255", "cp1256", "cp874", "cp850", "mac_roman")
# Latin code pages are left out: a header has too few accents to tell them apart, and a £ would become an Ł.
_DETECTED = {"gbk": "gb18030", "big5": "cp950", "shift_jis": "cp932", "euc_kr": "cp949", "euc_jp": "euc_jp"}
_DETECTED |= {name: name for name in ("gb18030", "cp1251", "cp1253", "cp1255", "cp1256", "cp874")}
_CHOICES = ("utf-8", "utf-16", "gb18030", "big5", "shift_jis", "euc-kr", "cp1250", "cp1251", "cp1252")
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b]")
_SIGNS = re.compile(r"\d ?[年月日년월일円元원€]|[€£¥₩] ?\d|\d\xa0\d")
_SAMPLE = 8192


def find_encoding(data: bytes, given: str | None, wanted: str = "") -> str:
    """`wanted` is the column or ticker that the user named, which the right encoding will show."""
    named = None if given is None else _known(given)
    if marked := next((name for mark, name in _MARKS.items() if data.startswith(mark)), None):
        encoding = marked
    elif named and named not in ("utf-16", "utf-32"):
        encoding = named
        if (line := _first_bad_line(data, named)) is not None:
            problem = f"Line {line} is not valid {shown(given)} text."
            raise ask("wrong_encoding", problem, "encoding", _CHOICES)
    elif wide := _wide(data[:_SAMPLE]):
        encoding = wide
    else:
        encoding = "utf-8" if data.isascii() or _first_bad_line(data, "utf-8") is None else _legacy(data, wanted)
    head = data[:_SAMPLE].decode(encoding, "replace").rstrip("\x00")
    if len(_CONTROL.findall(head)) > len(head) / 50:
        raise RefusalError(
            "unsupported_format",
            "The file holds binary data, not text. Send CSV, JSON, Parquet, xlsx, xls or ods; for text in an unusual "
            "encoding, send encoding.",
        )
    return encoding


def open_text(data: bytes, encoding: str) -> io.TextIOWrapper:
    """A damaged character is kept as U+FFFD: in a name it does no harm, and in a number it is refused."""
    stream = io.BytesIO(data)
    stream.seek(next((len(mark) for mark in _MARKS if data.startswith(mark)), 0))
    return io.TextIOWrapper(stream, encoding, errors="replace")


def _known(given: str) -> str:
    try:
        name = codecs.lookup(given).name
        if name not in _NOT_FOR_FILES:
            b"text".decode(name, "replace")
            return name
    except (LookupError, ValueError):
        pass
    raise ask("unknown_encoding", f"The encoding {shown(given)} is not known.", "encoding", _CHOICES)


def _first_bad_line(data: bytes, encoding: str) -> int | None:
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(data), 2**20):
        try:
            decoder.decode(data[start : start + 2**20], final=start + 2**20 >= len(data))
        except UnicodeError as error:
            return data.count(b"\n", 0, start + getattr(error, "start", 0)) + 1
    return None


def _wide(head: bytes) -> str | None:
    """UTF-16 and UTF-32 without a mark: every digit comes with zero bytes."""
    zeros = [head[offset::4].count(0) > len(head) / 8 for offset in range(4)]
    return {
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))


def _legacy(data: bytes, wanted: str) -> str:
    from chardetng_py import detect

    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 40, 0) if first else 0
    sample = data[start : start + _SAMPLE]
    in_pairs = 4 * len(re.findall(rb"[\x80-\xff]{2}", sample)) > len(re.findall(rb"[\x80-\xff]", sample))

    def score(encoding: str) -> float:
        text = sample.decode(encoding, "replace")[:-1]
        named = not wanted.isascii() and wanted.encode(encoding, "backslashreplace") in data
        return known_letters(text) + len(_SIGNS.findall(text)) + 20 * named - 2 * text.count("\ufffd")

    # UTF-8 with a damaged byte is a candidate too. On a tie the first wins.
    candidates = (*_DOUBLE_BYTE, *_SINGLE_BYTE) if in_pairs else (*_SINGLE_BYTE, *_DOUBLE_BYTE)
    # It ends with a line, since a character cut in two would rule out its own encoding.
    guess = detect(data[start : start + 8 * _SAMPLE].rsplit(b"\n", 1)[0])
    detected = _DETECTED.get(codecs.lookup(guess.replace("windows-", "cp")).name, candidates[0])
    return max((detected, *candidates, "utf-8"), key=score)
