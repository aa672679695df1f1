"""What a row's words say, in whichever columns they stand: `Sell`, `Up-and-out call`, `欧式看涨`."""

from collections.abc import Iterable
from functools import lru_cache

from app.blotter.cells import Entry
from app.blotter.headers import compact
from app.blotter.phrases import phrases_in
from app.blotter.terms import TERMS
from app.blotter.vocabulary import NO_SIDES, PHRASES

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
_SIDES = {phrase: side for phrase, facts in _PHRASES.items() if (side := dict(facts).get("side"))}
_AMID_WORDS = {*_PHRASES, *NO_SIDES.split()}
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
def sides_in(text: str) -> frozenset[str]:
    """Among any other words. One letter counts only alone, since `Book B` is no purchase."""
    found = list(phrases_in(text, _AMID_WORDS))
    return frozenset(_SIDES[each] for each in found if each in _SIDES and (len(each.encode()) > 1 or len(found) == 1))


@lru_cache(maxsize=4096)
def _facts(text: str) -> Facts | None:
    found = list(phrases_in(text, _PHRASES))
    return None if None in found else tuple(fact for phrase in found for fact in _PHRASES[phrase or ""])
