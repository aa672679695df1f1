"""Carrying bars over to a history whose prices are settled already."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from app.errors import ApiWarning
from app.prices.bars import NOISE, or_none
from app.prices.history import Dates, History
from app.prices.rescaling import unchanged_rows
from models.series import Floats

_SAME_STEP = 3
"""Days by which holidays and the lengths of months make one week or month differ from another."""
_LONG_WEEKEND = 5
"""The most days between two rows of a daily history, outside the rare long holidays."""
_SLACK = 0.1
"""The share of its range by which a week's bar may miss one of its closes, as after rounding or a dividend."""


def merge_bars(merged: History, stored: History, new: History, sampled: bool) -> History:
    """The file's bars, and where it has none the stored ones of the closes that are unchanged.

    Bars that are `sampled` from intraday prices, or that only repeat the closes, yield to the stored ones.
    """
    sent, kept = _on_rows_of(merged, new, if_unchanged=False), _on_rows_of(merged, stored, if_unchanged=True)
    if sampled or _repeat_the_closes(sent):
        sent = np.where(np.isnan(kept), sent, kept)
    # A vendor that repeats a bar with other noise in its last digits makes no new revision.
    return replace(merged, bars=or_none(np.where(np.isnan(sent) | (np.abs(sent / kept - 1) < NOISE), kept, sent)))


def fill_bars(history: History, source: History) -> History:
    """With the bars that it lacks, from the rows on which `source` has the same close."""
    found = _on_rows_of(history, source, if_unchanged=True)
    if _repeat_the_closes(found):
        return history
    bars = found if history.bars is None else np.where(np.isnan(history.bars), found, history.bars)
    return replace(history, bars=or_none(bars))


def lost_bars(stored: History, merged: History) -> list[ApiWarning]:
    """About the rows that stay in the history without the bars that they had."""
    old, new = _shared_rows(stored, merged)
    lost = new[stored.has_bar()[old] & ~merged.has_bar()[new]].tolist()
    if not lost:
        return []
    first = merged.iso_date(lost[0]) or f"row {lost[0] + 1}"
    where = first if len(lost) == 1 else f"{len(lost)} rows, from {first} on,"
    message = (
        f"The stored open, high and low of {where} are dropped: the file replaces those prices and has no bars for "
        "them. Upload them with their bars. The revision before this one holds the old ones."
    )
    return [ApiWarning("bars_dropped", message, tuple(filter(None, map(merged.iso_date, lost[:20]))))]


def _repeat_the_closes(bars: Floats) -> bool:
    return not (np.abs(bars - 1) > NOISE).any()


def _on_rows_of(target: History, source: History, *, if_unchanged: bool) -> Floats:
    bars = np.full((len(target), 3), np.nan)
    rows, own = _shared_rows(target, source)
    if source.bars is None or not len(rows):
        return bars
    fits = np.ones(len(rows), bool)
    if if_unchanged:
        # A file with one column of prices may hold either series.
        pairs = [(old, new) for old in (source.prices, source.closes) for new in (target.prices, target.closes)]
        fits = np.any([unchanged_rows(old[own], new[rows]) for old, new in pairs], axis=0)
    if source.dates is not None and target.dates is not None and min(len(source), len(target)) > 1:
        steps, own_steps = _steps(target.dates), _steps(source.dates)
        # A Friday's close is also its week's, but its bar is not.
        if _is_periodic(steps) or _is_periodic(own_steps):
            fits &= np.abs(steps[rows] - own_steps[own]) <= _SAME_STEP
        else:
            fits &= ~_sums_of_days(target, source, rows, own)
    bars[rows[fits]] = source.bars[own[fits]]
    return bars


def _shared_rows(one: History, other: History) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Histories without dates are lined up by their first rows."""
    if one.dates is not None and other.dates is not None:
        return np.intersect1d(one.dates, other.dates, assume_unique=True, return_indices=True)[1:]
    rows = np.arange(min(len(one), len(other)) if one.dates is other.dates else 0)
    return rows, rows


def _steps(dates: Dates) -> NDArray[np.int64]:
    """The days that each row covers. The first is taken to cover as many as the second."""
    days = np.diff(dates.astype(np.int64))
    return np.append(days[0], days)


def _is_periodic(steps: NDArray[np.int64]) -> bool:
    """Whether the rows are weeks or months, and neither days nor a few scattered corrections."""
    usual = np.median(steps)
    return bool(len(steps) > 3 and usual > _LONG_WEEKEND and np.mean(np.abs(steps - usual) <= _SAME_STEP) > 0.8)


def _sums_of_days(target: History, source: History, rows: NDArray[np.intp], own: NDArray[np.intp]) -> NDArray[np.bool_]:
    """The shared rows whose bars cover several rows of `target`, where `source` is too short or gappy to show a rhythm.

    Corrections may fall on Fridays too, but a day's bar seldom reaches every close of its week, and a week's must.
    """
    assert target.dates is not None
    assert source.dates is not None
    assert source.bars is not None
    none = np.zeros(len(rows), bool)
    if _steps(source.dates).max() <= _LONG_WEEKEND and (np.diff(rows) == 1).all():
        return none
    high, low = source.bars[own, 1], source.bars[own, 2]
    slack = _SLACK * (high - low)
    for periods, own_periods in zip(_months_and_weeks(target.dates), _months_and_weeks(source.dates), strict=True):
        firsts, ends = periods.searchsorted(periods[rows]), periods.searchsorted(periods[rows], "right")
        # The file's last period may have been under way.
        under_way = (own == len(source) - 1) & (own_periods[-1] == own_periods[-2] + 1)
        if not np.diff(own_periods).all() or not ((rows == ends - 1) | under_way).all():
            continue
        closes = [target.prices[first : row + 1] / target.prices[row] for first, row in zip(firsts, rows, strict=True)]
        reaches = (high + slack >= [each.max() for each in closes]) & (low - slack <= [each.min() for each in closes])
        judged = (rows > firsts) & ~np.isnan(slack)
        if judged.any() and reaches[judged].all():
            return np.asarray(rows > firsts)
    return none


def _months_and_weeks(dates: Dates) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Day 0 is a Thursday, and these weeks start on Monday."""
    return dates.astype("datetime64[M]").astype(np.int64), (dates.astype(np.int64) + 3) // 7
