"""How quoting says that an answer needs slow work first: a job to wait for, or a simulation to run."""

from collections.abc import Callable
from dataclasses import dataclass, field

from app.errors import Json
from app.store.underlyings import Underlying

PendingSimulation = Callable[[Callable[[], None]], Json]
"""The rest of a quote, which needs no database. It calls its argument between the pieces of its work."""


@dataclass
class AwaitJobError(Exception):
    """A job that is already under way. The caller waits, then asks again."""

    job_id: str


@dataclass
class StartJobError(Exception):
    """A job to start, or to join if an equal one is under way."""

    underlying: Underlying
    kind: str
    request: Json
    contracts: dict[str, int | None] = field(default_factory=dict)
    """For the key of each network that it trains, the first contract that needs it."""
