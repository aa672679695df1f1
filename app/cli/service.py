"""Commands that run the service."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()

DataDir = Annotated[
    Path | None, typer.Option(help="Where SQLite keeps its files.", show_default="~/.local/share/kernelquote")
]


@commands.command()
def serve(
    host: Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")] = None,
    port: Annotated[int | None, typer.Option(help="The port to listen on.", show_default="8000")] = None,
    data_dir: DataDir = None,
    worker: Annotated[bool | None, typer.Option(help="Run a worker beside the API.", show_default="worker")] = None,
    demo: Annotated[bool | None, typer.Option(help="Load EURUSD on the first start.", show_default="no-demo")] = None,
) -> None:
    """Run the API and a worker, on SQLite unless KERNELQUOTE_DATABASE_URL is set."""
    from app.api import server
    from app.logs import configure_logging
    from app.settings import load_settings

    configure_logging()
    server.serve(load_settings(host=host, port=port, data_dir=data_dir, worker=worker, demo=demo))


@commands.command()
def worker(data_dir: DataDir = None) -> None:
    """Run a worker alone. It needs only the database."""
    from app.jobs.worker import run_worker
    from app.logs import configure_logging
    from app.settings import load_settings

    configure_logging()
    run_worker(load_settings(data_dir=data_dir))
