"""What a blotter may say of each kind of payoff, found from the catalogue's own fields."""

from collections.abc import Iterator
from datetime import date
from types import NoneType
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from models.payoffs.base import Watched
from models.payoffs.catalogue import KINDS

Shape = Literal["level", "rate", "amount", "whole", "flag", "choice", "date", "dates", "text", "json"]

INITIAL = "initial"
"""Any trade may state one. A kind that has it among its terms is quoted per unit of notional."""

_SHAPES: dict[Any, Shape] = {float: "amount", int: "whole", bool: "flag", date: "date", str: "text"}


class Term(NamedTuple):
    shape: Shape
    required: bool
    default: Any
    choices: tuple[str, ...] = ()


def _parts(annotation: Any) -> Iterator[Any]:
    """The plain types, containers, choices and marks that an annotation is made of."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from arguments
    elif origin is Annotated:
        yield from _parts(arguments[0])
        yield from (mark for mark in arguments if isinstance(mark, Watched))
    elif origin in (tuple, list):
        yield tuple
        yield from (part for each in arguments for part in _parts(each))
    elif origin:
        yield from (part for each in arguments for part in _parts(each))
    elif annotation not in (NoneType, ...):
        yield annotation


def term_of(field: FieldInfo) -> Term:
    parts = list(_parts(field.annotation))
    choices = tuple(part for part in parts if isinstance(part, str))
    shape: Shape
    if tuple in parts:
        shape = "dates" if parts == [tuple, date] else "json"
    elif any(isinstance(mark, Watched) for mark in (*parts, *field.metadata)):
        shape = "level"
    elif choices:
        shape = "choice"
    elif parts == [float] and "decimal" in (field.description or ""):
        shape = "rate"
    else:
        shape = _SHAPES.get(parts[0], "json")
    return Term(shape, field.is_required(), None if field.is_required() else field.default, choices)


TERMS = {
    kind: {name: term_of(field) for name, field in payoff.model_fields.items() if name != "kind"}
    for kind, payoff in KINDS.items()
}
TERM_NAMES = {name for terms in TERMS.values() for name in terms}
SIZES = ("quantity", "lots", "multiplier", "notional", "participation")


def names_of(*shapes: Shape) -> set[str]:
    return {name for terms in TERMS.values() for name, term in terms.items() if term.shape in shapes}


CHOICE_NAMES, FIGURE_NAMES = names_of("choice"), {*SIZES, *names_of("level", "rate", "amount")}


def spoken(name: str) -> str:
    return name.replace("knock_", "knock-").replace("_", " ")
