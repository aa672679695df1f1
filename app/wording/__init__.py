"""The sentences for what `models` finds.

Each module here covers one area, and its `WORDING` is picked up with no further step. It maps a reason to the public
code and a template: a format string over the facts, or a function that takes them as keywords.
"""

from collections.abc import Callable
from importlib import import_module
from pkgutil import iter_modules

from app.errors import ApiWarning, RefusalError
from models.errors import Finding, KernelquoteError, ModelError

Wording = dict[str, tuple[str, str | Callable[..., str]]]

AREAS: list[Wording] = [import_module(f"{__name__}.{each.name}").WORDING for each in iter_modules(__path__)]
TABLE: Wording = {reason: entry for area in AREAS for reason, entry in area.items()}


def warning(finding: Finding) -> ApiWarning:
    code, template = TABLE[finding.reason]
    return ApiWarning(
        code.format(**finding.facts), (template.format if isinstance(template, str) else template)(**finding.facts)
    )


def refusal(error: KernelquoteError, status: int = 422) -> RefusalError:
    """Any deliberate error as the user is told it. The service's own are in words already."""
    if isinstance(error, RefusalError):
        return error
    if isinstance(error, ModelError) and error.reason in TABLE:
        worded = warning(Finding(error.reason, error.facts))
        return RefusalError(worded.code, worded.message, status)
    return RefusalError(error.code, str(error), status)
