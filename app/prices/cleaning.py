"""Applies an underlying's settings to its history, and finds the faults that are left."""

import math
from dataclasses import replace

import numpy as np

from app.errors import RefusalError
from app.prices.history import Cleaned, History, HistorySettings, Split, TradingWeek
from app.prices.quality.bars import with_usable_bars
from app.prices.quality.spacing import defer_suspended, measure_spacing, repeated_runs
from app.prices.quality.warnings import filled_day_warnings, frequency_warnings, gap_warnings, price_warnings
from app.prices.quality.weeks import learn_week
from app.prices.scheduled import with_scheduled


def clean(history: History, settings: HistorySettings) -> Cleaned:
    """No price is repaired unless the settings say so: every row that is not excluded stays."""
    confirmed = np.array(settings.confirmed_dates, dtype="datetime64[D]")
    if history.dates is None:
        if settings.steps_per_year is None:
            raise RefusalError(
                "steps_per_year_required",
                "The prices have no dates, so their frequency is unknown. Send steps_per_year: 252 for trading "
                "days, 365 for every day, 52 for weeks or 12 for months. The prices are taken oldest first.",
                extra={"parameter": "steps_per_year", "choices": [252, 365, 52, 12]},
            )
        spans, of_dates = np.ones(max(len(history) - 1, 0)), []
        steps_per_year, week = settings.steps_per_year, TradingWeek()
    else:
        # Measured before any date is excluded: the market was open on those too.
        spacing = measure_spacing(history.dates)
        spans, of_dates = spacing.spans, gap_warnings(history.dates, spacing, confirmed)
        steps_per_year = settings.steps_per_year or spacing.steps_per_year
        week = learn_week(history.dates, spacing.weekends)
        of_dates += frequency_warnings(steps_per_year, spacing.steps_per_year, len(history))
        if settings.excluded_dates:
            kept = ~np.isin(history.dates, np.array(settings.excluded_dates, dtype="datetime64[D]"))
            if not kept.any():
                raise RefusalError("all_dates_excluded", "excluded_dates holds every date of the history. Keep one.")
            rows = np.flatnonzero(kept)
            history, spans = history[kept], np.add.reduceat(spans[: rows[-1]], rows[:-1])
    runs = repeated_runs(history.prices)
    history = _adjusted(history, settings.splits)
    spans = defer_suspended(spans, runs)
    warnings = price_warnings(history, spans, runs, confirmed) + of_dates + filled_day_warnings(history, confirmed)
    history, bar_faults = with_usable_bars(history)
    return with_scheduled(Cleaned(history, spans, steps_per_year, week, warnings, bar_faults), settings)


def split_rows(history: History, splits: tuple[Split, ...]) -> dict[int, float]:
    """The first row at each new price, with the ratio."""
    assert history.dates is not None
    ratios: dict[int, float] = {}
    for split in dict.fromkeys(splits):
        row = int(np.searchsorted(history.dates, np.datetime64(split.date)))
        # A suspended share keeps its old price until it trades again.
        if row and len(traded := np.flatnonzero(history.closes[row:] != history.closes[row - 1])):
            row += int(traded[0])
            ratios[row] = ratios.get(row, 1.0) * split.ratio
    return ratios


def _adjusted(history: History, splits: tuple[Split, ...]) -> History:
    """Divide the prices before each split by its ratio, unless they show no trace of it."""
    if history.dates is None or not splits:
        return history
    prices = history.prices.copy()
    for row, ratio in sorted(split_rows(history, splits).items()):
        drop = math.log(history.prices[row - 1] / history.prices[row])
        by_vendor = math.log(history.closes[row - 1] / history.closes[row]) - drop
        size = math.log(ratio)
        if abs(drop - size) < abs(drop) and abs(by_vendor - size) >= abs(by_vendor):
            prices[:row] /= ratio
    return replace(history, prices=prices)
