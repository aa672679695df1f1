"""Marking the moves of a history that past events and cash dividends account for."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from app.prices.history import Cleaned, HistorySettings


def with_scheduled(cleaned: Cleaned, settings: HistorySettings) -> Cleaned:
    events = payouts = None
    if found := [move for move in event_moves(cleaned, settings.past_events).tolist() if move >= 0]:
        events = np.isin(np.arange(len(cleaned.spans)), found)
    if dividends := settings.past_dividends:
        payouts = np.zeros(len(cleaned.spans))
        for dividend, move in zip(dividends, moves_on(cleaned, [each.date for each in dividends]), strict=True):
            if move >= 0:
                payouts[move] += dividend.fall
    return replace(cleaned, events=events, payouts=payouts, price_limit=settings.price_limit)


def event_moves(cleaned: Cleaned, dates: Sequence[date]) -> NDArray[np.intp]:
    """The move that each event made, or -1. A week's or a month's move says too little of one day in it."""
    return moves_on(cleaned, dates) if dates and cleaned.history.is_daily else np.full(len(dates), -1)


def moves_on(cleaned: Cleaned, dates: Sequence[date]) -> NDArray[np.intp]:
    """The move to the first traded close on or after each date, or -1 for a date outside the history."""
    known = cleaned.history.dates
    if known is None or not dates:
        return np.full(len(dates), -1)
    moves, timed = known.searchsorted(np.array(dates, "datetime64[D]")) - 1, np.flatnonzero(cleaned.spans > 0)
    return np.where(moves < 0, -1, np.append(timed, -1)[timed.searchsorted(moves)])
