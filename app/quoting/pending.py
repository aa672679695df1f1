"""How quoting says that an answer needs slow work first. The caller waits, then asks again."""

from dataclasses import dataclass

from app.errors import Json
from app.store.underlyings import Underlying


@dataclass
class AwaitJobError(Exception):
    """A job that is already under way."""

    job_id: str


@dataclass
class StartJobError(Exception):
    """A job to start, or to join if an equal one is under way."""

    underlying: Underlying
    kind: str
    request: Json
