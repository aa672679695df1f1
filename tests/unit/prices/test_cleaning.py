from datetime import date

import exchange_calendars
import numpy as np
import pytest
from arch.data import nasdaq, sp500, wti

from app.errors import RefusalError
from app.prices.cleaning import clean
from app.prices.history import History, HistorySettings, Split
from app.prices.quality.warnings import MOST_OF_A_KIND

DAYS = np.busday_offset("2020-01-06", np.arange(500))
PRICES = 50 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.015, 500)))
DAY = DAYS[200].item()


def cleaned(prices=PRICES, dates=DAYS, closes=None, **settings):
    prices = prices if dates is None else prices[: len(dates)]
    return clean(History(dates, prices, prices if closes is None else closes), HistorySettings(**settings))


def alarms(result):
    return [(warning.code, *warning.dates) for warning in result.warnings]


def scaled(rows, factor):
    prices = PRICES.copy()
    prices[rows] *= factor
    return prices


def suspended(first, last):
    prices = PRICES.copy()
    prices[first : last + 1] = prices[first - 1]
    return prices


@pytest.mark.parametrize("exchange", ["XSHG", "XTAI", "XTKS", "XNYS", "XSAU"])
def test_weekends_and_holidays_are_one_step_and_a_year_holds_the_exchanges_sessions(exchange):
    dates = exchange_calendars.get_calendar(exchange, "2022-01-01", "2023-12-31").sessions.to_numpy("datetime64[D]")
    result = cleaned(dates=dates[:500])
    assert (set(result.spans), result.warnings) == ({1}, [])
    assert result.steps_per_year == pytest.approx(len(dates) / 2, rel=0.015)  # the ends fall in holidays


@pytest.mark.parametrize(
    ("dates", "steps_per_year", "weekends"),
    [
        (np.datetime64("2020-01-01") + np.arange(400), 365, True),
        (np.datetime64("2020-01-03") + 7 * np.arange(200), 52, False),
        ((np.datetime64("2000-02") + np.arange(200)).astype("datetime64[D]") - 1, 12, False),
        ((np.datetime64("2000-01") + 3 * np.arange(60)).astype("datetime64[D]"), 4, False),
        (DAYS[:1], 252, False),
        (DAYS[4:6], 252, False),
        (DAYS[:30], 252, False),
        (np.datetime64("2020-01-03") + 7 * np.arange(5), 52, False),
    ],
)
def test_the_frequency_is_measured_from_the_dates(dates, steps_per_year, weekends):
    result = cleaned(dates=dates)
    assert result.steps_per_year == pytest.approx(steps_per_year, rel=0.005)  # 365.25 days, 52.18 weeks
    assert (result.spans.tolist(), result.week.first == "1111111", result.warnings) == (
        [1] * (len(dates) - 1),
        weekends,
        [],
    )


def test_the_setting_wins_and_is_required_without_dates():
    assert cleaned(steps_per_year=100).steps_per_year == cleaned(dates=None, steps_per_year=100).steps_per_year == 100
    with pytest.raises(RefusalError, match="steps_per_year"):
        cleaned(dates=None)


def test_a_gap_spans_its_weekdays_and_leaves_the_year_as_it_was():
    dates = np.delete(DAYS, np.s_[200:280])
    result = cleaned(dates=dates)
    assert (result.spans[199], result.spans.sum()) == (81, 499)
    assert result.steps_per_year == pytest.approx(cleaned().steps_per_year, rel=0.005)
    assert alarms(result) == [("gap", str(DAYS[199]), str(DAYS[280]))]
    assert cleaned(dates=dates, confirmed_dates=(DAYS[280].item(),)).warnings == []


def test_weekly_prices_before_daily_ones_count_for_their_weeks():
    result = cleaned(dates=np.concatenate([DAYS[:200:5], DAYS[200:]]))
    assert result.spans[1:40].tolist() == [5] * 39
    assert [warning.code for warning in result.warnings] == ["gap"]


def test_a_suspension_hands_its_time_to_the_move_that_ends_it():
    result = cleaned(suspended(200, 244))
    assert result.spans[198:246].tolist() == [1, *[0] * 45, 46, 1]
    assert alarms(result) == [("stale_prices", str(DAY), str(DAYS[244]))]
    confirmed = cleaned(suspended(200, 244), confirmed_dates=(DAY,))
    assert (confirmed.warnings, confirmed.spans.tolist()) == ([], result.spans.tolist())


def test_weekends_filled_with_fridays_close_are_stale():
    dates = DAYS[0] + np.arange(140)
    prices = PRICES[np.searchsorted(DAYS, dates, side="right") - 1]
    assert alarms(cleaned(prices, dates)) == [("stale_prices", "2020-01-11", str(dates[-1]))]
    assert cleaned(prices, dates, confirmed_dates=(date(2020, 1, 11),)).warnings == []


def test_a_penny_stock_that_often_closes_unchanged_is_not_stale():
    ticks = np.random.default_rng(3).choice([-1, 0, 0, 0, 1], 500)
    result = cleaned(2 + 0.01 * np.cumsum(ticks))
    assert (0 in result.spans, result.warnings) == (True, [])


def test_a_move_across_an_excluded_date_spans_two():
    result = cleaned(excluded_dates=(DAYS[0].item(), DAY, DAYS[-1].item(), date(1999, 1, 1)))
    assert result.history.prices.tolist() == np.delete(PRICES, [0, 200, 499]).tolist()
    assert (result.spans[198], result.spans.sum(), len(result.spans)) == (2, 497, 496)
    assert len(cleaned(dates=DAYS[:2], excluded_dates=(DAYS[1].item(),)).spans) == 0
    with pytest.raises(RefusalError, match="every date"):
        cleaned(dates=DAYS[:1], excluded_dates=(DAYS[0].item(),))


