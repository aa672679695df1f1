"""The command that runs a backtest and prints its report."""

import textwrap
from typing import Annotated

import typer

from app.cli import options as opt
from app.cli import terminal
from app.cli.digits import points
from app.errors import Json

commands = typer.Typer()

_SETTINGS = (*opt.TRAINING, *opt.MARKET, "start", "every", "trainings", "lookback", "sharpe", "trading_cost")
_METHODS = {"model": "", "black_scholes": "bs_"}
_LEGEND = (
    "In volatility points at the money; BS is Black-Scholes at historical volatility. Bias and error are the mean and "
    "root mean square of premium less replication cost, and ratio is our error over theirs. P&L is the seller's, each "
    "hedged with its own delta."
)
_SIDES = "seller", "buyer"
_TWO_WAY_LEGEND = (
    "Below and above are the shares of costs outside the quoted cost interval, which aims at 5% each. Half is half the "
    "spread, at a Sharpe ratio of {sharpe:g}. Profit is a trade's mean, hedged at the sale's implied volatility, after "
    "trading costs of {percent:g}% of the value traded. A bid of zero is no purchase."
)


@commands.command()
def backtest(
    context: typer.Context,
    symbol: opt.Symbol,
    maturity: Annotated[list[str] | None, opt.text("LIST", "Up to 5y. Default: 1m,3m,6m.", "--maturity", "-m")] = None,
    distance: Annotated[list[str] | None, opt.text("LIST", "Strikes, in deviations from the forward: -1,0,1.")] = None,
    start: Annotated[str | None, opt.text("DATE", "The first date to quote.")] = None,
    since: opt.Since = None,
    until: Annotated[str | None, opt.text("DATE", "The last date to use.")] = None,
    every: Annotated[int | None, opt.text("STEPS", "Between sales. Default: a week.")] = None,
    trainings: Annotated[int | None, opt.text("NUMBER", "Default: once a year, and at most 4.")] = None,
    lookback: Annotated[int | None, opt.text("MOVES", "Of the historical volatility. Default: a year.")] = None,
    state: opt.State = None,
    bars: opt.Bars = None,
    seed: opt.Seed = None,
    rate: opt.Rate = None,
    dividend_yield: opt.DividendYield = None,
    sharpe: Annotated[str | None, opt.text("NUMBER", "What bids and asks charge for risk, as a Sharpe ratio.")] = None,
    trading_cost: Annotated[str | None, opt.text("DECIMAL", "A share of the value traded: 0.0005 for 5 bp.")] = None,
    dividends: opt.Dividends = None,
    events: opt.Events = None,
    without: opt.Without = None,
    ticker: opt.Ticker = None,
    date_format: opt.DateFormat = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    sheet: opt.Sheet = None,
    show: Annotated[int | None, opt.text("ID", "Print an earlier report, and run nothing.")] = None,
    listing: Annotated[bool, typer.Option("--list", help="List the earlier reports, and run nothing.")] = False,
    wait: opt.Wait = True,
    as_json: opt.AsJson = False,
    as_csv: opt.AsCsv = False,
    timeout: opt.Timeout = None,
    url: opt.Url = opt.DEFAULT_URL,
) -> None:
    """Judge the quotes on the underlying's own history."""
    from app.cli.client import connect, underlying
    from app.cli.tables import read_tables

    body, path = opt.given(context, *_SETTINGS), f"{underlying(symbol)}/backtests"
    for name, values in (("maturities", maturity), ("distances", distance)):
        body |= {name: [part.strip() for value in values for part in value.split(",")]} if values else {}
    body |= {name: [] for name in opt.names(context, "without", ("dividends", "events"))}
    if bool(body or dividends or events) + listing + (show is not None) > 1:
        raise typer.BadParameter("--show and --list run nothing. Give one of them, or a backtest's settings.")
    with connect(url, timeout) as client:
        if listing:
            items = client.items(path)
            rows = [
                {name: item[name] for name in ("id", "created_at")} | item["period"] | item["verdict"] for item in items
            ]
            return terminal.emit({"items": items}, rows, lambda: _show_list(rows), as_json=as_json, as_csv=as_csv)
        if show is None:
            body |= read_tables(context, client.read_table, symbol)
            job = client.call("POST", path, body=body)["job"]
            if not wait:
                return terminal.print_job(job, as_json=as_json, as_csv=as_csv)
            show = client.finish(job)["backtest"]
        report = client.call("GET", f"{path}/{show}")
    scores = [report["overall"], *report["by_maturity"], *report["by_moneyness"], *report["cells"]]
    terminal.emit(report, [_flat(score) for score in scores], lambda: _show(report), as_json=as_json, as_csv=as_csv)
    return terminal.warn(report["warnings"])


