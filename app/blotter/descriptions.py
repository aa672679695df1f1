"""What a row's words say, in whichever columns they stand: `Sell`, `Up-and-out call`, `欧式看涨`."""

import re
from collections.abc import Iterable
from functools import lru_cache

from app.blotter.cells import Entry
from app.blotter.headers import compact
from app.blotter.terms import TERMS
from app.blotter.vocabulary import PHRASES
from app.market.reading.vocabulary import words

Facts = tuple[tuple[str, str], ...]

PLAIN = "vanilla"
_CHOICES = {(name, choice) for terms in TERMS.values() for name, term in terms.items() for choice in term.choices}


def _phrases() -> dict[str, Facts]:
    """A choice that two terms share says nothing outside its own column."""
    own: dict[str, set[tuple[str, str]]] = {}
    for name, choice in _CHOICES:
        own.setdefault(compact(choice), set()).add((name, choice))
    phrases: dict[str, Facts] = {phrase: tuple(facts) for phrase, facts in own.items() if len(facts) == 1}
    for said, listed in PHRASES.items():
        facts = tuple((name, value) for name, _, value in (each.partition("=") for each in said.split()))
        phrases |= dict.fromkeys(listed.split(), facts)
    return phrases | {compact(kind): (("kind", kind),) for kind in TERMS}


_PHRASES = _phrases()
_OWN = {(name, compact(choice)): ((name, choice),) for name, choice in _CHOICES}


def described(entries: Iterable[Entry]) -> dict[str, str]:
    """Every word must be known, since one such as `spread` or `geometric` makes it another contract."""
    found: dict[str, tuple[str, Entry]] = {}
    for entry in entries:
        facts = _OWN.get((entry.heading.field, compact(entry.text))) or _facts(entry.text)
        if facts is None:
            raise entry.refused(
                f"is not known. Write a kind ({', '.join(TERMS)}), call or put, buy or sell, or a barrier such as "
                "up-and-out. Give each leg of a structure its own row, and rename a column that holds no term."
            )
        for name, value in facts:
            # An American option is often called a vanilla as well.
            name = PLAIN if (name, value) == ("kind", PLAIN) else name
            before, where = found.setdefault(name, (value, entry))
            if before != value:
                other = "" if where is entry else f", with {where.quoted},"
                raise entry.refused(f"makes it{other} both {before} and {value}. Keep one.")
    said = {name: value for name, (value, _) in found.items()}
    return {"kind": PLAIN} | said if said.pop(PLAIN, None) else said


def is_side(text: str) -> bool:
    return "side" in dict(_facts(text) or ())


@lru_cache(maxsize=4096)
def _facts(text: str) -> Facts | None:
    """By the longest phrase at each place. Chinese has no spaces, so each of its characters is a place."""
    parts, facts = re.findall(r"[!-~]+|\S", words(text)), list[tuple[str, str]]()
    if not parts or len(text) > 200:
        return None
    while parts:
        length = next((n for n in range(min(len(parts), 8), 0, -1) if "".join(parts[:n]) in _PHRASES), 0)
        if not length:
            return None
        facts += _PHRASES["".join(parts[:length])]
        del parts[:length]
    return tuple(facts)