@pytest.mark.parametrize("seed", range(5))
def test_new_rows_never_change_an_earlier_span(seed):
    random = np.random.default_rng(seed)
    dates = np.busday_offset("2020-01-06", np.cumsum(random.choice([1, 2, 6, 30], 300, p=[0.9, 0.05, 0.04, 0.01])))
    prices = suspended(100, 130)
    whole = cleaned(prices, dates).spans
    for rows in [*range(20, 101), *range(105, 300)]:  # but for the first repeats of the suspension
        assert cleaned(prices, dates[:rows]).spans.tolist() == whole[: rows - 1].tolist()


@pytest.mark.parametrize("ratio", [1.3, 1.5, 2, 10, 0.1, 100])
def test_a_split_is_suspected_until_it_is_declared_or_confirmed(ratio):
    prices = scaled(np.s_[:200], ratio)
    result = cleaned(prices)
    assert alarms(result) == [("suspected_split", str(DAY))]
    assert result.history.prices.tolist() == prices.tolist()
    declared = cleaned(prices, splits=(Split(DAY, ratio),))
    assert declared.warnings == cleaned(prices, confirmed_dates=(DAY,)).warnings == []
    assert declared.history.prices == pytest.approx(PRICES)
    assert declared.history.closes.tolist() == prices.tolist()


def test_the_warning_gives_the_setting_that_cures_it():
    assert f'"splits": [{{"date": "{DAY}", "ratio": 10}}]' in cleaned(scaled(np.s_[:200], 10)).warnings[0].message


def test_a_small_bonus_issue_stands_out_under_a_price_limit():
    moves = np.clip(np.random.default_rng(1).normal(0, 0.045, 500), -0.1, 0.1)
    moves[200] = 1 / 1.2 - 1
    assert alarms(cleaned(np.cumprod(1 + moves))) == [("suspected_split", str(DAY))]


@pytest.mark.parametrize("split", [Split(DAY, 2), Split(date(2010, 1, 1), 2), Split(date(2030, 1, 1), 2)])
def test_prices_that_are_adjusted_already_are_never_adjusted_again(split):
    assert cleaned(splits=(split,)).history.prices.tolist() == PRICES.tolist()


def test_a_real_fall_on_the_day_of_an_adjusted_split_is_kept():
    prices = scaled(np.s_[:200], 1.06)
    closes = prices * np.where(np.arange(500) < 200, 1.05, 1)
    assert cleaned(prices, closes=closes, splits=(Split(DAY, 1.05),)).history.prices.tolist() == prices.tolist()


def test_a_split_during_a_suspension_applies_when_trading_resumes():
    prices = suspended(190, 210)
    result = cleaned(prices * np.where(np.arange(500) <= 210, 2, 1), splits=(Split(DAY, 2),))
    assert result.history.prices == pytest.approx(prices)


@pytest.mark.parametrize(
    ("rows", "factor"), [([200], 0.01), ([200, 201, 202], 100), ([200], 1.5), ([0], 0.01), ([499], 100)]
)
def test_a_spike_is_warned_of_until_it_is_excluded_or_confirmed(rows, factor):
    prices, days = scaled(rows, factor), tuple(DAYS[rows].tolist())
    assert alarms(cleaned(prices)) == [("spike", *map(str, days))]
    assert cleaned(prices, excluded_dates=days).warnings == cleaned(prices, confirmed_dates=days).warnings == []


def test_faults_without_dates_are_named_by_row():
    (warning,) = cleaned(scaled([200], 0.01), dates=None, steps_per_year=252).warnings
    assert (warning.code, "row 201" in warning.message, warning.dates) == ("spike", True, ())


def test_warnings_are_bounded_in_number():
    warnings = cleaned(scaled(np.s_[10::20], 100)).warnings
    assert len(warnings) == MOST_OF_A_KIND
    assert "20 more" in warnings[-1].message


@pytest.mark.parametrize(("dataset", "column"), [(sp500, "Adj Close"), (nasdaq, "Adj Close"), (wti, "DCOILWTICO")])
def test_real_crashes_are_no_fault(dataset, column):
    series = dataset.load()[column].dropna()
    assert cleaned(series.to_numpy(), series.index.to_numpy("datetime64[D]")).warnings == []


def test_a_crash_the_size_of_a_bonus_issue_is_told_by_the_days_around_it():
    moves = np.random.default_rng(2).normal(0, 0.009, 500)
    moves[197:206] = [-0.03, -0.023, -0.052, -0.205, 0.053, 0.091, -0.039, 0, -0.083]  # the S&P 500, October 1987
    assert cleaned(np.cumprod(1 + moves)).warnings == []


def test_the_cure_for_a_gap_leaves_a_split_at_its_end_in_view():
    kept = np.r_[:180, 200:500]
    history = scaled(slice(200), 3)[kept], DAYS[kept]
    gap = next(warning for warning in cleaned(*history).warnings if warning.code == "gap")
    assert f'["{DAYS[179]}"]' in gap.message
    assert alarms(cleaned(*history, confirmed_dates=(DAYS[179].item(),))) == [("suspected_split", str(DAY))]


def test_a_set_frequency_that_the_dates_contradict_draws_a_warning():
    assert alarms(cleaned(dates=DAYS[::5], steps_per_year=252)) == [("frequency_mismatch",)]
    assert alarms(cleaned(steps_per_year=365)) == []
