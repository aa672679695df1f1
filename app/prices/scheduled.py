"""Marking the moves of a history that past events and cash dividends account for."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from app.prices.history import Cleaned, HistorySettings, Payout

# Judgements. A fall is taken for a dividend's if it is e^2 times likelier with the dividend than without.
_RECENT_MOVES, _EVIDENCE = 60, 2.0


def with_scheduled(cleaned: Cleaned, settings: HistorySettings) -> Cleaned:
    events = payouts = None
    if len(found := [move for move in event_moves(cleaned, settings.past_events).tolist() if move >= 0]):
        events = np.isin(np.arange(len(cleaned.spans)), found)
    if falls := unadjusted_falls(cleaned, settings.past_dividends):
        payouts = np.zeros(len(cleaned.spans))
        for move, fall in falls.values():
            payouts[move] += fall
    return replace(cleaned, events=events, payouts=payouts, price_limit=settings.price_limit)


def event_moves(cleaned: Cleaned, dates: Sequence[date]) -> NDArray[np.intp]:
    """The move that each event made, or -1. A week's or a month's move says too little of one day in it."""
    return _moves_on(cleaned, dates) if dates and cleaned.history.is_daily else np.full(len(dates), -1)


def unadjusted_falls(cleaned: Cleaned, dividends: Sequence[Payout]) -> dict[Payout, tuple[int, float]]:
    """Those whose fall plainly shows in the prices, each with its move and that fall's log.

    A file need not say whether it is adjusted, and adding a dividend back to prices that are would count it twice.
    A fall that is too small to show is also too small to matter.
    """
    history, found = cleaned.history, {}
    for dividend, move in zip(dividends, _moves_on(cleaned, [each.date for each in dividends]).tolist(), strict=True):
        if move < 1 or dividend.amount >= history.closes[move]:
            continue
        *recent, actual = np.diff(np.log(history.prices[max(move - _RECENT_MOVES, 0) : move + 2]))
        fall = -np.log1p(-dividend.amount / history.closes[move])
        by_vendor = actual - np.log(history.closes[move + 1] / history.closes[move])
        if by_vendor < fall / 2 and actual**2 - (actual + fall) ** 2 > 2 * _EVIDENCE * np.mean(np.square(recent)):
            found[dividend] = move, float(fall)
    return found


def _moves_on(cleaned: Cleaned, dates: Sequence[date]) -> NDArray[np.intp]:
    """The move to the first traded close on or after each date, or -1 for a date outside the history."""
    known = cleaned.history.dates
    if known is None or not dates:
        return np.full(len(dates), -1)
    moves, timed = known.searchsorted(np.array(dates, "datetime64[D]")) - 1, np.flatnonzero(cleaned.spans > 0)
    return np.where(moves < 0, -1, np.append(timed, -1)[timed.searchsorted(moves)])
