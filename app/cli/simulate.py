"""The command that writes a simulated history."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from models.errors import KernelquoteError

commands = typer.Typer()


class Market(StrEnum):
    cir = "cir"
    glv = "glv"
    gbm = "gbm"
    garch = "garch"


@commands.command()
def simulate(
    market: Annotated[Market, typer.Argument(help="cir and glv are the paper's markets.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: standard output.")] = None,
    steps: Annotated[int, typer.Option(min=1, max=1_999_999, help="Moves of 0.003 years each.")] = 130_000,
    seed: Annotated[int, typer.Option(min=0)] = 0,
) -> None:
    """Write a simulated history as JSON that can be uploaded as it is. These markets have a rate of 0.019."""
    import orjson

    from app.prices.numerals import LARGEST, SMALLEST
    from models.markets import MARKETS, PAPER_STEP_YEARS

    prices = MARKETS[market].simulate(steps, PAPER_STEP_YEARS, seed)
    if not SMALLEST <= prices.min() <= prices.max() <= LARGEST:
        raise KernelquoteError(f"In {steps} steps the prices leave the range that can be uploaded. Give fewer --steps.")
    body = orjson.dumps({"steps_per_year": 1 / PAPER_STEP_YEARS, "prices": prices.tolist()}) + b"\n"
    try:
        (output.write_bytes if output else sys.stdout.buffer.write)(body)
    except OSError as error:
        raise KernelquoteError(f"Cannot write {output or 'the output'}: {error.strerror}. Choose another.") from None
