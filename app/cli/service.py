"""Commands that run the service and look after its database."""

import logging
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from app.settings import Settings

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
    settings = _set_up(host=host, port=port, data_dir=data_dir, worker=worker, demo=demo)
    from app.api import server

    server.serve(settings)


@commands.command()
def worker(data_dir: DataDir = None) -> None:
    """Run a worker alone. It needs only the database."""
    settings = _set_up(data_dir=data_dir)
    from app.jobs.queue.worker import run_worker

    run_worker(settings)


@commands.command()
def backup(file: Annotated[Path, typer.Argument(help="A new file to write.")], data_dir: DataDir = None) -> None:
    """Copy the whole database into one file, as it is at this instant. The service may be running."""
    from app.store import backups

    contents = backups.back_up(_set_up(data_dir=data_dir), file)
    _report(f"Wrote {contents} to {file}.", contents.damaged)


@commands.command()
def restore(
    file: Annotated[Path, typer.Argument(help="A file that `backup` wrote.")],
    replace: Annotated[bool, typer.Option("--replace", help="Discard what the database holds now.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Load a backup into SQLite or PostgreSQL, wholly or not at all. The service may be running."""
    from app.store import backups

    contents = backups.restore(_set_up(data_dir=data_dir), file, replace=replace)
    _report(f"Restored {contents} from {file}.", contents.damaged)


@commands.command()
def prune(
    keep: Annotated[int, typer.Option(min=1, max=1_000_000, help="Keep each underlying's newest so many.")] = 10,
    days: Annotated[int, typer.Option(min=0, max=36_500, help="Keep those made or active in so many days.")] = 30,
    symbol: Annotated[str | None, typer.Option(help="Only this underlying.", show_default="all")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would go, and remove nothing.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Remove old versions, and the revisions that only they need. Their quotes can then not be reproduced."""
    from app.store import pruning
    from app.store.migrate import open_database, require_existing

    settings, verb = _set_up(data_dir=data_dir), "Would remove" if dry_run else "Removed"
    require_existing(settings)
    versions = revisions = 0
    with closing(open_database(settings)) as database:
        for prunable in pruning.prune(database, symbol, keep=keep, days=days, dry_run=dry_run):
            print(prunable)
            versions, revisions = versions + len(prunable.versions), revisions + len(prunable.revisions)
    print(f"{verb} {versions} version(s) and {revisions} revision(s).")


def _set_up(**flags: Any) -> "Settings":
    from app.logs import configure_logging
    from app.settings import load_settings, misspelt_variables

    settings = load_settings(**flags)
    configure_logging(settings)
    for written, meant in misspelt_variables().items():
        logging.getLogger(__name__).warning("%s is not a setting, and is ignored. Did you mean %s?", written, meant)
    return settings


def _report(outcome: str, damaged: list[str]) -> None:
    print(outcome)
    for what in damaged:
        print(f"Warning: {what} fails its checksum. It was copied as it is, and will not be quoted.", file=sys.stderr)
