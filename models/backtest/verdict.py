"""What a backtest shows. A difference is claimed only where its 90% interval rules out that there is none."""

from typing import Any

from models.backtest.uncertainty import FEWEST_WINDOWS, Interval
from models.errors import Finding


def verdict(overall: dict[str, Any]) -> Finding:
    """From the figures of `scores.score`. The facts `risk_ratio` and `bias` are None where luck could explain them."""
    ratio, interval, model = overall["error_ratio"], overall["error_ratio_interval"], overall["model"]
    if interval is None:
        windows = int(overall["windows"])
        return Finding("too_few_windows_to_judge", {"ratio": ratio, "windows": windows, "needed": FEWEST_WINDOWS})
    facts = {
        "ratio": ratio,
        "interval": interval,
        "bs_hedge_ratio": overall["bs_hedge_error_ratio"],
        "risk_ratio": None if _holds(overall["risk_ratio_interval"], 1) else overall["risk_ratio"],
        # Beating the benchmark is small comfort if both lost money.
        "bias": None if _holds(model["bias_interval"], 0) else model["bias"],
    }
    if _holds(interval, 1):
        return Finding("error_within_luck", facts)
    if ratio > 1:
        return Finding("error_higher", facts)
    # A trend or a run of reversals moves the cost of one hedge and not of another, and can flatter its own premium.
    if overall["bs_hedge_error_ratio"] < 1:
        return Finding("error_lower", facts)
    return Finding("error_lower_with_own_hedge_only", facts)


def _holds(interval: Interval, value: float) -> bool:
    return interval[0] <= value <= interval[1]
