"""A backtest's verdict in one line. The public code is its `outcome`."""

from functools import partial

from app.wording import Wording

_BOTH_HEDGES = " with our hedge, {:.2f} with its own"


def _verdict(
    opening: str,
    caveat: str,
    *,
    ratio: float,
    interval: tuple[float, float],
    bs_hedge_ratio: float,
    risk_ratio: float | None,
    bias: float | None,
) -> str:
    decimals = 3 if min(abs(bound - 1) for bound in interval) < 0.01 else 2
    text = (
        f"{opening} Black-Scholes at historical volatility: {ratio:.{decimals}f} times its price error "
        f"(90% interval {interval[0]:.{decimals}f} to {interval[1]:.{decimals}f}){caveat.format(bs_hedge_ratio)}"
    )
    if risk_ratio is not None:
        text += f"; hedged profit swung {abs(risk_ratio - 1):.0%} {'less' if risk_ratio < 1 else 'more'}"
    if bias is not None:
        text += f"; quotes ran {100 * abs(bias):.2f} volatility points {'above' if bias > 0 else 'below'} cost"
    return text + "."


WORDING: Wording = {
    "too_few_windows_to_judge": (
        "inconclusive",
        "Too little history to tell: the price error was {ratio:.2f} times that of Black-Scholes at historical "
        "volatility, but a verdict needs {needed} separate windows, and there are {windows}.",
    ),
    "error_higher": ("worse", partial(_verdict, "Worse than", "")),
    "error_within_luck": ("no_better", partial(_verdict, "No better than", ", a gap that luck could explain")),
    "error_lower_with_own_hedge_only": ("no_better", partial(_verdict, "No better than", _BOTH_HEDGES)),
    "error_lower": ("better", partial(_verdict, "Better than", _BOTH_HEDGES)),
}
