"""The warnings for an underlying that does not behave as the methods assume."""

from app.errors import ApiWarning
from models.price_behaviour import Management, MeanReversion, management, mean_reversion
from models.series import Series


def behaviour_warnings(series: Series) -> tuple[ApiWarning, ...]:
    """From the prices that a version learned from."""
    # A rate in a band returns to a level too, but it can be held, and carry gives its forward.
    if managed := management(series):
        return (_managed_price(managed),)
    if reverting := mean_reversion(series):
        return (_mean_reverting(reverting),)
    return ()


def _managed_price(found: Management) -> ApiWarning:
    months = round(12 * found.years)
    period = f"{found.years:.0f} years" if months > 23 else f"{months} months" if months > 1 else "month"
    evidence = {
        "volatility": f"its typical move is that of a volatility of only {found.size:.1%}",
        "band": f"it stays within a band {found.size:.1%} wide",
        "edge": f"{found.size:.0%} of its closes lie at one floor or ceiling",
    }[found.sign]
    return ApiWarning(
        "managed_price",
        f"The price moves as a pegged or managed rate does: in the last {period} that the version learned from, "
        f"{evidence}. Such a history says little about the chance of a break, so options away from the forward may be "
        "worth far more than quoted. Add your own charge for a break before you sell them.",
    )


def _mean_reverting(found: MeanReversion) -> ApiWarning:
    days = max(round(365 * found.half_life), 1)
    return ApiWarning(
        "mean_reverting",
        f"The price returns to a level, closing half of the distance in about {days} day{'s' * (days > 1)}, as a "
        "volatility index or spot gas does. Such a thing cannot be bought and held, so carry gives the wrong forward, "
        "and long maturities are quoted with too wide a range. Upload the history of the futures contract instead. "
        "To mend only the forward, send the market's futures prices as `forwards`.",
    )
