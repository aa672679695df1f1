"""Suggesting events to an underlying that has none, where its history looks as if it had them."""

from app.errors import ApiWarning
from app.prices.history import Cleaned
from models.quarterly_moves import quarterly_moves
from models.series import Series


def suggested_events(cleaned: Cleaned) -> list[ApiWarning]:
    history = cleaned.history
    if history.dates is None or cleaned.events is not None:
        return []
    series = Series(history.prices, cleaned.spans, cleaned.steps_per_year, bars=history.bars)
    if not (dates := history.dates[quarterly_moves(series)].astype(str).tolist()):
        return []
    message = (
        f"The price makes a large move about every quarter, most lately on {dates[-1]}, probably on earnings. Without "
        "`events`, those moves are spread over all days, so an option over the next announcement is too cheap and any "
        "other too dear. List the company's past and coming dates in `events`. The dates given here are guesses from "
        "the prices, and miss the quiet quarters."
    )
    return [ApiWarning("events_suggested", message, tuple(dates))]
