"""The tables of a two-way chain's bids and asks."""

from itertools import groupby

from app.cli import terminal
from app.cli.digits import aligned, exact, points
from app.errors import Json


def show_sides(answer: Json) -> None:
    cost = f"{100 * answer['trading_cost']:.4g}%"
    terminal.say(f"Bid and ask, at a Sharpe ratio of {answer['sharpe']:.4g} and a trading cost of {cost}.")
    terminal.say("Nine times in ten, one option sold and hedged costs from Cost 5% to Cost 95%.")
    terminal.say("The 90% band above is only the doubt about the mean, from a finite history.")
    for maturity, rows in groupby(answer["quotes"], key=lambda row: row["maturity"]):
        terminal.say()
        terminal.say(f"{maturity}:")
        _table(list(rows))


def _table(rows: list[Json]) -> None:
    """A call and its put have a line each, since together they would not fit 80 columns."""
    # Aligned as one column, so that they all have the same decimals.
    amounts = aligned((each for row in rows for each in (row["bid"], row["ask"], *row["cost_interval"])), 5)
    terminal.table(
        {
            "Strike": exact(row["strike"] for row in rows),
            "Type": [row["type"] for row in rows],
            "Bid": amounts[::4],
            "Ask": amounts[1::4],
            "Bid vol": [points(row["bid_vol"]) for row in rows],
            "Ask vol": [points(row["ask_vol"]) for row in rows],
            "Cost 5%": amounts[2::4],
            "Cost 95%": amounts[3::4],
        }
    )
