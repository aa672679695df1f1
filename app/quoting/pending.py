"""How quoting says that an answer needs slow work first: a job to wait for, or a simulation to run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from app.errors import Json
from app.store.underlyings import Underlying
from models.market import Expiry

_SHORT_PATHS, _SHORT_STEPS = 2**17, 1000


@dataclass(frozen=True)
class PendingSimulation:
    """The rest of a quote, which needs no database. `run` calls its argument between the pieces of its work."""

    run: Callable[[Callable[[], None]], Json]
    expiries: Iterable[Expiry]
    paths: int | None

    @property
    def is_short(self) -> bool:
        """Whether it takes only some seconds."""
        return (self.paths or 0) <= _SHORT_PATHS and sum(each.steps + 20 for each in set(self.expiries)) <= _SHORT_STEPS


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
