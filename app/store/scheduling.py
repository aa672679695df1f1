"""Which queued job goes next, so that the workers are shared fairly.

The queue engine serves tickets by priority, and then in order of arrival. Jobs therefore wait in lanes, by caller and
by sort of work, and each valuation's parts have a lane of their own. Only the head of each lane is given to the engine.
When it starts, the next in its lane joins the back of the engine's queue, so lanes take turns however long they are.
"""

from enum import IntEnum

from sqlalchemy import Connection, bindparam, case, exists, func, select, update

from app.store.claims import Ticket
from app.store.database import now
from app.store.jobs import TRAINING, UNFINISHED
from app.store.schema import jobs, underlyings


class Priority(IntEnum):
    """The lowest goes first. A job that has had its turn once does not queue again behind a night's retraining."""

    URGENT = 1
    RETURNED = 2
    ORDINARY = 3


# Bulk networks and valuations are known to take long, so a job behind them waits only this share of the usual time.
_PATIENCE_WITH_BULK_WORK = 0.1

_other = jobs.alias()
_priority = case(
    (jobs.c.urgent, Priority.URGENT.value),
    (jobs.c.started_at.is_not(None), Priority.RETURNED.value),
    else_=Priority.ORDINARY.value,
)
_has_no_version = exists().where(underlyings.c.id == jobs.c.underlying_id, underlyings.c.newest_version == 0)
# One underlying's trainings go one at a time, so that its versions come in the order that they were queued. A valuation
# waits only for the first.
_follows_a_training = ((jobs.c.kind == TRAINING) | (jobs.c.part_of.is_not(None) & _has_no_version)) & exists().where(
    _other.c.underlying_id == jobs.c.underlying_id,
    _other.c.status.in_(UNFINISHED),
    _other.c.kind == TRAINING,
    _other.c.number < jobs.c.number,
)

_sort = case((jobs.c.networks > 0, "networks"), else_=func.coalesce(jobs.c.part_of, "other"))
_LANE = jobs.c.caller, _priority.label("priority"), _sort.label("sort")
_queued = select(*_LANE, jobs.c.enqueued_at).where(jobs.c.status == "queued").subquery()
_lane = _queued.c["caller", "priority", "sort"]
_LANES = select(*_lane, func.count().label("length"), func.count(_queued.c.enqueued_at).label("enqueued")).group_by(
    *_lane
)
_HEAD = (
    select(jobs.c.id, jobs.c.ticket, jobs.c.number)
    .where(jobs.c.status == "queued", jobs.c.enqueued_at.is_(None), ~_follows_a_training)
    .where(*(column == bindparam(f"lane_{column.name}") for column in _LANE))
    # The newest request for networks is the likeliest to be waited for, and need not stand behind an earlier flood.
    .order_by(case((jobs.c.networks > 0, -jobs.c.number), else_=jobs.c.number))
)


def next_tickets(connection: Connection, workers: int) -> list[tuple[Ticket, Priority]]:
    """What to give the engine now, in order: enough of each lane to keep every worker busy."""
    lanes = connection.execute(_LANES).all()
    heads = []
    for lane in lanes:
        if (room := min(workers, lane.length) - lane.enqueued) <= 0:
            continue
        priority = Priority(lane.priority)
        # Or a steady stream of small requests would keep every other caller's ordinary jobs waiting for ever.
        others_wait = any(other.caller != lane.caller for other in lanes)
        if priority is Priority.URGENT and others_wait and _is_being_served(connection, lane.caller):
            priority = Priority.ORDINARY
        which = {f"lane_{column.name}": value for column, value in zip(_LANE, lane, strict=False)}
        heads += [(priority, row.number, row.id, row.ticket) for row in connection.execute(_HEAD.limit(room), which)]
    return [(Ticket(job_id, ticket), priority) for priority, _, job_id, ticket in sorted(heads)]


def _is_being_served(connection: Connection, caller: str) -> bool:
    running = select(jobs.c.id).filter_by(status="running", urgent=True, caller=caller)
    return connection.scalar(running.limit(1)) is not None


def mark_enqueued(connection: Connection, ticket: Ticket) -> None:
    connection.execute(update(jobs).where(ticket.holds).filter_by(enqueued_at=None).values(enqueued_at=now(connection)))


def enqueued_before(connection: Connection, seconds: float, limit: int) -> list[Ticket]:
    """Those next in line, of the jobs that have been on the engine's queue for over `seconds`."""
    old = select(jobs.c.id, jobs.c.ticket).filter_by(status="queued")
    old = old.where(jobs.c.enqueued_at < now(connection) - seconds).order_by(_priority, jobs.c.enqueued_at)
    return [Ticket(*row) for row in connection.execute(old.limit(limit))]


def next_to_overtake(connection: Connection, seconds: float) -> Ticket | None:
    """A job that should start beside a running one: an urgent job behind any, or a training behind bulk work."""
    running = exists().where(_other.c.status == "running")
    waited = now(connection) - jobs.c.enqueued_at
    is_bulk = ((_other.c.networks > 0) & ~_other.c.urgent) | _other.c.part_of.is_not(None)
    behind_bulk_work = running.where(is_bulk) & (waited > seconds * _PATIENCE_WITH_BULK_WORK)
    # One caller's networks must not hold both of a worker's processes.
    behind_its_like = (jobs.c.networks > 0) & running.where(
        _other.c.networks > 0, _other.c.urgent, _other.c.caller == jobs.c.caller
    )
    late = select(jobs.c.id, jobs.c.ticket).where(
        jobs.c.status == "queued",
        jobs.c.enqueued_at.is_not(None),
        (jobs.c.urgent & running & (waited > seconds))
        | ((jobs.c.urgent | (jobs.c.kind == TRAINING)) & behind_bulk_work),
        ~behind_its_like,
    )
    row = connection.execute(late.order_by(_priority, jobs.c.enqueued_at).limit(1)).first()
    return Ticket(*row) if row else None


def reissue(connection: Connection, ticket: Ticket) -> None:
    """For a queued job that the engine no longer holds."""
    lost = update(jobs).where(ticket.holds, jobs.c.status == "queued")
    connection.execute(lost.values(ticket=ticket.number + 1, enqueued_at=None))
