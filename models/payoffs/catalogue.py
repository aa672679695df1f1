"""Every kind of payoff, found in `models.payoffs.kinds`, so that a new module there is all that a new kind needs."""

import operator
import pkgutil
from collections.abc import Iterator
from functools import reduce
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from models.payoffs import kinds
from models.payoffs.base import Payoff

for _module in pkgutil.iter_modules(kinds.__path__):
    import_module(f"{kinds.__name__}.{_module.name}")


def registered(root: type[Payoff]) -> dict[str, type[Payoff]]:
    """Every class below `root` that names a kind, however deep. One that could only be mispriced is refused."""
    found: dict[str, type[Payoff]] = {}
    for each in _descendants(root):
        kind = each.model_fields["kind"].default
        if not isinstance(kind, str):
            continue
        if found.setdefault(kind, each) is not each:
            raise TypeError(f"{each.__name__} and {found[kind].__name__} are both {kind!r}. Give each its own `kind`.")
        if each.in_parts() == (each.pays is Payoff.pays):
            raise TypeError(f"{each.__name__} and its parents must define `cash_flows` or `pays`, but not both.")
    return found


def _descendants(root: type[Payoff]) -> Iterator[type[Payoff]]:
    for each in root.__subclasses__():
        yield each
        yield from _descendants(each)


_FOUND = registered(Payoff)
KINDS = {kind: each for kind, each in _FOUND.items() if not each.__name__.startswith("_")}
"""What a user may ask for. A private class is a remainder that only running contracts reduce to."""

if TYPE_CHECKING:
    AnyPayoff = Payoff
else:
    AnyPayoff = Annotated[reduce(operator.or_, KINDS.values()), Field(discriminator="kind")]


def written(payoff: Payoff) -> dict[str, Any]:
    """As JSON. Fields at their default are left out, so that adding a field renames no stored network."""
    return {"kind": payoff.kind, **payoff.model_dump(mode="json", exclude_defaults=True)}


def read(fields: dict[str, Any]) -> Payoff:
    return _FOUND[fields["kind"]].model_validate(fields)
