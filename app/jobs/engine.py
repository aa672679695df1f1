"""The queue engine, DBOS, behind the few calls that the worker needs.

A job's row is the truth about it. DBOS holds only tickets: it orders them, and gives each to one free worker. A job
that must run again gets a new ticket, because resuming a workflow would revive cancelled ones and forget attempts.
"""

from collections.abc import Callable

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer, SetEnqueueOptions, SetWorkflowID

from app.store.claims import Ticket
from app.store.database import Database

_URGENT, _ORDINARY = 1, 2


class Engine:
    def __init__(self, database: Database, worker_id: str, run: Callable[[Ticket], None]) -> None:
        url = database.url
        if database.is_sqlite:
            # A file of its own keeps its polling away from the uploads' write lock.
            url = url.set(database=f"{url.database}.queue")
        config: DBOSConfig = {
            "name": "kernelquote",
            "system_database_url": url.render_as_string(hide_password=False),
            "sys_db_pool_size": 4,
            # The default follows the source code, and would strand the jobs of an earlier release.
            "application_version": "1",
            "executor_id": worker_id,
            "serializer": DBOSPortableJSONSerializer(),
            "use_listen_notify": False,
            "log_level": "WARNING",
        }
        DBOS(config=config)

        @DBOS.workflow(name="job")
        def workflow(job_id: str, number: int) -> None:
            DBOS.run_step({"name": "run"}, run, Ticket(job_id, number))

        self._workflow = workflow
        DBOS.launch()
        self._queue = DBOS.register_queue("jobs", worker_concurrency=1, polling_interval_sec=0.05)

    def enqueue(self, ticket: Ticket, urgent: bool) -> None:
        """Enqueuing a ticket twice runs it once."""
        with SetWorkflowID(_workflow_id(ticket)), SetEnqueueOptions(priority=_URGENT if urgent else _ORDINARY):
            self._queue.enqueue(self._workflow, *ticket)

    def lost(self, tickets: list[Ticket]) -> list[Ticket]:
        """Those that no longer wait on the queue."""
        waiting = set(_workflow_ids("ENQUEUED")) if tickets else set()
        return [ticket for ticket in tickets if _workflow_id(ticket) not in waiting]

    def tidy(self, void: list[Ticket]) -> None:
        """Drop the records of finished tickets, and of `void` ones whose worker will never finish them."""
        if ended := [*_workflow_ids("SUCCESS", "ERROR"), *map(_workflow_id, void)]:
            DBOS.delete_workflows(ended)

    def close(self) -> None:
        DBOS.destroy()


def _workflow_id(ticket: Ticket) -> str:
    return f"{ticket.job_id}-{ticket.number}"


def _workflow_ids(*statuses: str) -> list[str]:
    found = DBOS.list_workflows(status=list(statuses), load_input=False, load_output=False)
    return [workflow.workflow_id for workflow in found]
