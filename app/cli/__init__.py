"""The `kernelquote` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import io
import os
import sys
from typing import Annotated

import typer

from app.cli import backtests, quotes, service, settings, simulate, terminal, uploads, valuations, versions
from app.cli.failures import FAILED, NO_ANSWER, NoAnswerError, explained
from app.processes import ONE_BLAS_THREAD
from models.errors import KernelquoteError

cli = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    # Plain help needs no import of Rich, and never reads a user's text as markup.
    rich_markup_mode=None,
    # A traceback's local variables would show keys and passwords.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for module in (quotes, valuations, uploads, settings, versions, backtests, service, simulate):
    cli.add_typer(module.commands)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"kernelquote {version('kernelquote')}")
        raise typer.Exit


@cli.callback()
def _before_any_command(
    url: Annotated[str | None, typer.Option("--url", metavar="URL", help="Where the service is.")] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the release and exit.")
    ] = False,
) -> None:
    """Option prices from the underlying's price history alone.

    Commands find the service at --url or KERNELQUOTE_URL, and send it the key in KERNELQUOTE_API_KEY.
    """
    if url is not None:
        os.environ["KERNELQUOTE_URL"] = url


def main() -> None:
    # NumPy reads this when it is imported, which no command has done yet.
    os.environ.update(ONE_BLAS_THREAD)
    # A table must not fail on a terminal that cannot write a symbol's characters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        cli()
    except KernelquoteError as error:
        terminal.note(f"kernelquote: {explained(error)}")
        raise SystemExit(NO_ANSWER if isinstance(error, NoAnswerError) else FAILED) from None
