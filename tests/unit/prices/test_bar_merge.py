from dataclasses import replace

import numpy as np
import pytest

from app.prices.bar_merge import fill_bars
from app.prices.history import History
from app.prices.merge import merge, same
from tests.unit.prices.samples import CLOSES, DATES, assert_bars, make_bars, multiples

PRICES = np.array(CLOSES)
WHOLE = History(np.array(DATES, "datetime64[D]"), PRICES, PRICES, multiples())
BARE = replace(WHOLE, bars=None)


def priced(history, prices):
    return replace(history, prices=prices, closes=prices)


@pytest.mark.parametrize("mode", ["merge", "overwrite"])
@pytest.mark.parametrize("rows", [slice(None), slice(10, 20), slice(59, 60)])
def test_bars_are_added_to_stored_closes_and_outlast_a_file_of_closes(mode, rows):
    expected = np.full((60, 3), np.nan)
    expected[rows] = WHOLE.bars[rows]
    assert_bars(merge(BARE, WHOLE[rows], mode)[0], expected)
    for repeat in (BARE[rows], WHOLE[rows], replace(WHOLE, bars=WHOLE.bars * (1 + 2e-7))[rows]):
        merged, warnings = merge(WHOLE, repeat, mode)
        assert same(merged, WHOLE)
        assert not warnings


@pytest.mark.parametrize(("bar", "sampled"), [([1, 1, 1], False), ([1, 1.001, 0.999], True)])
def test_bars_that_are_made_of_closes_yield_to_the_stored_ones(bar, sampled):
    new = replace(WHOLE, bars=np.tile(bar, (60, 1)))
    assert_bars(merge(WHOLE[:40], new, "merge", sampled_bars=sampled)[0], [*WHOLE.bars[:40], *[bar] * 20])


def test_a_file_corrects_the_values_that_it_has():
    expected = multiples()
    expected[30, 1] = 1.04
    assert_bars(merge(WHOLE, replace(WHOLE[30:31], bars=np.array([[np.nan, 1.04, np.nan]])), "merge")[0], expected)


@pytest.mark.parametrize(("mode", "rows", "factor"), [("overwrite", slice(30, 31), 1), ("merge", slice(None), 0.5)])
def test_a_changed_close_loses_its_bar_and_says_so(mode, rows, factor):
    prices, expected = (PRICES * factor).round(2), multiples()
    prices[30], expected[30] = prices[30] + 0.1, np.nan
    merged, (warning,) = merge(WHOLE, priced(BARE, prices)[rows], mode)
    assert_bars(merged, expected)
    assert (warning.code, warning.dates) == ("bars_dropped", (str(DATES[30]),))


def test_replacing_keeps_the_file_only_and_other_prices_inherit_nothing():
    other = priced(BARE, np.array([bar.c for bar in make_bars(seed=3, level=3.0)]))
    for new, mode in ((BARE, "replace"), (other, "merge")):
        merged, warnings = merge(WHOLE, new, mode)
        assert (merged.bars, [warning.code for warning in warnings]) == (None, ["bars_dropped"])


def test_a_history_without_dates_gains_and_keeps_its_bars():
    whole, bare = replace(WHOLE, dates=None), replace(BARE, dates=None)
    assert same(merge(bare, whole, "merge")[0], whole)
    assert same(merge(whole, bare, "merge")[0], whole)


def test_a_week_s_bar_is_not_taken_for_its_friday_s():
    weekly = replace(WHOLE, bars=np.tile([0.98, 1.05, 0.95], (60, 1)))[3::5]
    assert same(merge(WHOLE, weekly, "merge")[0], WHOLE)
    assert merge(weekly, BARE, "merge")[0].bars is None
    assert same(merge(weekly[:8], weekly[6:], "merge")[0], weekly)
    scattered = np.array([3, 4, 21, 29, 55])
    assert merge(BARE, WHOLE[scattered], "merge")[0].has_bar().nonzero()[0].tolist() == scattered.tolist()


def summed(ends, unit):
    """The rows `ends`, each with the bar of its week or month so far."""
    periods = np.array([day.isocalendar().week if unit == "week" else day.month for day in DATES])
    bars = []
    for end in ends:
        days = (WHOLE.bars * PRICES[:, None])[: end + 1][periods[: end + 1] == periods[end]] / PRICES[end]
        bars.append([days[0, 0], days[:, 1].max(), days[:, 2].min()])
    return replace(WHOLE[np.array(ends)], bars=np.array(bars))


@pytest.mark.parametrize("mode", ["merge", "overwrite"])
@pytest.mark.parametrize(
    ("ends", "unit"),
    [
        *[(range(first, first + 5 * count, 5), "week") for count in (2, 3) for first in range(3, 49, 5)],
        ([8, 13, 28, 33], "week"),  # with weeks missing
        ([8, 10], "week"),  # sent on a Tuesday
        ([8, 13, 16], "week"),
        ([21, 42], "month"),
        ([21, 42, 50], "month"),
    ],
)
def test_a_few_weeks_or_months_do_not_pass_for_days(ends, unit, mode):
    few = summed(ends, unit)
    assert same(merge(WHOLE, few, mode)[0], WHOLE)
    assert merge(few, BARE, mode)[0].bars is None
    assert fill_bars(BARE, few).bars is None


def test_two_weeks_that_extend_a_history_bring_the_bar_of_the_new_one_only():
    weeks = summed([13, 18], "week")
    assert_bars(merge(WHOLE[:14], weeks, "merge")[0], [*WHOLE.bars[:14], weeks.bars[1]])
    assert same(merge(weeks, summed([18, 23], "week"), "merge")[0], summed([13, 18, 23], "week"))


@pytest.mark.parametrize("rows", [[8], [8, 9], [23, 28], [23, 28, 33], [5, 10], [4, 9, 14], [21, 42], [3, 30, 47]])
def test_a_few_daily_corrections_are_taken_even_on_fridays(rows):
    expected = multiples()
    expected[rows, 1] += 0.001
    assert_bars(merge(WHOLE, replace(WHOLE, bars=expected)[np.array(rows)], "merge")[0], expected)


@pytest.mark.parametrize("seed", range(40))
def test_bars_survive_any_fresh_adjustment(seed):
    random = np.random.default_rng(seed)
    factor, end = random.choice([0.1, 0.5, 0.987, 1, 3]), random.integers(20, 50)
    start = random.choice([0, random.integers(1, end - 2)])
    # The event falls after the stored dates, so the file is on the new scale throughout.
    adjusted = (PRICES * factor).round(random.integers(2, 5))
    stored, new = WHOLE[:end], replace(WHOLE, prices=adjusted, closes=random.choice([adjusted, PRICES]))[start:]
    if seed % 2:  # the file's bars start where the stored ones end
        new = replace(new, bars=np.where(np.arange(start, 60)[:, None] < end, np.nan, new.bars))
    merged, _ = merge(*((new, stored) if start and seed % 3 == 0 else (stored, new)), "merge")
    assert merged.prices == pytest.approx(PRICES * factor, rel=1e-4)
    assert_bars(merged, multiples())


def test_a_later_file_that_only_repeats_its_closes_leaves_room_for_the_real_bars():
    filler = replace(WHOLE, bars=np.ones((60, 3)))[30:]
    assert_bars(fill_bars(fill_bars(BARE, filler), WHOLE), WHOLE.bars)
