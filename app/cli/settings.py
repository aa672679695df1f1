"""The command that shows and changes an underlying's market."""

from typing import Annotated, Any

import typer

from app.cli import options as opt
from app.cli import terminal
from app.errors import Json

commands = typer.Typer()

_VALUES = (*opt.MARKET, "price_limit", "currency", "calendar", *opt.CHARGES)
_TABLES = tuple(name for name in opt.TABLES if name != "forwards")


@commands.command()
def settings(
    context: typer.Context,
    symbol: opt.Symbol,
    rate: opt.Rate = None,
    dividend_yield: opt.DividendYield = None,
    rate_curve: opt.RateCurve = None,
    yield_curve: opt.YieldCurve = None,
    dividends: opt.Dividends = None,
    events: opt.Events = None,
    holidays: opt.Holidays = None,
    price_limit: opt.PriceLimit = None,
    currency: opt.Currency = None,
    calendar: opt.Calendar = None,
    sharpe: opt.Sharpe = None,
    trading_cost: opt.TradingCost = None,
    clear: Annotated[list[str] | None, opt.text("LIST", "Settings to remove: events,rate-curve.")] = None,
    show: Annotated[str | None, opt.text("TABLE", "Print the entries of one table, such as dividends.")] = None,
    train: Annotated[bool, typer.Option(help="Train again if the change alters what is learned.")] = True,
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
    """Show or change an underlying's rates, curves, dividends, events, holidays and charges."""
    from app.cli.client import connect, underlying
    from app.cli.tables import read_tables

    cleared = opt.names(context, "clear", (*_VALUES, *_TABLES))
    table = None if show is None else opt.one_of("show", show, _TABLES)
    with connect(url, timeout) as client:
        change = opt.given(context, *_VALUES) | read_tables(context, client.read_table, symbol) | dict.fromkeys(cleared)
        if change:
            answer = client.call("PATCH", underlying(symbol), {"train": train}, change)
        else:
            answer = client.call("GET", underlying(symbol))
        if table:
            rows = [{"date": row} if table == "holidays" else row for row in answer[table] or ()]
            terminal.emit(answer[table] or [], rows, lambda: _show_entries(rows), as_json=as_json, as_csv=as_csv)
        else:
            facts = {name: answer[name] for name in ("symbol", *_VALUES)}
            facts |= {name: _summary(answer[name]) for name in _TABLES} | {"market": answer["market"]}
            terminal.emit(answer, [facts], lambda: _show_facts(facts), as_json=as_json, as_csv=as_csv)
            terminal.warn(answer["warnings"])
        if job := answer.get("job"):
            done = (
                f"Trained version {client.finish(job)['version']}." if wait else f"Training job {job['id']} is queued."
            )
            terminal.note(done)


def _summary(rows: list[Any] | None) -> str | None:
    keys = [row if isinstance(row, str) else row.get("date") or row["maturity"] for row in rows or ()]
    if len(keys) > 1:
        return f"{len(keys)} entries, {keys[0]} to {keys[-1]}"
    return f"1 entry, {keys[0]}" if keys else None


def _show_facts(facts: Json) -> None:
    terminal.table({"Setting": list(facts), "Value": list(facts.values())}, left=("Setting", "Value"))


def _show_entries(rows: list[Json]) -> None:
    if not rows:
        return terminal.say("There are none.")
    return terminal.table({name.title(): [row[name] for row in rows] for name in rows[0]}, left=("Date", "Kind"))
