"""Joins the rows of each day into the day's bar."""

import numpy as np

from app.prices.bars import or_none, packed, unpacked
from app.prices.dates.counts import DAY
from models.series import Floats

_FEWEST_PRICES = 12
"""A day of fewer bare prices gets no bar. The range of twelve is already a fifth short of a random walk's own."""
_SUMMER_TIME = 3600


def daily_bars(seconds: Floats | None, prices: Floats, bars: Floats | None) -> Floats | None:
    """Rows come in order of time. The result has the precision that it is stored with."""
    if seconds is not None and (np.diff(seconds // DAY) == 0).any():
        bars = _joined(seconds, prices, np.full((len(prices), 3), np.nan) if bars is None else bars)
    return None if bars is None else or_none(unpacked(packed(bars)))


def _joined(seconds: Floats, prices: Floats, bars: Floats) -> Floats:
    first = np.flatnonzero(np.diff(seconds // DAY, prepend=-np.inf))
    last = np.append(first[1:], len(prices)) - 1
    times = np.add.reduceat(np.diff(seconds, prepend=-np.inf) > 0, first)
    enough = times >= _FEWEST_PRICES
    values = bars * prices[:, None]
    daily = [np.where(np.isnan(values[first, 0]) & enough, prices[first], values[first, 0])]
    for column, extreme in ((1, np.fmax), (2, np.fmin)):
        given = extreme.reduceat(values[:, column], first)
        # A day's only row stays as it is, so that cleaning can see that it is impossible.
        with_prices = enough | (~np.isnan(given) & (times > 1))
        daily.append(np.where(with_prices, extreme(given, extreme.reduceat(prices, first)), given))
    joined = np.column_stack(daily) / prices[last, None]
    # An export of the last so many hours or rows starts in the middle of a day.
    starts = seconds[first] % DAY
    if times[0] < np.median(times) and starts[0] > np.median(starts) + _SUMMER_TIME:
        joined[0] = np.nan
    return np.asarray(joined)
