"""Starting the service: its port, its database, a worker and then the API."""

import socket
import threading
from contextlib import ExitStack, closing

from app import processes
from app.jobs.queue.supervisor import Supervisor
from app.settings import Settings, SetupError
from app.store.migrate import open_database


def serve(settings: Settings) -> None:
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(settings))
        database = stack.enter_context(closing(open_database(settings)))
        must_stop = stack.enter_context(Supervisor(settings)).gave_up if settings.worker else threading.Event()
        # Imported only now, so that the API and the worker load side by side.
        from app.api.hosting import host_api

        host_api(settings, database, listener, must_stop)
    processes.exit_within(1)


def _listen(settings: Settings) -> socket.socket:
    """First of all, so that a port in use is reported before anything is started."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        cure = "Choose another with --host or --port."
        raise SetupError(f"Cannot listen on {settings.host}:{settings.port}: {error.strerror}. {cure}") from None
