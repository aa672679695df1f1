"""Commands that print a chain: from the service, or from a file with no service."""

from typing import Annotated, Any

import typer

from app.cli import options as opt
from app.errors import Json

commands = typer.Typer()


@commands.command()
def quote(
    context: typer.Context,
    symbol: opt.Symbol,
    strike: opt.Strikes = None,
    maturity: opt.Maturities = None,
    type: opt.Types = None,
    spot: opt.Spot = None,
    hold_state: opt.HoldState = False,
    as_of: opt.AsOf = None,
    rate: opt.Rate = None,
    dividend_yield: opt.DividendYield = None,
    rate_curve: opt.RateCurve = None,
    yield_curve: opt.YieldCurve = None,
    forwards: opt.Forwards = None,
    dividends: opt.Dividends = None,
    events: opt.Events = None,
    without: opt.Without = None,
    vol: opt.Vol = None,
    vol_shift: opt.VolShift = None,
    engine: opt.Engine = None,
    paths: opt.Paths = None,
    two_way: opt.TwoWay = False,
    sharpe: opt.Sharpe = None,
    trading_cost: opt.TradingCost = None,
    version: Annotated[int | None, opt.text("NUMBER", "Default: the active version.")] = None,
    revision: Annotated[int | None, opt.text("NUMBER", "Default: the newest history.")] = None,
    market: Annotated[str | None, opt.text("ID", "The settings of an earlier quote, from its --json.")] = None,
    ticker: opt.Ticker = None,
    date_format: opt.DateFormat = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    as_json: opt.AsJson = False,
    as_csv: opt.AsCsv = False,
    timeout: opt.Timeout = None,
    url: opt.Url = opt.DEFAULT_URL,
) -> None:
    """Print calls and puts by maturity and strike."""
    from app.cli.chains import print_chain
    from app.cli.client import connect, underlying
    from app.cli.tables import quote_parameters, read_tables

    _check_rates(context)
    left_out = opt.names(context, "without", ("rate_curve", "yield_curve", "dividends", "events"))
    # A call that waits moves its job to the front of the queue, however short the wait.
    query = (
        opt.given(context, *opt.CHAIN, *opt.MARKET, "version", "revision", "market") | _sides(context) | {"wait": 0.5}
    )
    with connect(url, timeout) as client:
        query |= quote_parameters(read_tables(context, client.read_table, symbol) | {name: [] for name in left_out})
        while "quotes" not in (answer := client.call("GET", f"{underlying(symbol)}/quotes", query)):
            client.finish(answer["job"])
    print_chain(answer, as_json=as_json, as_csv=as_csv)


@commands.command()
def price(
    context: typer.Context,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A price history, or - for standard input.")],
    strike: opt.Strikes = None,
    maturity: opt.Maturities = None,
    type: opt.Types = None,
    spot: opt.Spot = None,
    hold_state: opt.HoldState = False,
    as_of: opt.AsOf = None,
    rate: opt.Rate = None,
    dividend_yield: opt.DividendYield = None,
    rate_curve: opt.RateCurve = None,
    yield_curve: opt.YieldCurve = None,
    forwards: opt.Forwards = None,
    dividends: opt.Dividends = None,
    events: opt.Events = None,
    holidays: opt.Holidays = None,
    price_limit: opt.PriceLimit = None,
    currency: opt.Currency = None,
    table_ticker: Annotated[
        str | None, opt.text("NAME", "The ticker in tables of several. Default: the prices'.")
    ] = None,
    vol: opt.Vol = None,
    vol_shift: opt.VolShift = None,
    engine: opt.Engine = None,
    paths: opt.Paths = None,
    two_way: opt.TwoWay = False,
    sharpe: opt.Sharpe = None,
    trading_cost: opt.TradingCost = None,
    method: opt.Method = None,
    state: opt.State = None,
    bars: opt.Bars = None,
    since: opt.Since = None,
    until: opt.Until = None,
    seed: opt.Seed = None,
    steps_per_year: opt.StepsPerYear = None,
    calendar: opt.Calendar = None,
    last_price: opt.LastPrice = None,
    column: opt.Column = None,
    ticker: opt.Ticker = None,
    date_format: opt.DateFormat = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    as_json: opt.AsJson = False,
    as_csv: opt.AsCsv = False,
) -> None:
    """Learn from a file and print a chain, with no service running."""
    from app.cli.chains import print_chain
    from app.cli.files import read_file, symbol_of
    from app.cli.tables import quote_parameters, read_tables
    from app.cli.terminal import progress

    _check_rates(context)
    chain = opt.given(context, *opt.CHAIN) | _sides(context)
    body, symbol = read_file(file), ticker or symbol_of(file) or "PRICES"
    tables = read_tables(context, _read_table_here, symbol)
    futures = quote_parameters({"forwards": tables.pop("forwards")}) if forwards else {}
    with progress() as tell:
        tell("starting", 0)
        from app.cli.local import price_alone

        answer = price_alone(
            symbol,
            body,
            upload=opt.given(context, *opt.MARKET, *opt.READING),
            market=tables | opt.given(context, "price_limit", "currency"),
            training=opt.given(context, "method", *opt.TRAINING),
            chain=chain | futures,
            report=tell,
        )
    print_chain(answer, as_json=as_json, as_csv=as_csv)


def _check_rates(context: typer.Context) -> None:
    for flat, curve in (("rate", "rate_curve"), ("dividend_yield", "yield_curve")):
        if len(opt.given(context, flat, curve)) > 1:
            raise typer.BadParameter(f"{opt.flag(flat)} and {opt.flag(curve)} exclude each other. Give one.")


def _sides(context: typer.Context) -> Json:
    """Without the switch, the service would pass over a charge in silence."""
    charges = opt.given(context, *opt.CHARGES)
    if context.params["two_way"]:
        return charges | {"two_way": True}
    for name in charges:
        raise typer.BadParameter(f"{opt.flag(name)} only sets a bid and an ask. Add --two-way.")
    return {}


def _read_table_here(name: Any, options: Json, body: bytes) -> Json:
    from app.prices.history import ReadOptions
    from app.reading import read_market_table

    return read_market_table(name, body, ReadOptions(**options))
