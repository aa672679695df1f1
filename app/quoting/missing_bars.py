"""The warning for a version that learned from highs and lows, and is now given closes without them."""

import numpy as np
from numpy.typing import NDArray

from app.errors import ApiWarning
from app.prices.history import Cleaned
from models.series import Floats, Series

RECENT_CLOSES = 20  # about a month, which holds most of the weight of the state's faster averages


def missing_bars_warnings(learned: Series, cleaned: Cleaned, row: int) -> tuple[ApiWarning, ...]:
    """For a valuation at the close `row`, by a version that uses bars."""
    first = max(row - RECENT_CLOSES, 0)
    recent = _lacks_range(cleaned.history[first : row + 1].bars, cleaned.spans[first:row])
    if 2 * recent.sum() <= len(recent) or _lacks_range(learned.bars, learned.spans).mean() >= 0.5:
        return ()
    message = (
        f"The version learned from highs and lows, and {recent.sum()} of the last {len(recent)} closes have none that "
        "can be used, so its volatility is a little less sharp. Upload those days again with their highs and lows, "
        "or train with bars=off."
    )
    return (ApiWarning("bars_missing", message),)


def _lacks_range(bars: Floats | None, spans: Floats) -> NDArray[np.bool_]:
    """For each move that took time: the days of a suspension have no range to miss."""
    highs_and_lows = np.full((len(spans), 2), np.nan) if bars is None else bars[1:, 1:]
    return np.asarray(np.isnan(highs_and_lows[spans > 0]).any(axis=1))
