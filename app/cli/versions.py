"""Commands that train, list and pin model versions."""

import json
from typing import Annotated

import typer

from app.cli import options as opt
from app.cli import terminal
from app.errors import Json

commands = typer.Typer()


@commands.command()
def train(
    context: typer.Context,
    symbol: opt.Symbol,
    method: opt.Method = None,
    state: opt.State = None,
    bars: opt.Bars = None,
    since: opt.Since = None,
    until: opt.Until = None,
    seed: opt.Seed = None,
    paper: Annotated[str | None, opt.text("JSON", 'Settings of --method paper: {"preset": "cir"}.')] = None,
    wait: opt.Wait = True,
    as_json: opt.AsJson = False,
    as_csv: opt.AsCsv = False,
    timeout: opt.Timeout = None,
    url: opt.Url = opt.DEFAULT_URL,
) -> None:
    """Learn a new version from the newest history."""
    from app.cli.client import connect, underlying

    body, path = opt.given(context, "method", *opt.TRAINING), f"{underlying(symbol)}/models"
    try:
        body |= {} if paper is None else {"paper": json.loads(paper)}
    except ValueError as error:
        raise typer.BadParameter(f'--paper is not JSON ({error}). Write, say, {{"preset": "cir"}}.') from None
    with connect(url, timeout) as client:
        job = client.call("POST", path, body=body)["job"]
        if not wait:
            return terminal.print_job(job, as_json=as_json, as_csv=as_csv)
        version = client.call("GET", f"{path}/{client.finish(job)['version']}")
    rows = [_version_row(version)]
    terminal.emit(version, rows, lambda: _show_versions(rows), as_json=as_json, as_csv=as_csv)
    if not version["active"]:
        terminal.note("Quotes still come from another version. If it is pinned, `models SYMBOL --unpin` frees it.")
    return None


@commands.command()
def models(
    symbol: Annotated[str | None, typer.Argument(metavar="SYMBOL", help="Default: list the underlyings.")] = None,
    show: Annotated[int | None, opt.text("VERSION", "Its settings and diagnostics.")] = None,
    pin: Annotated[int | None, opt.text("VERSION", "Quote from it, whatever is trained later.")] = None,
    unpin: Annotated[bool, typer.Option("--unpin", help="Quote from the newest version again.")] = False,
    as_json: opt.AsJson = False,
    as_csv: opt.AsCsv = False,
    url: opt.Url = opt.DEFAULT_URL,
) -> None:
    """List an underlying's versions, or show, pin or unpin one."""
    from app.cli.client import connect, underlying

    if (show is not None) + (pin is not None) + unpin > (symbol is not None):
        raise typer.BadParameter("Give a SYMBOL, and at most one of --show, --pin and --unpin.")
    with connect(url) as client:
        if symbol is None:
            items = client.items("/v1/underlyings")
            rows = [_underlying_row(item) for item in items]
            return terminal.emit({"items": items}, rows, lambda: _show_rows(rows), as_json=as_json, as_csv=as_csv)
        path = f"{underlying(symbol)}/models"
        if show is not None:
            version = client.call("GET", f"{path}/{show}")
            facts = _flat({name: value for name, value in version.items() if name != "loss_curves"})
            return terminal.emit(version, [facts], lambda: _show_facts(facts), as_json=as_json, as_csv=as_csv)
        if pin is not None:
            client.call("PUT", f"{path}/active", body={"version": pin})
        elif unpin:
            client.call("DELETE", f"{path}/active")
        items = client.items(path)
    rows = [_version_row(item) for item in items]
    return terminal.emit({"items": items}, rows, lambda: _show_versions(rows), as_json=as_json, as_csv=as_csv)


@commands.command()
def cancel(
    job: Annotated[str, typer.Argument(metavar="JOB", help="The job's id.")],
    as_json: opt.AsJson = False,
    as_csv: opt.AsCsv = False,
    url: opt.Url = opt.DEFAULT_URL,
) -> None:
    """Stop a training, a backtest or a valuation."""
    from app.cli.client import connect

    if not (job.isascii() and job.isalnum()):
        raise typer.BadParameter(f"{job!r} is not a job's id, which holds only letters and digits.")
    with connect(url) as client:
        ended = client.call("DELETE", f"/v1/jobs/{job}")
    terminal.print_job(ended, as_json=as_json, as_csv=as_csv)
    if ended["status"] != "cancelled":
        terminal.note("The job had already ended, and stays as it is.")
        raise typer.Exit(1)


def _version_row(version: Json) -> Json:
    names = "version", "active", "pinned", "method", "state", "seed", "revision", "training_seconds", "created_at"
    abilities = {name: version[name] for name in ("format", "max_years", "bars")}
    return {**{name: version[name] for name in names}, **version["learned_from"], **abilities}


def _underlying_row(item: Json) -> Json:
    history = {"rows": item["history"]["rows"], "last_date": item["history"]["last"]["date"]}
    settings = {name: item[name] for name in ("rate", "dividend_yield", "active_version", "pinned")}
    return {"symbol": item["symbol"], **history, **settings}


def _show_versions(rows: list[Json]) -> None:
    _show_rows(
        [
            {"version": row["version"], "in_use": "pinned" if row["pinned"] else "active" if row["active"] else ""}
            | {name: row[name] for name in ("method", "state", "format")}
            | {"years": row["max_years"], "bars": "yes" if row["bars"] else "no"}
            | {name: row[name] for name in ("first", "last")}
            | {"trained_(UTC)": row["created_at"][:16].replace("T", " ")}
            for row in rows
        ]
    )
    # The paper's method has only the one format, and gains nothing from a retraining.
    if any(row["method"] == "spliced" and row["format"] == 1 for row in rows):
        terminal.say()
        terminal.say("A spliced version of format 1 stops at two years and does not use highs and lows.")
        terminal.say("`kernelquote train SYMBOL` gives one of format 2, which quotes five years and can use them.")


def _show_rows(rows: list[Json]) -> None:
    if not rows:
        return terminal.say("There are none yet.")
    columns = {name[0].upper() + name[1:].replace("_", " "): [row[name] for row in rows] for name in rows[0]}
    return terminal.table(columns, left=[name for name, cells in columns.items() if isinstance(cells[0], str)])


def _show_facts(facts: Json) -> None:
    values = [f"{value:.6g}" if isinstance(value, float) else value for value in facts.values()]
    terminal.table({"Field": list(facts), "Value": values}, left=("Field", "Value"))


def _flat(nested: Json, prefix: str = "") -> Json:
    flat: Json = {}
    for name, value in nested.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = json.dumps(value) if isinstance(value, list) else value
    return flat
