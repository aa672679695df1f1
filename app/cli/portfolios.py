"""Printing a valued portfolio: its trades, its totals, and what was left out of them."""

from collections.abc import Iterable

from app.blotter.notes import listed
from app.cli import terminal
from app.cli.digits import aligned, exact
from app.errors import Json
from app.tables import portfolio_table

_GREEKS = ("held_delta", "held_gamma", "theta", "vega")
_LONGEST_NAME = 24


def print_portfolio(answer: Json, *, as_json: bool, as_csv: bool) -> None:
    rows = portfolio_table(answer | {"trades": _with_reading_warnings(answer)}) if as_csv else []
    terminal.emit(answer, rows, lambda: _show(answer), as_json=as_json, as_csv=as_csv)
    _tell_faults(answer)


def _with_reading_warnings(answer: Json) -> list[Json]:
    """A sheet would otherwise lose the doubts about how its rows were read."""
    by_line: dict[int, list[Json]] = {}
    for warning in answer["warnings"]:
        for line in warning.get("lines", ()):
            by_line.setdefault(line, []).append(warning)
    return [each | {"warnings": by_line.get(each["line"], []) + each["warnings"]} for each in answer["trades"]]


def _show(answer: Json) -> None:
    _show_trades(answer["trades"])
    # A total whose trades were all left out would read as a flat position.
    valued = {trade["underlying"] for trade in answer["trades"] if not trade["error"]}
    if not (underlyings := [each for each in answer["underlyings"] if each["symbol"] in valued]):
        return
    currencies = [each for each in answer["totals"] if each["currency"] in {own["currency"] for own in underlyings}]
    totals = [(each["symbol"], each["total"]) for each in underlyings]
    _show_underlyings(underlyings)
    _show_currencies(currencies)
    if len(totals) > 1:
        totals += [(f"All in {total['currency']}", total) for total in currencies if total["currency"]]
    if answer["explain_from"]:
        _show_explanations(answer["explain_from"], totals)
    for name, total in totals if answer["scenarios"] else ():
        _show_scenarios(name, total, answer["scenarios"])


def _show_trades(trades: list[Json]) -> None:
    def held(name: str) -> list[str | None]:
        return _amounts(None if each.get(name) is None else each[name] * each["quantity"] for each in trades)

    terminal.table(
        {
            "Line": [each["line"] for each in trades],
            "Id": [_cut(each["id"]) for each in trades],
            "Underlying": [_cut(each["underlying"]) for each in trades],
            "Product": [_product(each.get("payoff")) for each in trades],
            "Expiry": [each.get("expiry") for each in trades],
            "Status": ["LEFT OUT" if each["error"] else each["status"].replace("_", " ") for each in trades],
            "Quantity": [None if each["error"] else f"{each['quantity']:z,.10g}" for each in trades],
            # A snowball's price and an index option's differ too much to share their decimals.
            "Price": [aligned([each.get("price") or None], 4)[0] or (None if each["error"] else 0) for each in trades],
            "Value": _amounts(each["value"] for each in trades),
            "Held delta": held("held_delta"),
            "Vega": held("vega"),
        },
        left=("Id", "Underlying", "Product", "Expiry", "Status"),
    )


def _show_underlyings(underlyings: list[Json]) -> None:
    totals = [each["total"] for each in underlyings]
    terminal.say()
    terminal.table(
        {
            "Underlying": [each["symbol"] for each in underlyings],
            "Currency": [each["currency"] for each in underlyings],
            "Date": [each["as_of"] for each in underlyings],
            "Spot": [exact([each["spot"]])[0] for each in underlyings],
            **_figures(totals, "value", "numerical_error", *_GREEKS),
            **_left_out(totals),
        },
        left=("Underlying", "Currency", "Date"),
    )


def _show_currencies(totals: list[Json]) -> None:
    terminal.say()
    terminal.table(
        {
            "Total": [total["currency"] or "no currency" for total in totals],
            **_figures(totals, "value", "theta", "vega", "rho"),
            **_left_out(totals),
        },
        left=("Total",),
    )


def _show_explanations(since: str, totals: list[tuple[str, Json]]) -> None:
    parts = list(dict.fromkeys(part for _, total in totals for part in total["explain"] or ()))
    terminal.say()
    terminal.table(
        {f"Since {since}": parts}
        | {name: _amounts((total["explain"] or {}).get(part) for part in parts) for name, total in totals},
        left=(f"Since {since}",),
    )


def _show_scenarios(name: str, total: Json, scenarios: list[Json]) -> None:
    """The spot runs down the table, and the other shifts across it."""
    changes = _amounts(None if value is None else value - total["value"] for value in total["scenarios"])
    columns: dict[str, list[str | None]] = {}
    for scenario, change in zip(scenarios, changes, strict=True):
        shifts = (("Vol", scenario["vol_shift"]), ("Rate", scenario["rate_shift"]))
        heading = ", ".join(f"{what} {100 * shift:+.10g} pts" for what, shift in shifts if shift) or "Spot alone"
        columns.setdefault(heading, []).append(change)
    terminal.say()
    terminal.say(f"{name}: change in value")
    terminal.table({"Spot": [*map(_percent, dict.fromkeys(each["spot"] for each in scenarios))], **columns})


def _tell_faults(answer: Json) -> None:
    """What is left out comes last, where a long table cannot push it off the screen."""
    terminal.warn(each for each in answer["warnings"] if each["code"] != "trades_left_out")
    for each in answer["underlyings"]:
        terminal.warn(each["warnings"], f"{each['symbol']}: ")
    lines: dict[tuple[str, str], list[int]] = {}
    for trade in answer["trades"]:
        for warning in trade["warnings"]:
            lines.setdefault((warning["code"], warning["message"]), []).append(trade["line"])
    for (code, message), found in lines.items():
        about = f"line{'s' * (len(found) > 1)} {listed(found)}: "
        terminal.warn([{"code": code, "message": message}], about)
    failed = [trade for trade in answer["trades"] if trade["error"]]
    for trade in failed:
        named = "" if trade["id"] == f"line {trade['line']}" else f" ({trade['id']})"
        terminal.note(f"error: line {trade['line']}{named}: {trade['error']['detail']}")
    if failed:
        terminal.note(f"Left out of the totals: {len(failed):,} of {len(answer['trades']):,} trades.")


def _figures(totals: list[Json], *names: str) -> dict[str, list[str | None]]:
    return {name.replace("_", " ").capitalize(): _amounts(total[name] for total in totals) for name in names}


def _left_out(totals: list[Json]) -> dict[str, list[int]]:
    counts = [total["trades_left_out"] for total in totals]
    return {"Left out": counts} if any(counts) else {}


def _amounts(values: Iterable[float | None]) -> list[str | None]:
    return aligned(values, 5)


def _product(payoff: Json | None) -> str | None:
    if not payoff:
        return None
    barrier = f"{payoff['direction']}-and-{payoff['knock']}" if payoff["kind"] == "barrier" else payoff["kind"]
    return " ".join(word for word in (barrier, payoff.get("type")) if word and word != "vanilla")


def _percent(shift: float) -> str:
    return f"{100 * shift:+.10g}%" if shift else "0%"


def _cut(name: str | None) -> str | None:
    return name if name is None or len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."
