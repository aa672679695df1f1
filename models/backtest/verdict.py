"""A backtest in one line. It claims a difference only where the 90% interval leaves no room for none."""

from typing import Any

from models.backtest.uncertainty import FEWEST_WINDOWS, Interval

_OPENINGS = {"better": "Better than", "no_better": "No better than", "worse": "Worse than"}


def verdict(overall: dict[str, Any]) -> dict[str, str]:
    ratio, interval = overall["error_ratio"], overall["error_ratio_interval"]
    if interval is None:
        text = (
            f"Too little history to tell: the price error was {ratio:.2f} times that of Black-Scholes at historical "
            f"volatility, but a verdict needs {FEWEST_WINDOWS} separate windows, and there are "
            f"{int(overall['windows'])}."
        )
        return {"outcome": "inconclusive", "text": text}
    outcome, caveat = _outcome(interval), ""
    if outcome == "no_better":
        caveat = ", a gap that luck could explain"
    # A trend or a run of reversals moves the cost of one hedge and not of another, and can flatter its own premium.
    elif outcome == "better":
        outcome = "better" if overall["bs_hedge_error_ratio"] < 1 else "no_better"
        caveat = f" with our hedge, {overall['bs_hedge_error_ratio']:.2f} with its own"
    decimals = 3 if min(abs(bound - 1) for bound in interval) < 0.01 else 2
    text = (
        f"{_OPENINGS[outcome]} Black-Scholes at historical volatility: {ratio:.{decimals}f} times its price error "
        f"(90% interval {interval[0]:.{decimals}f} to {interval[1]:.{decimals}f}){caveat}"
    )
    if (risk := _outcome(overall["risk_ratio_interval"])) != "no_better":
        text += f"; hedged profit swung {abs(overall['risk_ratio'] - 1):.0%} {'less' if risk == 'better' else 'more'}"
    # Beating the benchmark is small comfort if both lost money.
    low, high = overall["model"]["bias_interval"]
    if low > 0 or high < 0:
        bias = overall["model"]["bias"]
        text += f"; quotes ran {100 * abs(bias):.2f} volatility points {'above' if bias > 0 else 'below'} cost"
    return {"outcome": outcome, "text": text + "."}


def _outcome(interval: Interval) -> str:
    return "better" if interval[1] < 1 else "worse" if interval[0] > 1 else "no_better"
