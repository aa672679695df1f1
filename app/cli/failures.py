"""How a command fails, and the exit status that tells a script so. A usage error is 2."""

import shlex
from typing import Any

from app.errors import Json, RefusalError
from models.errors import KernelquoteError

FAILED, PARTLY_FAILED, NO_ANSWER = 1, 3, 4


class NoAnswerError(KernelquoteError):
    """The service cannot be reached, or did not finish in time. What was asked may still happen."""

    code = "no_answer"


def job_failure(job: Json) -> RefusalError:
    if job["error"]:
        return RefusalError(job["error"]["code"], f"The {job['kind']} job failed. {job['error']['detail']}")
    return RefusalError("job_cancelled", f"The {job['kind']} job {job['id']} was cancelled.")


def explained(error: KernelquoteError) -> str:
    """The message, and the flags that would answer it."""
    extra: dict[str, Any] = getattr(error, "extra", {})
    # With no choice to offer, the cure is to leave the option out.
    if not extra.get("parameter") or extra.get("choices") == []:
        return str(error)
    flag = "--" + extra["parameter"].replace("_", "-")
    answers = [f"{flag} {shlex.quote(str(choice))}" for choice in extra.get("choices", [])[:6]]
    return f"{error} Here, add {' or '.join(answers) or flag}."
