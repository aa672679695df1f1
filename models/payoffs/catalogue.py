"""Every kind of payoff, found in `models.payoffs.kinds`, so that a new module there is all that a new kind needs."""

import operator
import pkgutil
from functools import reduce
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from models.payoffs import kinds
from models.payoffs.base import Payoff

for _module in pkgutil.iter_modules(kinds.__path__):
    import_module(f"{kinds.__name__}.{_module.name}")

_FOUND = {each.model_fields["kind"].default: each for each in Payoff.__subclasses__()}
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
