"""Commands that print a chain: from the service, or from a file with no service."""

from typing import Annotated

import typer

from app.cli import options as opt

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
    vol: opt.Vol = None,
    vol_shift: opt.VolShift = None,
    engine: opt.Engine = None,
    paths: opt.Paths = None,
    version: Annotated[int | None, opt.text("NUMBER", "Default: the active version.")] = None,
    revision: Annotated[int | None, opt.text("NUMBER", "Default: the newest history.")] = None,
    as_json: opt.AsJson = False,
    as_csv: opt.AsCsv = False,
    timeout: opt.Timeout = None,
    url: opt.Url = opt.DEFAULT_URL,
) -> None:
    """Print calls and puts by maturity and strike."""
    from app.cli.chains import print_chain
    from app.cli.client import connect, underlying

    # A call that waits moves its job to the front of the queue, however short the wait.
    query = opt.given(context, *opt.CHAIN, *opt.MARKET, "version", "revision") | {"wait": 0.5}
    with connect(url, timeout) as client:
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
    vol: opt.Vol = None,
    vol_shift: opt.VolShift = None,
    engine: opt.Engine = None,
    paths: opt.Paths = None,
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
    from app.cli.terminal import progress

    body = read_file(file)
    with progress() as tell:
        tell("starting", 0)
        from app.cli.local import price_alone

        answer = price_alone(
            ticker or symbol_of(file) or "PRICES",
            body,
            upload=opt.given(context, *opt.MARKET, *opt.READING),
            training=opt.given(context, "method", *opt.TRAINING),
            chain=opt.given(context, *opt.CHAIN),
            report=tell,
        )
    print_chain(answer, as_json=as_json, as_csv=as_csv)
