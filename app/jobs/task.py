"""What a kind of job is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import Connection

from app.errors import Json
from app.quoting.cache import ModelCache
from app.store.database import Database
from app.store.underlyings import Underlying
from models.series import Report


@dataclass(frozen=True)
class Task:
    """`revision` was the newest when the job started. `report` raises once the job is cancelled or taken over."""

    database: Database
    cache: ModelCache
    underlying: Underlying
    revision: int
    request: Json
    effort: float
    report: Report


Publish = Callable[[Connection, Underlying], Json]
"""Stores what a job made, and gives its result. It runs under the underlying's lock, and commits only if the job is
still this worker's. A job writes nothing before it, so that it can safely run twice."""

JobHandler = Callable[[Task], Publish]
