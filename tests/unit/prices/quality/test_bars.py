from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from app.prices.cleaning import clean
from app.prices.history import History, HistorySettings, Split
from app.prices.quality.bars import bar_warnings
from app.quoting.loaded import series_of
from tests.unit.prices.samples import BARS, CLOSES, DATES, assert_bars, multiples

NAN = np.nan


def history_with(bars, prices=CLOSES):
    return History(np.array(DATES, "datetime64[D]"), np.array(prices), np.array(prices), bars)


def judged(bars, prices=CLOSES):
    """The cleaned history, and the dates of each warning."""
    history = history_with(bars, prices)
    cleaned = clean(history, HistorySettings())
    assert cleaned.warnings == clean(replace(history, bars=None), HistorySettings()).warnings
    return cleaned.history, {warning.code: warning.dates for warning in bar_warnings(cleaned, history)}


@pytest.mark.parametrize(
    ("sent", "usable", "code"),
    [
        ([1, 0.99, 1.01], [NAN] * 3, "impossible_bars"),
        ([0.98, 0.99, 0.97], [NAN] * 3, "impossible_bars"),
        ([1.05, 1.01, 0.99], [NAN, 1.01, 0.99], "impossible_bars"),
        ([0.9895, 0.9995, 0.99], [0.9895, 1, 0.9895], None),
        ([1.005, 10.1, 0.99], [1.005, NAN, 0.99], "misprinted_bars"),
        ([1.005, 1.01, 0.6], [1.005, 1.01, NAN], "misprinted_bars"),
        ([1.005, 1.01, 0.85], [1.005, 1.01, 0.85], None),
        ([NAN, 1.01, NAN], [NAN, 1.01, NAN], None),
        ([1, 1, 1], [1, 1, 1], None),
    ],
)
def test_one_row_is_judged(sent, usable, code):
    bars, expected = multiples(), multiples()
    bars[40], expected[40] = sent, usable
    history, warnings = judged(bars)
    assert_bars(history, expected)
    assert warnings == ({code: (str(DATES[40]),)} if code else {})
    np.testing.assert_array_equal(bars[40], sent)


def test_a_crash_keeps_its_range():
    bars, prices = multiples(), np.array(CLOSES) * np.where(np.arange(60) < 40, 1, 0.4)
    bars[40] = [2.4, 2.5, 0.7]
    assert_bars(judged(bars, prices)[0], bars)


@pytest.mark.parametrize(("start", "passing"), [(0, 0), (20, 4)])
def test_opens_that_copy_the_close_are_dropped_once_they_show(start, passing):
    bars = multiples()
    bars[start:45, 0] = 1
    history, warnings = judged(bars)
    bars[start + passing : 45, 0] = NAN
    assert_bars(history, bars)
    assert list(warnings) == ["false_opens"]
    assert warnings["false_opens"][0] == str(DATES[start + passing])


def test_opens_at_the_close_before_stay():
    bars = multiples([replace(b, o=b.prev, h=max(b.h, b.prev), lo=min(b.lo, b.prev)) for b in BARS])
    history, warnings = judged(bars)
    assert_bars(history, bars)
    assert not warnings


@pytest.mark.parametrize(("start", "passing"), [(0, 0), (20, 2)])
def test_a_stretch_without_ranges_is_a_filler(start, passing):
    bars = multiples()
    bars[start:45] = 1
    history, warnings = judged(bars)
    bars[start + passing : 45] = NAN
    assert_bars(history, bars)
    assert list(warnings) == ["flat_bars"]


def test_limit_days_after_a_suspension_stay_and_the_suspension_has_no_bars():
    prices, bars = np.array(CLOSES), multiples()
    prices[15:40], prices[40:48], bars[15:48] = prices[14], prices[14] * 0.9 ** np.arange(1, 9), 1
    prices[48:] *= prices[47] / CLOSES[47]
    history, warnings = judged(bars, prices)
    bars[15:40] = NAN
    assert_bars(history, bars)
    assert not warnings


def test_an_upload_is_told_of_its_own_rows_only():
    history = history_with(multiples())
    history.bars[[10, 55], 1] = 0.9
    (warning,) = bar_warnings(clean(history, HistorySettings()), history[50:])
    assert warning.dates == (str(DATES[55]),)


@pytest.mark.parametrize("seed", range(10))
def test_a_row_s_bar_depends_on_no_later_row(seed):
    random, bars = np.random.default_rng(seed), multiples()
    prices = np.array(CLOSES)
    for start in random.integers(0, 55, 2):
        bars[start : start + random.integers(1, 12)] = 1
        prices[start : start + random.integers(1, 8)] = prices[start]
    bars[random.integers(0, 50) :][:12, 0] = 1
    bars *= random.choice([1, 1.3, 0.7, 10, NAN], (60, 3), p=[0.92, 0.02, 0.02, 0.02, 0.02])
    history = history_with(bars, prices)
    whole = clean(history, HistorySettings())
    assert whole.bar_faults.any()
    for end in range(1, 60):
        then = clean(history[:end], HistorySettings()).history.bars
        np.testing.assert_array_equal(NAN if then is None else then, whole.history.bars[:end])


def test_the_model_gets_the_bars_through_a_declared_split_and_an_excluded_date():
    history = history_with(multiples(), np.array(CLOSES) * np.where(np.arange(60) < 30, 10, 1))
    settings = HistorySettings(splits=(Split(date(2024, 2, 13), 10),), excluded_dates=(DATES[20],))
    series = series_of(clean(history, settings), slice(5, 50), 252, 0.0, factor=2)
    assert series.prices == pytest.approx(np.delete(CLOSES, 20)[5:50] / 2)
    assert_bars(series, np.delete(multiples(), 20, axis=0)[5:50])