def _flat(score: Json) -> Json:
    """An empty maturity or distance stands for all of them."""
    figures = {name: value for name, value in score.items() if name not in (*_METHODS, "two_way")}
    figures |= {prefix + name: value for method, prefix in _METHODS.items() for name, value in score[method].items()}
    if two_way := score.get("two_way"):
        figures |= {name: value for name, value in two_way.items() if name not in _SIDES}
        figures |= {f"{side}_{name}": value for side in _SIDES for name, value in two_way[side].items()}
    flat: Json = dict.fromkeys(("maturity", "steps", "distance", "type"))
    for name, value in figures.items():
        if name.endswith("_interval"):
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        else:
            flat[name] = value
    return flat


def _show(report: Json) -> None:
    period, overall = report["period"], report["overall"]
    span = f"{period['first']} to {period['last']}" if period["first"] else f"the last {period['steps']} steps"
    terminal.say(f"{report['symbol']}, backtest {report['id']}: {overall['options']:,} options over {span}")
    _paragraph(report["verdict"]["text"])
    scores = {"All": overall} | {score["maturity"]: score for score in report["by_maturity"]}
    scores |= {f"{score['type']} {score['distance']:g} sd": score for score in report["by_moneyness"]}

    def both(heading: str, name: str, sign: str = "") -> Json:
        return {
            title: [points(score[method][name], sign) for score in scores.values()]
            for title, method in ((heading, "model"), (f"BS {heading[0].lower()}{heading[1:]}", "black_scholes"))
        }

    def ratio(name: str) -> Json:
        bands = [score[f"{name}_interval"] for score in scores.values()]
        return {
            "Ratio": [f"{score[name]:.3f}" for score in scores.values()],
            "90% band": [band and f"{band[0]:.2f}-{band[1]:.2f}" for band in bands],
        }

    prices = both("Bias", "bias", "+") | both("Error", "error") | ratio("error_ratio")
    profits = both("Mean", "pnl_mean", "+") | both("Sd", "pnl_deviation") | both("Worst 5%", "pnl_worst", "+")
    for title, columns in (("Price", prices), ("Hedged P&L", profits)):
        terminal.say()
        terminal.table({title: list(scores), **columns}, left=[title])
    _paragraph(_LEGEND)
    if overall.get("two_way"):
        _show_two_way({name: score["two_way"] for name, score in scores.items()}, report["settings"])


def _show_two_way(blocks: dict[str, Json], settings: Json) -> None:
    def share(value: float | None) -> str | None:
        return None if value is None else f"{value:.0%}"

    def side(name: str) -> Json:
        own = [block[name] for block in blocks.values()]
        bands = [each["pnl_mean_interval"] for each in own]
        return {
            "Trades": [f"{each['trades']:,}" for each in own],
            "Profit": [points(each["pnl_mean"], "+") for each in own],
            "90% band": [band and " to ".join(str(points(end, "+")) for end in band) for band in bands],
            "Lost": [share(each["loss_share"]) for each in own],
        }

    below, above = ([share(block[name]) for block in blocks.values()] for name in ("share_below", "share_above"))
    halves = [points(block["half_spread"]) for block in blocks.values()]
    selling = {"Below": below, "Above": above, "Half": halves} | side("seller")
    for title, columns in (("Sell at ask", selling), ("Buy at bid", side("buyer"))):
        terminal.say()
        terminal.table({title: list(blocks), **columns}, left=[title])
    _paragraph(_TWO_WAY_LEGEND.format(sharpe=settings["sharpe"], percent=100 * settings["trading_cost"]))


def _paragraph(text: str) -> None:
    for line in ("", *textwrap.wrap(text, 79, break_on_hyphens=False)):
        terminal.say(line)


def _show_list(rows: list[Json]) -> None:
    if not rows:
        return terminal.say("There are none yet.")
    return terminal.table(
        {name.title(): [row[name] for row in rows] for name in ("id", "first", "last", "outcome")}
        | {"Run (UTC)": [row["created_at"][:16].replace("T", " ") for row in rows]},
        left=("First", "Last", "Outcome", "Run (UTC)"),
    )
