import numpy as np
import pytest

from app.errors import RefusalError
from app.prices.history import History
from app.prices.merge import constant_factor, merge, same
from tests.support.histories import random_walk

PRICES, DATES = random_walk(60)
WHOLE = History(DATES, PRICES, PRICES)


def scaled(history, factor, decimals=12):
    prices = (history.prices * factor).round(decimals)
    return History(history.dates, prices, prices)


def changed(history, row, price):
    prices = history.prices.copy()
    prices[row] = price
    return History(history.dates, prices, prices)


@pytest.mark.parametrize("seed", range(20))
def test_overlapping_pieces_in_any_order_rebuild_the_history(seed):
    rng = np.random.default_rng(seed)
    cuts = [0, *sorted(rng.choice(np.arange(1, 60), 4, replace=False)), 60]
    stored = None
    for piece in rng.permutation(5):
        stored, warnings = merge(stored, WHOLE[max(cuts[piece] - rng.integers(3), 0) : cuts[piece + 1]], "merge")
        assert not warnings
    assert same(stored, WHOLE)


def test_a_file_that_spans_the_history_replaces_it():
    corrected = changed(WHOLE, 20, 1.0)[np.arange(60) != 30]
    assert same(merge(WHOLE, corrected, "merge")[0], corrected)


@pytest.mark.parametrize("factor", [0.5, 0.985, 10])
def test_a_fresh_adjustment_rescales_older_prices_despite_rounding(factor):
    merged, (warning,) = merge(scaled(WHOLE[:40], 1, 2), scaled(WHOLE[30:], factor, 2), "merge")
    assert warning.code == "history_rescaled"
    # Half a cent on a price of 50, twice.
    np.testing.assert_allclose(merged.prices, PRICES * factor, rtol=2e-4)
    np.testing.assert_array_equal(merged.closes, merged.prices)


def test_rescaling_keeps_the_traded_closes():
    stored = History(DATES, PRICES * np.where(np.arange(60) < 10, 0.9, 1), PRICES)
    fresh = History(DATES, stored.prices * np.where(np.arange(60) < 50, 0.98, 1), PRICES)
    merged, _ = merge(stored[:40], fresh[30:], "merge")
    np.testing.assert_allclose(merged.prices, fresh.prices, rtol=1e-12)
    np.testing.assert_array_equal(merged.closes, PRICES)


def test_an_older_file_on_another_scale_leaves_the_spot_alone():
    merged, (warning,) = merge(WHOLE[20:], scaled(WHOLE[:30], 2), "merge")
    assert warning.code == "history_rescaled"
    np.testing.assert_allclose(merged.closes, PRICES, rtol=1e-10)


@pytest.mark.parametrize(("start", "factor"), [(30, 1), (30, 0.5), (35, 1)])
def test_a_contradiction_names_its_date(start, factor):
    file = scaled(changed(WHOLE, 35, PRICES[35] + 1), factor)[start:]
    with pytest.raises(RefusalError, match=str(DATES[35])) as refusal:
        merge(WHOLE[: 36 if start == 35 else 40], file, "merge")
    assert refusal.value.status == 409


def test_contradicting_traded_closes_are_refused_too():
    stored = History(DATES, PRICES * 2, PRICES)
    with pytest.raises(RefusalError, match=str(DATES[35])):
        merge(stored[:40], History(DATES, PRICES * 2, changed(WHOLE, 35, 90.0).prices)[30:], "merge")


def test_overwrite_lets_the_file_win_on_its_dates_only():
    corrected = changed(WHOLE, 35, 1.0)
    assert same(merge(WHOLE, corrected[35:36], "overwrite")[0], corrected)


def test_replace_keeps_the_file_only():
    assert same(merge(WHOLE, WHOLE[5:9], "replace")[0], WHOLE[5:9])


@pytest.mark.parametrize("start", [35, 40])
@pytest.mark.parametrize("units", [1, 20], ids=["traded", "adjusted"])
def test_a_lone_column_joins_a_backward_adjusted_history_in_either_unit(start, units):
    merged, warnings = merge(History(DATES, PRICES * 20, PRICES)[:40], scaled(WHOLE[start:], units), "merge")
    assert warnings
    np.testing.assert_allclose(merged.closes, PRICES, rtol=1e-10)
    np.testing.assert_allclose(merged.prices / merged.prices[0], PRICES / PRICES[0], rtol=1e-10)


@pytest.mark.parametrize("mode", ["merge", "overwrite"])
def test_a_history_without_dates_changes_only_by_replacement(mode):
    undated = History(None, PRICES, PRICES)
    assert same(merge(undated, undated, mode)[0], undated)
    for stored, file in ((undated, undated[1:]), (undated, WHOLE), (WHOLE, undated)):
        with pytest.raises(RefusalError, match="mode=replace"):
            merge(stored, file, mode)


def test_coarse_prices_do_not_hide_a_different_series():
    assert constant_factor(np.array([10.0, 11, 12, 13]), np.array([11.0, 12, 13, 15])) is None
