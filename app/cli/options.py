"""Options that several commands share. Each has its API parameter's name, and the service checks its value."""

from typing import Annotated, Any

import typer

DEFAULT_URL = "http://127.0.0.1:8000"


def text(metavar: str, meaning: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=meaning)


def given(context: typer.Context, *names: str) -> dict[str, Any]:
    """The named options that are set. The service's own defaults hold for the rest."""
    values = {name: context.params[name] for name in names}
    return {name: value for name, value in values.items() if value is not None and value not in ((), [])}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def one_of(option: str, value: str, allowed: tuple[str, ...]) -> str:
    """A setting's name, written as its flag or as its field."""
    if (name := value.strip().replace("-", "_")) not in allowed:
        raise typer.BadParameter(f"{flag(option)} takes {', '.join(allowed)}, and not {value!r}.")
    return name


def names(context: typer.Context, option: str, allowed: tuple[str, ...]) -> list[str]:
    """The settings that an option lists for removal."""
    listed = [one_of(option, part, allowed) for value in context.params[option] or () for part in value.split(",")]
    for name in given(context, *listed):
        raise typer.BadParameter(f"{flag(name)} and {flag(option)} {name} exclude each other. Give one.")
    return listed


def _one_format(context: typer.Context, parameter: typer.CallbackParam, chosen: bool) -> bool:
    if chosen and context.params.get("as_csv" if parameter.name == "as_json" else "as_json"):
        raise typer.BadParameter("--json and --csv exclude each other. Give one.")
    return chosen


Symbol = Annotated[str, typer.Argument(metavar="SYMBOL", help="The underlying, in any letter case.")]
Url = Annotated[str, typer.Option("--url", metavar="URL", envvar="KERNELQUOTE_URL", help="Where the service is.")]
AsJson = Annotated[bool, typer.Option("--json", callback=_one_format, help="Print JSON, at full precision.")]
AsCsv = Annotated[bool, typer.Option("--csv", callback=_one_format, help="Print CSV, at full precision.")]
Wait = Annotated[bool, typer.Option(help="Wait for the job to end.")]
Timeout = Annotated[
    float | None, typer.Option(min=0, metavar="SECONDS", help="Stop waiting for jobs and retrying after this long.")
]

MARKET = ("rate", "dividend_yield")
Rate = Annotated[str | None, text("DECIMAL", "The riskless rate, yearly: 0.03 for 3%.")]
DividendYield = Annotated[str | None, text("DECIMAL", "Yearly. For a currency, the foreign rate.")]
PriceLimit = Annotated[str | None, text("DECIMAL", "The furthest that a close may be from the last: 0.1 for 10%.")]
Currency = Annotated[str | None, text("NAME", "A label for the prices, such as USD.")]

TABLES = ("rate_curve", "yield_curve", "forwards", "dividends", "events", "holidays")
RateCurve = Annotated[str | None, text("FILE", "Maturities and zero rates, in place of --rate: 3m,2.1%.")]
YieldCurve = Annotated[str | None, text("FILE", "Maturities and zero yields, in place of --dividend-yield.")]
Forwards = Annotated[str | None, text("FILE", "Expiries and futures prices, in place of yield and dividends.")]
Dividends = Annotated[str | None, text("FILE", "Ex-dates and cash amounts: 2027-06-14,0.85.")]
Events = Annotated[str | None, text("FILE", "Dates of events, past and coming, with any kinds and moves.")]
Holidays = Annotated[str | None, text("FILE", "Closed days beyond the calendar's own.")]
Without = Annotated[list[str] | None, text("LIST", "Stored tables to leave out: events,dividends.")]

READING = (
    "steps_per_year",
    "calendar",
    "last_price",
    "column",
    "ticker",
    "date_format",
    "encoding",
    "decimal",
    "sheet",
)
StepsPerYear = Annotated[str | None, text("NUMBER", "Observations a year. Default: measured from the dates.")]
Calendar = Annotated[str | None, text("MIC", "The exchange whose trading days count, such as XNYS.")]
LastPrice = Annotated[str | None, text("PRICE", "The traded price on the last date, for an adjusted file.")]
Column = Annotated[str | None, text("NAME", "The price column, where the file has several.")]
Ticker = Annotated[str | None, text("NAME", "The ticker, where the file has several.")]
DateFormat = Annotated[str | None, text("FORMAT", "Such as %d/%m/%Y, where the dates are ambiguous.")]
Encoding = Annotated[str | None, text("NAME", "Such as gb18030.")]
Decimal = Annotated[str | None, text("MARK", "The decimal mark: a point or a comma.")]
Sheet = Annotated[str | None, text("NAME", "The sheet of a workbook.")]

TRAINING = ("state", "bars", "since", "until", "seed")
Method = Annotated[str | None, text("NAME", "spliced (the default) or paper.")]
State = Annotated[str | None, text("NAME", "auto, constant, level or volatility.")]
Bars = Annotated[str | None, text("NAME", "auto learns from highs and lows where they help, and off never does.")]
Since = Annotated[str | None, text("DATE", "The first date to learn from.")]
Until = Annotated[str | None, text("DATE", "The last date to learn from.")]
Seed = Annotated[int | None, text("NUMBER", "The same data, settings and seed give the same prices.")]

CHAIN = ("strike", "maturity", "type", "spot", "hold_state", "as_of", "vol", "vol_shift", "engine", "paths")
Strikes = Annotated[list[str] | None, text("LIST", "Prices, or shares of spot: 95%,100%,105%.", "--strike", "-k")]
Maturities = Annotated[
    list[str] | None, text("LIST", "Dates, tenors, steps or years, up to 5y: 3m,21bd,0.5.", "--maturity", "-m")
]
Types = Annotated[list[str] | None, text("LIST", "call, put or otm. Default: call,put.", "--type", "-t")]
Spot = Annotated[str | None, text("PRICE", "The live or what-if price. Default: the close.")]
HoldState = Annotated[bool, typer.Option("--hold-state", help="Keep the move to --spot out of the volatility.")]
AsOf = Annotated[str | None, text("DATE", "The valuation date, or today. Default: the last in the history.")]
Vol = Annotated[str | None, text("DECIMAL", "Your own at-the-forward volatility: 0.2 for 20%.")]
VolShift = Annotated[str | None, text("DECIMAL", "Added to the volatility, after --vol: 0.02 for two points.")]
Engine = Annotated[str | None, text("NAME", "auto (the default), network or simulation.")]
Paths = Annotated[int | None, text("NUMBER", "How many paths a simulation uses.")]

CHARGES = ("sharpe", "trading_cost")
TwoWay = Annotated[bool, typer.Option("--two-way", help="Add a bid and an ask, from the risk that hedging leaves.")]
Sharpe = Annotated[str | None, text("NUMBER", "The yearly Sharpe ratio that a bid and an ask earn. If unset, 0.5.")]
TradingCost = Annotated[str | None, text("DECIMAL", "A share of the value that a hedge trades: 0.0005 for 5 bp.")]
