"""Printing a chain of quotes."""

from itertools import groupby

from app.cli import terminal
from app.cli.digits import aligned, exact, points
from app.errors import Json
from app.tables import quote_table


def print_chain(answer: Json, *, as_json: bool, as_csv: bool) -> None:
    terminal.emit(answer, quote_table(answer), lambda: _show(answer), as_json=as_json, as_csv=as_csv)
    terminal.warn(answer["warnings"])


def _show(answer: Json) -> None:
    day = f" on {answer['as_of']}" if answer["as_of"] else ""
    held = ", state held" if answer["hold_state"] else ""
    terminal.say(
        f"{answer['symbol']} at {exact([answer['spot']])[0]}{day}{held}, rate {100 * answer['rate']:.4g}%, yield "
        f"{100 * answer['dividend_yield']:.4g}% (version {answer['version']}, revision {answer['revision']})"
    )
    paired = _paired(answer["quotes"])
    for maturity, group in groupby(answer["quotes"], key=lambda row: row["maturity"]):
        rows = list(group)
        expiry = f"expires {rows[0]['expiry']}, " if rows[0]["expiry"] else ""
        terminal.say()
        terminal.say(f"{maturity}: {expiry}{rows[0]['steps']:.4g} steps, forward {aligned([rows[0]['forward']], 6)[0]}")
        _table(rows, paired)
    if paired:
        terminal.say()
        terminal.say("Greeks are the call's; --type put shows the put's.")
    for reason in dict.fromkeys(row["implied_vol_note"] for row in answer["quotes"] if row["implied_vol_note"]):
        terminal.note(f"Where a volatility is missing: {reason}")


def _paired(rows: list[Json]) -> bool:
    """The paper's method prices each side apart, and one side's volatility must not pass for the other's."""
    return [(row["type"], row["strike"], row["implied_vol"]) for row in rows] == [
        (side, row["strike"], row["implied_vol"]) for row in rows[::2] for side in ("call", "put")
    ]


def _table(rows: list[Json], paired: bool) -> None:
    """If `paired`, a call and its put share a line."""
    prices = aligned((row["price"] for row in rows), 5)
    if paired:
        rows, columns = rows[::2], {"Call": prices[::2], "Put": prices[1::2]}
    else:
        columns = {"Type": [row["type"] for row in rows], "Price": prices}
    bands = [row["implied_vol_interval"] for row in rows]
    terminal.table(
        {
            "Strike": exact(row["strike"] for row in rows),
            **columns,
            "Vol %": [points(row["implied_vol"]) for row in rows],
            "90% band": [band and f"{points(band[0], decimals=1)}-{points(band[1], decimals=1)}" for band in bands],
            "Delta": [f"{row['delta']:z.3f}" for row in rows],
            **{name.title(): aligned((row[name] for row in rows), 3) for name in ("gamma", "theta", "vega")},
        }
    )
