"""Putting a job on the queue, within the bounds on what each caller may ask for."""

import zlib
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, func, select

from app.errors import Json, RefusalError
from app.settings import Settings
from app.store.jobs import add, find_equal, is_unfinished, make_urgent
from app.store.schema import jobs, networks
from app.store.underlyings import Underlying

NO_KEY = "no key"
URGENT_NETWORKS = 16
"""The networks of one underlying that a caller may have in urgent jobs. A snowball by the paper's method needs 14."""


@dataclass(frozen=True)
class Caller:
    """Everyone who holds one API key. Without keys, all requests come from one caller."""

    settings: Settings
    name: str = NO_KEY


def submit(connection: Connection, underlying: Underlying, kind: str, request: Json, caller: Caller) -> Json:
    """Queue a job, or join one that will give the same result. The underlying must be locked."""
    if joined := find_equal(connection, underlying, kind, request):
        return joined
    _require_queue_room(connection, caller, urgent=False)
    return add(connection, underlying, kind, request, caller.name, urgent=False, networks=0)


def submit_networks(
    connection: Connection, underlying: Underlying, kind: str, request: Json, caller: Caller, count: int
) -> Json:
    """The same, for a job that trains `count` networks under the version `request["version"]`."""
    urgent = _may_be_urgent(connection, caller, underlying, count)
    if joined := find_equal(connection, underlying, kind, request):
        if urgent:
            make_urgent(connection, joined["id"], caller.name)
        return joined
    _require_version_room(connection, caller, underlying, request["version"], count)
    if not urgent:
        _require_caller_room(connection, caller, count)
    _require_queue_room(connection, caller, urgent)
    return add(connection, underlying, kind, request, caller.name, urgent, count)


def lock_caller(connection: Connection, caller: Caller) -> None:
    """An underlying's lock does not cover the caller's requests for other underlyings."""
    if connection.dialect.name != "sqlite":
        connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(f"caller {caller.name}".encode()))))


def _require_queue_room(connection: Connection, caller: Caller, urgent: bool) -> None:
    # Counted apart, so that a queue full of retraining does not shut out a quote.
    alike = select(func.count()).where(jobs.c.status == "queued", jobs.c.urgent == urgent, jobs.c.part_of.is_(None))
    if (connection.scalar(alike) or 0) >= (most := caller.settings.max_queued_jobs):
        detail = f"The queue is full at {most} jobs, and nothing was stored. Try again later, or add workers."
        raise RefusalError("queue_full", detail, 429)


def _may_be_urgent(connection: Connection, caller: Caller, underlying: Underlying, count: int) -> bool:
    """Whether `count` more networks are few enough to go first. Others are bulk work, however their caller waits."""
    lock_caller(connection, caller)
    own = (jobs.c.caller == caller.name) & jobs.c.urgent
    return (
        _unfinished_networks(connection, own, jobs.c.underlying_id == underlying.id) + count <= URGENT_NETWORKS
        and _unfinished_networks(connection, own) + count <= caller.settings.max_queued_networks
    )


def _require_caller_room(connection: Connection, caller: Caller, count: int) -> None:
    """For bulk work. Urgent networks are counted apart, so that a flood does not shut out others with the same key."""
    most, setting = caller.settings.max_queued_networks, "KERNELQUOTE_MAX_QUEUED_NETWORKS"
    if count > most:
        detail = (
            f"This request needs {count} new networks, and a caller may queue {most}. Split it, or raise {setting}."
        )
        raise RefusalError("too_many_networks", detail)
    queued = _unfinished_networks(connection, jobs.c.caller == caller.name, ~jobs.c.urgent)
    if queued + count > most:
        who = "This service" if caller.name == NO_KEY else "This API key"
        detail = (
            f"{who} has {queued} networks waiting to be trained, and {count} more would pass the limit of {most}. "
            f"Try again when some are done, cancel their jobs, or raise {setting}."
        )
        raise RefusalError("too_many_queued_networks", detail, 429)


def _require_version_room(
    connection: Connection, caller: Caller, underlying: Underlying, version: int, count: int
) -> None:
    own = select(func.count()).select_from(networks).filter_by(underlying_id=underlying.id, version=version)
    coming = jobs.c.underlying_id == underlying.id, jobs.c.request["version"].as_integer() == version
    held = (connection.scalar(own) or 0) + _unfinished_networks(connection, *coming)
    if held + count > (most := caller.settings.max_networks_per_version):
        detail = (
            f"Version {version} of {underlying.symbol} has {held} networks stored or queued, and {count} more would "
            f"pass the limit of {most}. Train a new version, which starts with none, or raise "
            "KERNELQUOTE_MAX_NETWORKS_PER_VERSION."
        )
        raise RefusalError("version_full", detail, 409)


def _unfinished_networks(connection: Connection, *conditions: ColumnElement[bool]) -> int:
    total = select(func.sum(jobs.c.networks)).where(is_unfinished, jobs.c.networks > 0, *conditions)
    return connection.scalar(total) or 0
