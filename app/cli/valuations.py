"""The command that values a blotter."""

import sys
from itertools import product
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from app.cli import options as opt
from app.cli.failures import FAILED, PARTLY_FAILED
from app.errors import Json

if TYPE_CHECKING:
    from app.cli.client import Client

commands = typer.Typer()

_LADDER = {"spot": [-0.1, -0.05, 0.0, 0.05, 0.1], "vol_shift": [-0.02, 0.0, 0.02]}
_SHIFTS = {"spot": "spot_shifts", "vol_shift": "vol_shifts", "rate_shift": "rate_shifts"}
_READING = ("underlying", "levels", "date_format", "encoding", "decimal", "sheet")


def _print_example(asked: bool) -> None:
    if asked:
        from importlib.resources import files

        # Not through `app.demo`, whose imports take a second.
        sys.stdout.buffer.write(files("app").joinpath("demo/trades.csv").read_bytes())
        raise typer.Exit


@commands.command()
def value(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="CSV or a workbook, or - for standard input.")],
    as_of: opt.AsOf = None,
    explain_from: Annotated[str | None, opt.text("DATE", "Explain the change in value since this date.")] = None,
    ladder: Annotated[
        bool, typer.Option("--ladder", help="Add scenarios: the spot by up to 10%, and volatility by two points.")
    ] = False,
    spot_shifts: Annotated[list[str] | None, opt.text("LIST", "Scenarios for the spot: -20%,0,20%.")] = None,
    vol_shifts: Annotated[list[str] | None, opt.text("LIST", "Scenarios for volatility: 0,5% for five points.")] = None,
    rate_shifts: Annotated[list[str] | None, opt.text("LIST", "Scenarios for the rate: -1%,1%.")] = None,
    engine: opt.Engine = None,
    paths: opt.Paths = None,
    underlying: Annotated[str | None, opt.text("SYMBOL", "The underlying, if no column names it.")] = None,
    levels: Annotated[str | None, opt.text("NAME", "prices or percent: what a level with no % sign is.")] = None,
    date_format: opt.DateFormat = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    as_json: opt.AsJson = False,
    as_csv: opt.AsCsv = False,
    format: Annotated[Literal["csv", "json"] | None, typer.Option(help="The same as --csv or --json.")] = None,
    example: Annotated[
        bool, typer.Option("--example", callback=_print_example, is_eager=True, help="Print a blotter and exit.")
    ] = False,
    timeout: opt.Timeout = None,
    url: opt.Url = opt.DEFAULT_URL,
) -> None:
    """Value a blotter, which has a trade a row.

    The exit status is 3 if some trades are left out, and 1 if all are.
    """
    from app.cli.client import connect
    from app.cli.files import read_file
    from app.cli.portfolios import print_portfolio

    as_json, as_csv = as_json or format == "json", as_csv or format == "csv"
    if as_json and as_csv:
        raise typer.BadParameter("JSON and CSV exclude each other. Ask for one.")
    request = opt.given(context, "as_of", "explain_from", "engine", "paths") | {"scenarios": _scenarios(context)}
    body = read_file(file)
    with connect(url, timeout) as client:
        blotter = client.call("POST", "/v1/blotters", opt.given(context, *_READING), body)
        answer = _valued(client, request | {"trades": blotter["trades"]})
    # Both find repeated ids, and the reader names their lines.
    told = {warning["code"] for warning in blotter["warnings"]}
    answer["warnings"] = blotter["warnings"] + [each for each in answer["warnings"] if each["code"] not in told]
    print_portfolio(answer, as_json=as_json, as_csv=as_csv)
    if left_out := sum(trade["error"] is not None for trade in answer["trades"]):
        raise typer.Exit(PARTLY_FAILED if left_out < len(answer["trades"]) else FAILED)


def _valued(client: "Client", request: Json) -> Json:
    answer = client.call("POST", "/v1/valuations", body=request | {"wait": 0.5})
    while "trades" not in answer:
        # If a part has failed, the answer still holds the others.
        client.watch(answer["job"])
        answer = client.call("GET", f"/v1/valuations/{answer['job']['id']}", {"wait": 0.5})
    return answer


def _scenarios(context: typer.Context) -> list[Json]:
    """Every combination of the shifts."""
    axes = dict(_LADDER) if context.params["ladder"] else {}
    for name, option in _SHIFTS.items():
        if listed := context.params[option]:
            axes[name] = list(dict.fromkeys(_shift(option, part) for each in listed for part in each.split(",")))
    return [dict(zip(axes, shifts, strict=True)) for shifts in product(*axes.values())] if axes else []


def _shift(option: str, text: str) -> float:
    """A bare 1 may be meant as 1%, so it is not taken for 100%."""
    number = text.strip().removesuffix("%")
    try:
        shift = float(number if number == text.strip() else f"{number}e-2")
    except ValueError:
        shift = None
    if shift is None or not (abs(shift) < 1 or number != text.strip()):
        raise typer.BadParameter(f"{opt.flag(option)} takes percentages (-5%) or decimals (-0.05), and not {text!r}.")
    return shift
