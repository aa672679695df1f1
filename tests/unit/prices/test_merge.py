import numpy as np
import pytest

from app.errors import RefusalError
from app.prices.history import History
from app.prices.merge import merge, same
from app.prices.rescaling import constant_factor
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
    merged, (warning,) = merge(WHOLE, corrected, "merge")
    assert same(merged, corrected)
    assert (warning.code, warning.dates) == ("dates_dropped", (str(DATES[30]),))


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


@pytest.mark.parametrize("units", [1, 8], ids=["traded", "adjusted"])
@pytest.mark.parametrize(
    ("kept", "sent", "mode"),
    [
        (np.arange(60), slice(59, 60), "overwrite"),
        (np.arange(50), slice(45, 60), "overwrite"),
        (np.delete(np.arange(60), 30), slice(30, 31), "merge"),
        (np.delete(np.arange(60), 30), slice(25, 35), "merge"),
        (np.arange(20, 60), slice(0, 20), "merge"),
        (np.arange(20, 60), slice(0, 25), "merge"),
    ],
    ids=["last day", "nightly", "a gap", "around a gap", "older", "older and overlapping"],
)
def test_a_lone_column_mends_any_part_of_an_adjusted_history(kept, sent, mode, units):
    whole = History(DATES, PRICES * 8, PRICES)
    merged, warnings = merge(whole[kept], scaled(WHOLE[sent], units), mode)
    assert warnings
    np.testing.assert_allclose([merged.prices, merged.closes], [whole.prices, whole.closes], rtol=1e-10)


@pytest.mark.parametrize("units", [1, 8], ids=["traded", "adjusted"])
@pytest.mark.parametrize("slip", [8, 1 / 8])
def test_a_wrong_price_does_not_decide_the_units_of_its_correction(slip, units):
    wrong = changed(WHOLE, 30, slip * PRICES[30]).prices
    right = PRICES[30] * 1.001
    merged, _ = merge(History(DATES, wrong * 8, wrong), scaled(changed(WHOLE, 30, right)[30:31], units), "overwrite")
    assert merged.closes[30] == pytest.approx(right)


def test_following_the_warning_undoes_an_adjusted_price_that_passed_for_a_close():
    whole = History(DATES, PRICES * 1.02, PRICES)
    guessed, (warning,) = merge(whole[:59], scaled(WHOLE[59:], 1.02), "merge")
    assert warning.code == "price_inferred"
    assert same(merge(guessed, whole[59:], "overwrite")[0], whole)


def test_a_whole_adjusted_file_without_last_price_warns_of_the_new_spot():
    _, (warning,) = merge(History(DATES, PRICES * 8, PRICES)[:59], scaled(WHOLE, 8), "merge")
    assert warning.code == "closes_dropped"
    assert not merge(History(DATES, PRICES * 8, PRICES)[:59], WHOLE, "merge")[1]


@pytest.mark.parametrize("split", [1, 2])
def test_older_closes_follow_the_file_s_closes_and_not_its_first_dividend(split):
    fresh = History(DATES, PRICES / split * np.where(np.arange(60) < 50, 0.97, 1), PRICES / split)
    merged, _ = merge(WHOLE[:40], fresh[30:], "merge")
    np.testing.assert_allclose([merged.prices, merged.closes], [fresh.prices, fresh.closes], rtol=1e-12)


def test_an_adjusted_lone_column_leaves_the_closes_before_a_split_as_traded():
    stored = History(DATES, PRICES * np.where(np.arange(60) < 10, 0.9, 1), PRICES)[:40]
    merged, _ = merge(stored, scaled(WHOLE[35:], 0.5), "merge")
    np.testing.assert_allclose(merged.closes, PRICES * np.where(np.arange(60) < 40, 1, 0.5), rtol=1e-10)


def test_the_rows_before_an_old_dividend_tell_which_series_overwrites():
    stored = History(DATES, PRICES * np.where(np.arange(60) < 10, 0.98, 1), PRICES)
    for column in (stored.prices, stored.closes):
        merged, _ = merge(stored, History(DATES, column, column), "overwrite")
        np.testing.assert_allclose([merged.prices, merged.closes], [stored.prices, stored.closes], rtol=1e-12)
