"""Which past dividends a history is not adjusted for. Adding one back to prices that are would count it twice.

A file with one column of prices does not say, so its returns on the ex-dates are weighed together:

    evidence = sum of log t((return + fall) / sigma) - log t(return / sigma)

t is Student's density, under which one bad day on an ex-date proves little, and sigma is the size of recent moves.
"""

import math
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from app.market.tables import CashDividend
from app.prices.history import Cleaned, History, Payout
from app.prices.scheduled import moves_on

# Judgements.
_RECENT_MOVES, _FREEDOM = 60, 4
_CONVINCING = 3.0  # twenty times likelier
_DAYS_APPENDED = timedelta(14)  # more than a nightly job sends at once, and less than a history uploaded in parts
_LEAST_STEP = 5e-4  # between adjusted and traded prices, that is no rounding


def unadjusted(
    cleaned: Cleaned, dividends: Sequence[CashDividend], known: Sequence[Payout], before: History | None = None
) -> list[Payout]:
    """`known` were found unadjusted earlier, and `before` is the history that these prices were just added to."""
    history, seen = cleaned.history, {each.date: each for each in known}
    adjustments = np.diff(np.log(history.prices / history.closes)) if dividends else np.empty(0)
    appended_after = _appended_after(history, before)
    sure, doubtful, evidence = [], [], 0.0
    for dividend, move in zip(dividends, moves_on(cleaned, [each.date for each in dividends]).tolist(), strict=True):
        if move < 1 or dividend.amount >= history.closes[move]:
            continue
        *recent, actual = np.diff(np.log(history.prices[max(move - _RECENT_MOVES, 0) : move + 2])).tolist()
        payout = Payout(dividend.date, -math.log1p(-dividend.amount / history.closes[move]), actual)
        if adjustments[move] > min(payout.fall / 2, _LEAST_STEP):
            continue
        own = _evidence(payout, float(np.mean(np.square(recent))))
        was_known = dividend.date in seen and abs(actual - seen[dividend.date].move) < seen[dividend.date].fall / 2
        # A vendor that adjusted for it would have rescaled the close that was already stored.
        is_new = appended_after is not None and dividend.date > appended_after
        if (was_known or is_new) and own > -_CONVINCING:
            sure.append(payout)
        else:
            doubtful.append(payout)
            evidence += own
    return sure + doubtful * (evidence > _CONVINCING)


def _evidence(payout: Payout, variance: float) -> float:
    scale = (_FREEDOM - 2) * variance + 1e-12
    return (_FREEDOM + 1) / 2 * math.log((scale + payout.move**2) / (scale + (payout.move + payout.fall) ** 2))


def _appended_after(history: History, before: History | None) -> date | None:
    """The last date of `before`, if `history` goes on from its price for only a few days."""
    if before is None or before.dates is None or history.dates is None:
        return None
    last: date = before.dates[-1].item()
    same = history.prices[history.between(last, last)].tolist() == before.prices[-1:].tolist()
    return last if same and history.dates[-1].item() - last <= _DAYS_APPENDED else None
