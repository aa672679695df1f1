"""The command that sends price files."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli import options as opt
from app.errors import shown

commands = typer.Typer()


@commands.command()
def upload(
    context: typer.Context,
    target: Annotated[
        str, typer.Argument(metavar="SYMBOL|FOLDER", help="A folder's files are named after their symbols: AAPL.csv.")
    ],
    file: Annotated[str | None, typer.Argument(metavar="FILE", help="The history, or - for standard input.")] = None,
    rate: opt.Rate = None,
    dividend_yield: opt.DividendYield = None,
    mode: Annotated[str | None, opt.text("NAME", "merge (the default), overwrite or replace.")] = None,
    train: Annotated[bool, typer.Option(help="Train on the new history.")] = True,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show how it would be read, and store nothing.")] = False,
    steps_per_year: opt.StepsPerYear = None,
    calendar: opt.Calendar = None,
    last_price: opt.LastPrice = None,
    column: opt.Column = None,
    ticker: opt.Ticker = None,
    date_format: opt.DateFormat = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    wait: opt.Wait = True,
    as_json: opt.AsJson = False,
    as_csv: opt.AsCsv = False,
    timeout: opt.Timeout = None,
    url: opt.Url = opt.DEFAULT_URL,
) -> None:
    """Send one price file, or every one in a folder, and train."""
    from app.cli import sending
    from app.cli.client import connect

    if file is None and not Path(target).is_dir():
        raise typer.BadParameter(f"{shown(target, 200)} is not a folder. For one file, write: upload SYMBOL FILE.")
    if file is None and last_price is not None:
        raise typer.BadParameter("--last-price belongs to one file, and would rescale all in the folder alike.")
    query = opt.given(context, *opt.MARKET, *opt.READING, "mode", "train", "dry_run")
    with connect(url, timeout) as client:
        if file is None:
            raise typer.Exit(sending.send_folder(client, Path(target), query, wait, as_json=as_json, as_csv=as_csv))
        sending.send_file(client, target, file, query, wait, as_json=as_json, as_csv=as_csv)
