"""What a column's header says that it holds."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import lru_cache

from app.prices.vocabulary import COMMA_LANGUAGES, WORDS

PRICE_ROLES = ("adjusted", "close", "settlement", "last", "price", "value")
"""The roles that can give the price, best first."""

LABEL_ROLES = ("ticker", "identifier", "date", "time", "event", "year", "month", "day")
"""The roles that say which row it is, and whose numbers measure nothing."""

_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_ACCENTS = re.compile("[\u0300-\u036f]")
_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"
_TOKEN = re.compile(rf"[{_UNSPACED}]+|[^\W\d_{_UNSPACED}]+|\d+|%")
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
# A list number in front, and the tooltip that comes along when a web table is pasted.
_NOISE = re.compile(r"^\d[a-z]?\.\s|(?<=close)\s*(adjusted )?close price adjusted for.*", re.IGNORECASE)
_ADJUSTED = re.compile(r"^adj(?:ust(?:ed)?)?|adj$")
UNSPACED_SCRIPT = re.compile(f"[{_UNSPACED}]")


@dataclass(frozen=True)
class HeaderMeaning:
    """`role` is a key of the vocabulary, or empty. `rest` holds the words that it does not know, such as a ticker.

    A `plain` header holds words for a price and no others, which might name an underlying: not even "Spot" or "USD".
    A factor that `adjusts` says so, as "Split factor" does and "Multiplier" does not. A `priced` header has a word
    for a price, as "Adj Close" has and "Adj" has not. `scope` holds what else narrows a header: a side, a period, or
    unknown words in brackets.
    """

    role: str = ""
    rest: tuple[str, ...] = ()
    raw: bool = False
    plain: bool = field(default=True, compare=False)
    adjusts: bool = field(default=False, compare=False)
    priced: bool = field(default=True, compare=False)
    scope: tuple[str, ...] = field(default=(), compare=False)


def fold(text: str) -> str:
    """Text without case, accents or full-width forms."""
    if text.isascii():
        return text.lower()
    bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", text).casefold())
    return unicodedata.normalize("NFC", bare).replace("ı", "i")


_ROLE_OF = {fold(word): role for role, words in WORDS.items() for word in words.split()}
_COMMA_WORDS = frozenset(fold(COMMA_LANGUAGES).split())


def tokens(text: str) -> list[str]:
    return _TOKEN.findall(fold(text))


def in_comma_language(header: str) -> bool:
    return not _COMMA_WORDS.isdisjoint(tokens(header))


@lru_cache(maxsize=4096)
def meaning(header: str) -> HeaderMeaning:
    text = _CAMEL.sub(" ", _NOISE.sub("", unicodedata.normalize("NFKC", header)))
    words = tokens(text)
    if words == ["adjustment"]:
        return HeaderMeaning("factor", adjusts=True)  # Alone, the word names the factor and not the price.
    found, unknown = _roles(words)
    bare = tokens(_BRACKETS.sub(" ", text))
    outside, rest = _roles(bare)
    # One currency is a unit, and two are the name of an exchange rate.
    currencies = [part for word in bare for part in _parts(word) if _ROLE_OF.get(part) == "currency"]
    rest += currencies if len(currencies) > 1 or rest else []
    plain = not unknown and "currency" not in found and (len(outside) == 1 or outside <= {*PRICE_ROLES[:-1], "raw"})
    plain = plain and "return" not in words  # "Total Return" may be a fund's name
    # A unit in brackets says nothing of the role ("per 100 shares", "local time"), but these do.
    if outside - {"filler", "currency"}:
        found = outside | found & {"adjusted", "raw", "previous", "side", "percent"}
    role, adjusts = _role(found), bool(found & {"adjusted", "adjustment", "action"})
    # "3 Month" is a tenor, and a "Discount factor" adjusts nothing.
    if role in ("day", "month", "year") and any(map(str.isdecimal, rest)):
        role = ""
    elif role == "factor" and rest and not adjusts:
        role = "other"
    scope = [part for word in words for part in _parts(word) if _ROLE_OF.get(part) in ("side", "month", "year")]
    scope += [word for word in unknown if word not in rest]
    priced = not found.isdisjoint(PRICE_ROLES[1:])
    return HeaderMeaning(role, tuple(rest), "raw" in found, plain, adjusts, priced, tuple(scope))


def known_letters(text: str) -> int:
    """How many letters beyond ASCII stand in known words: the mark of the right encoding."""
    count = 0
    for token in re.findall(rf"[{_UNSPACED}]+|[^\W\d_{_UNSPACED}]+", text):
        # A Latin word made of accents alone is a wrong code page's accident.
        if not token.isascii() and (not fold(token).isascii() or re.search("[A-Za-z]", token)):
            known = [part for part in _parts(fold(token)) if part in _ROLE_OF and len(part) > 1]
            count += min(sum(map(len, known)), sum(not letter.isascii() for letter in token))
    return count


def _roles(words: list[str]) -> tuple[set[str], list[str]]:
    found, rest = set(), []
    while words:
        length = next((n for n in (3, 2) if len(words) >= n and "_".join(words[:n]) in _ROLE_OF), 1)
        word, words = "_".join(words[:length]), words[length:]
        for part in _parts(word):
            if role := "percent" if part == "%" else _ROLE_OF.get(part):
                found.add(role)
            else:
                rest.append(part)
    return found, rest


def _parts(token: str) -> list[str]:
    """Cut a token into known words. In an alphabet all of it must be known, or `lowe` would be a low.

    Only `adj` is known by itself at either end, since no other word starts or ends so.
    """
    if token in _ROLE_OF:
        return [token]
    unspaced = UNSPACED_SCRIPT.match(token) is not None
    parts, start = [], 0
    while start < len(token):
        ends = range(min(len(token), start + 16), start + (1 if unspaced else 2), -1)
        end = next((end for end in ends if token[start:end] in _ROLE_OF), None)
        if end is None and not unspaced:
            return ["adj", affixed] if (affixed := _ADJUSTED.sub("", token)) != token else [token]
        part = token[start : end or start + 1]
        # Alone, these characters are words; inside a name such as 高盛 they are not.
        parts.append(part if end or part in "价價元值値" else f"{part}·")
        start = end or start + 1
    return parts


def _role(found: set[str]) -> str:
    price = next((role for role in PRICE_ROLES[1:] if role in found), "")
    if found & {"date", "time"}:
        return "event" if found & {"event", "previous"} else "date" if "date" in found else "time"
    adjusted = "adjusted" in found and "raw" not in found
    if found & {"factor", "adjustment"} and not found & {"other", "percent"}:
        return "factor"
    if found & {"other", "percent"} or ("action" in found and not (adjusted and price)):
        return "other"
    for role in ("previous", "open", "high", "low", "side"):
        if role in found:
            return role
    if adjusted:
        return "adjusted"
    if price == "value" and found & {"ticker", "identifier"}:
        return "ticker"
    return price or next(
        (role for role in ("identifier", "ticker", "event", "day", "month", "year") if role in found), ""
    )
