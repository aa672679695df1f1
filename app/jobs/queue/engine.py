"""The queue engine, DBOS, behind the few calls that the worker needs.

A job's row is the truth about it. DBOS holds only tickets: it orders them, and gives each to one free worker. A job
that must run again gets a new ticket, because resuming a workflow would revive cancelled ones and forget attempts.
"""

from collections.abc import Callable, Collection
from typing import Any

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer, SetEnqueueOptions, SetWorkflowID, WorkflowStatus

from app.jobs.queue.sqlite_file import open_queue_file
from app.store.claims import Ticket
from app.store.database import Database
from app.store.engines import IDLE_SECONDS, network_limits
from app.store.scheduling import Priority

Run = Callable[[Ticket], None]


class QueueEngine:
    """Each worker takes one ticket at a time for `run`, and beside it one for `overtake`."""

    def __init__(self, database: Database, worker_id: str, run: Run, overtake: Run) -> None:
        DBOS(config=_config(database, worker_id))

        @DBOS.workflow(name="job")
        def workflow(job_id: str, number: int, overtaking: bool) -> None:
            DBOS.run_step({"name": "run"}, overtake if overtaking else run, Ticket(job_id, number))

        self._workflow = workflow
        DBOS.launch()
        self._queue = DBOS.register_queue("jobs", worker_concurrency=1, polling_interval_sec=0.2)
        self._overtaking = DBOS.register_queue("overtaking", worker_concurrency=1, polling_interval_sec=1)

    def enqueue(self, ticket: Ticket, priority: Priority) -> None:
        """Enqueuing a ticket twice runs it once."""
        with SetWorkflowID(_workflow_id(ticket)), SetEnqueueOptions(priority=priority.value):
            self._queue.enqueue(self._workflow, *ticket, False)

    def let_overtake(self, ticket: Ticket) -> None:
        """The ticket also keeps its place on the main queue. Whoever claims it first runs the job."""
        with SetWorkflowID(f"{_workflow_id(ticket)}-overtaking"):
            self._overtaking.enqueue(self._workflow, *ticket, True)

    def lost(self, tickets: list[Ticket]) -> list[Ticket]:
        """Those that no longer wait on the queue."""
        by_id = {_workflow_id(ticket): ticket for ticket in tickets}
        for waiting in _workflows(status="ENQUEUED", workflow_ids=list(by_id)) if by_id else []:
            del by_id[waiting.workflow_id]
        return list(by_id.values())

    def purge(self, live_workers: Collection[str]) -> None:
        """Drop the records of finished tickets, and of those whose worker will never finish them."""
        taken = _workflows(status=["SUCCESS", "ERROR", "PENDING"], limit=500)
        if ended := [each for each in taken if each.status != "PENDING" or each.executor_id not in live_workers]:
            DBOS.delete_workflows([each.workflow_id for each in ended])

    def close(self) -> None:
        DBOS.destroy()


def _config(database: Database, worker_id: str) -> DBOSConfig:
    url = open_queue_file(database) if database.is_sqlite else database.url
    # A pooler in transaction mode would lose prepared statements.
    postgres_arguments = network_limits(url) | {"prepare_threshold": None}
    return {
        "name": "kernelquote",
        "system_database_url": url.render_as_string(hide_password=False),
        "sys_db_pool_size": 4,
        "sys_db_idle_transaction_timeout_sec": IDLE_SECONDS,
        "db_engine_kwargs": {"connect_args": {} if database.is_sqlite else postgres_arguments},
        # The default follows the source code, and would strand the jobs of an earlier release.
        "application_version": "1",
        "executor_id": worker_id,
        "serializer": DBOSPortableJSONSerializer(),
        "use_listen_notify": False,
        "log_level": "WARNING",
    }


def _workflow_id(ticket: Ticket) -> str:
    return f"{ticket.job_id}-{ticket.number}"


def _workflows(**filters: Any) -> list[WorkflowStatus]:
    return DBOS.list_workflows(**filters, load_input=False, load_output=False)
