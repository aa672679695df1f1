"""A backtest in one line. It claims a difference only where the 90% interval leaves no room for none."""

from typing import Any

from models.backtest.uncertainty import FEWEST_WINDOWS, Interval

_OPENINGS = {"better": "Better than", "no_better": "No better than", "worse": "Worse than"}


def verdict(overall: dict[str, Any]) -> dict[str, str]:
    ratio, interval = overall["error_ratio"], overall["error_ratio_interval"]
    if interval is None:
        text = (
            f"Too little history to tell: the price error was {_change(ratio)} against Black-Scholes at historical "
            f"volatility, but over {int(overall['windows'])} separate windows, and a verdict needs {FEWEST_WINDOWS}."
        )
        return {"outcome": "inconclusive", "text": text}
    outcome = _outcome(interval)
    luck = ", which luck could explain" if outcome == "no_better" else ""
    text = (
        f"{_OPENINGS[outcome]} Black-Scholes at historical volatility: price error {_change(ratio)} "
        f"(90% interval {_change(interval[0])} to {_change(interval[1])}){luck}"
    )
    if (hedge := _outcome(overall["risk_ratio_interval"])) != "no_better":
        text += f"; the hedge was {'steadier' if hedge == 'better' else 'riskier'} ({_change(overall['risk_ratio'])})"
    # Beating the benchmark is small comfort if both lost money.
    low, high = overall["model"]["bias_interval"]
    if low > 0 or high < 0:
        bias = overall["model"]["bias"]
        text += f"; quotes ran {100 * abs(bias):.2g} volatility points {'above' if bias > 0 else 'below'} cost"
    return {"outcome": outcome, "text": text + "."}


def _outcome(interval: Interval) -> str:
    return "better" if interval[1] < 1 else "worse" if interval[0] > 1 else "no_better"


def _change(ratio: float) -> str:
    return f"{ratio - 1:+.1%}"
