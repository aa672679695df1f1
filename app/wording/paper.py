"""The refusals and warnings of the paper's method."""

from app.wording import Wording


def _spot_outside_windows(gap: float) -> str:
    return (
        f"The spot is {abs(gap):.2%} {'above the highest' if gap > 0 else 'below the lowest'} price that this version "
        "learned from, so the price is an extrapolation that no data supports. Train with method=spliced."
    )


WORDING: Wording = {
    "window_too_long": (
        "cannot_learn",
        "A {what} of {steps} steps needs {needed} moves of history with method=paper, and there are {moves}. Shorten "
        "the {what}, upload a longer history or use method=spliced.",
    ),
    "policy_loss_not_finite": (
        "cannot_learn",
        "The policy's loss is not finite. Check the history for misplaced decimal points.",
    ),
    "payoff_not_finite": (
        "cannot_learn",
        "A payoff is not finite on some window of the history. Check the contract's terms.",
    ),
    "value_loss_not_finite": ("cannot_learn", "A value network's loss is not finite. Train with a smaller shape."),
    "newer_paper_format": (
        "error",
        "This network is stored in format {stored}, and this release reads format {known}. Upgrade kernelquote.",
    ),
    "few_separate_windows": (
        "short_history",
        "The history holds {windows:,.0f} separate windows of {steps:.0f} steps, and the paper's method was shown on "
        "{in_paper:,}. Its prices can be wrong by many volatility points. Train with method=spliced, which is made for "
        "short histories.",
    ),
    "spot_outside_windows": ("spot_outside_history", _spot_outside_windows),
    "few_windows_near_spot": (
        "spot_rarely_seen",
        "The history spent only {windows:.0f} times the option's life near this spot, so the price rests on few "
        "windows. Train with method=spliced.",
    ),
    "maturity_short_of_horizon": (
        "near_expiry",
        "A maturity of {steps:.3g} steps is a small part of the {horizon} that V(t, S) spans, and it blurs the payoff "
        "so near expiry. Train with a shorter paper.horizon, or with value_network=v0.",
    ),
}
