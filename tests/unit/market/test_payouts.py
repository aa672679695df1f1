"""Telling whether a history is adjusted for its dividends."""

import numpy as np
import pytest

from app.market.payouts import unadjusted
from app.market.tables import CashDividend
from app.prices.cleaning import clean
from app.prices.history import History, HistorySettings
from tests.support.histories import random_walk

ROWS = np.arange(100, 2500, 63)


def histories(seed=0):
    """Adjusted prices, traded closes, and quarterly dividends of 1% at a daily volatility of 1.2%."""
    prices, dates = random_walk(2500, seed=seed)
    closes = prices * 0.99 ** (np.arange(2500)[:, None] >= ROWS).sum(1)
    dividends = [CashDividend(date=dates[row].item(), amount=0.01 * closes[row - 1]) for row in ROWS]
    return History(dates, prices, prices), History(dates, closes, closes), dividends


def found(history, dividends, known=(), before=None):
    return unadjusted(clean(history, HistorySettings()), dividends, known, before)


@pytest.mark.parametrize("seed", range(10))
def test_all_the_ex_dates_together_show_that_prices_are_adjusted(seed):
    adjusted, traded, dividends = histories(seed)
    assert found(adjusted, dividends) == found(History(traded.dates, adjusted.prices, traded.closes), dividends) == []


def test_small_dividends_are_found_in_nearly_every_traded_history():
    falls = [[each.fall for each in found(*histories(seed)[1:])] for seed in range(20)]
    assert sum(each == pytest.approx([-np.log(0.99)] * len(ROWS)) for each in falls) >= 18


def test_one_bad_day_on_an_ex_date_proves_nothing():
    adjusted, _, dividends = histories()
    prices = adjusted.prices.copy()
    prices[ROWS[5] :] *= 0.96 * prices[ROWS[5] - 1] / prices[ROWS[5]]
    assert found(History(adjusted.dates, prices, prices), dividends[5:6]) == []


def test_a_nightly_close_is_taken_as_traded_until_a_vendor_adjusts_for_it():
    adjusted, _, dividends = histories()
    last, before = ROWS[-1], adjusted[: ROWS[-1]]
    prices = np.append(before.prices, 0.99 * adjusted.prices[last])
    tonight = History(adjusted.dates[: last + 1], prices, prices)
    dividends[-1] = CashDividend(date=dividends[-1].date, amount=0.01 * prices[-2])
    (payout,) = found(tonight, dividends, before=before)
    assert (payout.date, found(tonight, dividends, [payout])) == (dividends[-1].date, [payout])
    assert found(adjusted[: last + 1], dividends, [payout], tonight) == []
    assert found(adjusted, dividends, before=adjusted[:1000]) == []
