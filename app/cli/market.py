"""The lines above a chain that say what market it was priced in."""

import math

from app.cli import terminal
from app.cli.digits import exact
from app.errors import Json

_WIDTH, _MOST_AHEAD = 79, 8


def show_market(answer: Json) -> None:
    """An older service sends no currency, limit or dates ahead."""
    spot = " ".join(filter(None, (exact([answer["spot"]])[0], answer.get("currency"))))
    day = f" on {answer['as_of']}" if answer["as_of"] else ""
    held = ", state held" if answer["hold_state"] else ""
    rate, dividend_yield = (
        "curve" if answer[name] is None else _percent(answer[name]) for name in ("rate", "dividend_yield")
    )
    terminal.say(
        f"{answer['symbol']} at {spot}{day}{held}, rate {rate}, yield {dividend_yield} "
        f"(version {answer['version']}, revision {answer['revision']})"
    )
    _show_curves(answer)
    if limit := answer.get("price_limit"):
        terminal.say(f"Daily price limit: {_percent(limit)}")
    ahead = answer.get("ahead") or []
    more = [f"and {len(ahead) - _MOST_AHEAD} more in --json"] if len(ahead) > _MOST_AHEAD else []
    _listed("Ahead", [*map(_coming, ahead[:_MOST_AHEAD]), *more])


def _show_curves(answer: Json) -> None:
    """Read back from the quotes, so that they are the curves in use, wherever those came from."""
    if answer["rate"] is not None and answer["dividend_yield"] is not None:
        return
    rates, yields = [], []
    for maturity, row in {row["maturity"]: row for row in answer["quotes"] if row["years"]}.items():
        rate = -math.log(row["discount_factor"]) / row["years"]
        rates.append(f"{maturity} {100 * rate:z.2f}%")
        yields.append(f"{maturity} {100 * (rate - math.log(row['forward'] / answer['spot']) / row['years']):z.2f}%")
    if answer["rate"] is None:
        _listed("Zero rates", rates)
    if answer["dividend_yield"] is None:
        _listed("Yields in the forwards", yields)


def _coming(entry: Json) -> str:
    start = f"{entry['date']} {entry['kind']}"
    if entry["amount"] is not None:
        return f"{start} {exact([entry['amount']])[0]}"
    if entry["move"] is None:
        return f"{start} (move unknown)"
    source = "" if entry["past_events"] is None else f" (from {entry['past_events']} past)"
    return f"{start} {100 * entry['move']:.3g}%{source}"


def _percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def _listed(title: str, items: list[str]) -> None:
    """Lines break between items only."""
    lines = [f"{title}: {item}" for item in items[:1]]
    for item in items[1:]:
        if len(lines[-1]) + len(item) + 3 > _WIDTH:
            lines[-1:] = f"{lines[-1]},", f"  {item}"
        else:
            lines[-1] += f", {item}"
    for line in lines:
        terminal.say(line)
