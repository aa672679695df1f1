"""The `kernelquote` command. Each command imports what it needs when it runs, so that `--help` is instant."""

import sys

import typer

from app.cli import service, simulate
from models.errors import KernelquoteError

cli = typer.Typer(
    help="Option prices from the underlying's price history alone.",
    no_args_is_help=True,
    add_completion=False,
    # A traceback's local variables would show keys and passwords.
    pretty_exceptions_enable=False,
)
for commands in (service.commands, simulate.commands):
    cli.add_typer(commands)


def main() -> None:
    try:
        cli()
    except KernelquoteError as error:
        print(f"kernelquote: {error}", file=sys.stderr)
        raise SystemExit(1) from None
