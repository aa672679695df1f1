"""Printing a chain of quotes."""

from itertools import groupby

from app.cli import terminal
from app.cli.digits import aligned, exact, points
from app.cli.market import show_market
from app.cli.sides import show_sides
from app.errors import Json
from app.tables import quote_table

_HELD = "Volatility held, for a risk report: vega covers any change in volatility."
_RESPONDING = "Volatility responds, for a hedge with the underlying alone: add decay to theta."
_RATES = "Rho and yield rho are for a rise of one point in the rate and in the yield."


def print_chain(answer: Json, *, as_json: bool, as_csv: bool) -> None:
    terminal.emit(answer, quote_table(answer), lambda: _show(answer), as_json=as_json, as_csv=as_csv)
    terminal.warn(answer["warnings"])


def _show(answer: Json) -> None:
    show_market(answer)
    if changes := _changes(answer):
        terminal.say(f"Priced with {', '.join(changes)}")
    paired = _paired(answer["quotes"])
    terminal.say()
    terminal.say(_HELD)
    for maturity, group in groupby(answer["quotes"], key=lambda row: row["maturity"]):
        rows = list(group)
        expiry = f"expires {rows[0]['expiry']}, " if rows[0]["expiry"] else ""
        terminal.say()
        terminal.say(f"{maturity}: {expiry}{rows[0]['steps']:.4g} steps, forward {aligned([rows[0]['forward']], 6)[0]}")
        _held_table(rows, paired)
    for line in ("", _RESPONDING, _RATES, ""):
        terminal.say(line)
    _responding_table(answer["quotes"], paired)
    if paired:
        terminal.say()
        terminal.say("Greeks are the call's; --type put shows the put's.")
    if answer.get("two_way"):
        terminal.say()
        show_sides(answer)
    for reason in dict.fromkeys(row["implied_vol_note"] for row in answer["quotes"] if row["implied_vol_note"]):
        terminal.note(f"Where a volatility is missing: {reason}")


def _changes(answer: Json) -> list[str]:
    """What sets these quotes apart from the model's usual ones."""
    changes = []
    if answer["vol"]:
        changes.append(f"volatility marked at {100 * answer['vol']:.4g}%")
    if answer["vol_shift"]:
        changes.append(f"a shift of {100 * answer['vol_shift']:+.4g} points")
    if paths := max(row.get("paths") or 0 for row in answer["quotes"]):
        changes.append(f"{paths:,} simulated paths")
    return changes


def _paired(rows: list[Json]) -> bool:
    """The paper's method prices each side apart, and one side's volatility must not pass for the other's."""
    return [(row["type"], row["strike"], row["implied_vol"]) for row in rows] == [
        (side, row["strike"], row["implied_vol"]) for row in rows[::2] for side in ("call", "put")
    ]


def _held_table(rows: list[Json], paired: bool) -> None:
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
            **_greeks(rows, "held_delta", "held_gamma", "theta", "vega"),
        }
    )


def _responding_table(rows: list[Json], paired: bool) -> None:
    """One table for every maturity. It has room for a simulation's error, which for a pair is the larger one's."""
    errors = [row.get("numerical_error") for row in rows]
    if paired:
        rows, errors = (
            rows[::2],
            [max(call or 0, put or 0) for call, put in zip(errors[::2], errors[1::2], strict=True)],
        )
    simulated = any(row["engine"] == "simulation" for row in rows)
    terminal.table(
        {
            "Maturity": [row["maturity"] for row in rows],
            "Strike": exact(row["strike"] for row in rows),
            **({} if paired else {"Type": [row["type"] for row in rows]}),
            **_greeks(rows, "delta", "gamma", "vol_decay", "rho", "yield_rho"),
            **({"Price error": aligned(errors, 2)} if simulated else {}),
        }
    )


def _greeks(rows: list[Json], *names: str) -> dict[str, list[str | None]]:
    def column(name: str) -> list[str | None]:
        if name.endswith("delta"):
            return [None if row[name] is None else f"{row[name]:z.3f}" for row in rows]
        cells = aligned((row[name] for row in rows), 3)
        if max(len(cell or "") for cell in cells) <= len("-1.23e-06"):
            return cells
        # A very small or large price would otherwise push the table past 100 columns.
        return [None if row[name] is None else f"{row[name]:z.2e}" for row in rows]

    return {name.replace("_", " ").capitalize(): column(name) for name in names}
