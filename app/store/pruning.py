"""Removing old versions, and the revisions that no remaining version needs."""

from collections.abc import Iterator
from dataclasses import dataclass

from sqlalchemy import Connection, delete, func, select

from app.store import schema, underlyings
from app.store.database import Database, now
from app.store.jobs import is_unfinished
from app.store.schema import activations, backtests, jobs, revisions, versions
from app.store.underlyings import Underlying


@dataclass(frozen=True)
class Prunable:
    symbol: str
    versions: list[int]
    revisions: list[int]

    def __str__(self) -> str:
        return f"{self.symbol}: versions {_runs(self.versions)}; revisions {_runs(self.revisions)}"


def prune(database: Database, symbol: str | None, *, keep: int, days: float, dry_run: bool) -> Iterator[Prunable]:
    """One underlying a transaction, so that uploads and trainings go on between them."""
    with database.read() as connection:
        every = select(schema.underlyings.c.id).order_by(schema.underlyings.c.key)
        ids = list(connection.scalars(every)) if symbol is None else [underlyings.get(connection, symbol).id]
    for underlying_id in ids:
        with database.write() as connection:
            underlying = underlyings.lock_by_id(connection, underlying_id)
            prunable = underlying and _prunable(connection, underlying, keep, days)
            if not (underlying and prunable and (prunable.versions or prunable.revisions)):
                continue
            if not dry_run:
                _remove(connection, underlying, prunable)
        yield prunable


def _prunable(connection: Connection, underlying: Underlying, keep: int, days: float) -> Prunable:
    own = {"underlying_id": underlying.id}
    since = connection.execute(select(now(connection))).scalar_one() - days * 86400
    stored = select(versions.c.number, versions.c.revision, versions.c.created_at).filter_by(**own)
    trained = connection.execute(stored.order_by(versions.c.number)).all()
    busy = connection.execute(select(jobs.c.request, jobs.c.revision).filter_by(**own).where(is_unfinished)).all()
    kept = {
        underlying.active_version,
        *(row.number for row in trained[-keep:]),
        *(row.number for row in trained if row.created_at > since),
        *_active_since(connection, underlying, since),
        *(job.request.get("version") for job in busy),
    }
    # A version is quoted on its own revision and on every later one.
    oldest = min((row.revision for row in trained if row.number in kept), default=0)
    in_use = {*connection.scalars(select(backtests.c.revision).filter_by(**own)), *(job.revision for job in busy)}
    older = select(revisions.c.number).filter_by(**own).where(revisions.c.number < oldest)
    return Prunable(
        underlying.symbol,
        [row.number for row in trained if row.number not in kept],
        sorted(set(connection.scalars(older)) - in_use),
    )


def _active_since(connection: Connection, underlying: Underlying, since: float) -> list[int]:
    """A version was active until the next entry in the log."""
    ended_at = func.lead(activations.c.created_at).over(order_by=activations.c.number).label("ended_at")
    spells = select(activations.c.version, ended_at).filter_by(underlying_id=underlying.id).subquery()
    return list(connection.scalars(select(spells.c.version).where(spells.c.ended_at > since)))


def _remove(connection: Connection, underlying: Underlying, prunable: Prunable) -> None:
    for table, numbers in ((versions, prunable.versions), (revisions, prunable.revisions)):
        for number in numbers:
            connection.execute(delete(table).filter_by(underlying_id=underlying.id, number=number))
    underlyings.change(connection, underlying, prunings=underlying.prunings + 1)


def _runs(numbers: list[int]) -> str:
    """1-3, 7 for [1, 2, 3, 7]."""
    present = set(numbers)
    starts, ends = [n for n in numbers if n - 1 not in present], [n for n in numbers if n + 1 not in present]
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True)) or "none"
