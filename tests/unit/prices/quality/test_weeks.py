from datetime import date

import exchange_calendars
import numpy as np
import pytest

from app.prices.cleaning import clean
from app.prices.history import History, HistorySettings, TradingWeek

DAYS = np.arange("2018-01-01", "2024-01-01", dtype="datetime64[D]")
SUNDAY_TO_THURSDAY = "1111001"


def open_on(weekmask, days=DAYS):
    return days[np.is_busday(days, weekmask=weekmask)]


def walk(rows, seed=0):
    return 50 * np.exp(np.cumsum(np.random.default_rng(seed).normal(0, 0.01, rows)))


def cleaned(dates, prices=None, **settings):
    prices = walk(len(dates)) if prices is None else prices
    return clean(History(dates, prices, prices), HistorySettings(**settings))


def filled(traded, dates):
    return walk(len(traded) + 1)[traded.searchsorted(dates, side="right")]


@pytest.mark.parametrize("weekmask", ["1111100", SUNDAY_TO_THURSDAY, "1110011", "1111110", "1111101", "1111111"])
@pytest.mark.parametrize("seed", range(3))
def test_the_week_is_learned_whatever_the_holidays(weekmask, seed):
    dates = open_on(weekmask)
    dates = dates[np.random.default_rng(seed).random(len(dates)) > 0.05]
    assert cleaned(dates).week == TradingWeek(weekmask)


@pytest.mark.parametrize("exchange", ["XSHG", "XBOG", "XBKK", "XTKS", "XMOS", "XSAU"])
def test_an_exchanges_holidays_and_working_saturdays_never_change_its_week(exchange):
    calendar = exchange_calendars.get_calendar(exchange, "2021-01-01", "2026-12-31")
    assert cleaned(calendar.sessions.to_numpy("datetime64[D]")).week == TradingWeek(calendar.weekmask)


def test_tel_avivs_new_week_is_followed_within_a_month():
    dates = exchange_calendars.get_calendar("XTAE", "2020-01-01", "2026-01-31").sessions.to_numpy("datetime64[D]")
    week = cleaned(dates).week
    assert (week.on(date(2025, 12, 1)), week.on(date(2026, 1, 30))) == (SUNDAY_TO_THURSDAY, "1111100")


def test_a_month_end_history_shows_its_week():
    dates = open_on(SUNDAY_TO_THURSDAY)
    month_ends = dates[:-1][np.diff(dates.astype("datetime64[M]")).astype(bool)]
    assert cleaned(month_ends).week == TradingWeek(SUNDAY_TO_THURSDAY)


@pytest.mark.parametrize(
    "dates",
    [open_on("Sun"), open_on("Fri"), open_on("Mon Wed Fri"), np.unique(DAYS.astype("datetime64[M]")).astype("M8[D]")],
)
def test_the_dates_of_a_sample_are_not_taken_for_the_week(dates):
    assert cleaned(dates).week == TradingWeek("1111100")


@pytest.mark.parametrize(
    ("traded", "written", "named"),
    [
        (SUNDAY_TO_THURSDAY, "1111111", "Fridays and Saturdays"),
        (SUNDAY_TO_THURSDAY, "1111100", "Fridays"),
        ("1111100", "1111101", "Sundays"),
    ],
)
def test_filled_closed_days_are_noticed_on_any_day_of_the_week(traded, written, named):
    dates = open_on(written)
    prices = filled(open_on(traded), dates)
    (warning,) = cleaned(dates, prices).warnings
    assert (warning.code, f", {named} repeat" in warning.message) == ("stale_prices", True)
    assert cleaned(dates, prices, confirmed_dates=(date.fromisoformat(warning.dates[0]),)).warnings == []


def test_weekends_that_are_filled_in_only_part_of_a_history_are_dated():
    traded = np.concatenate([DAYS[:1400], open_on("1111100", DAYS[1400:])])
    assert [each.dates for each in cleaned(DAYS, filled(traded, DAYS)).warnings] == [("2021-11-06", "2023-12-31")]


@pytest.mark.parametrize("unchanged", [0.3, 0.6, 0.9, 0.97])
def test_a_price_that_seldom_moves_on_any_day_has_no_filled_days(unchanged):
    for seed in range(20):
        prices = filled(DAYS[np.random.default_rng(seed).random(len(DAYS)) > unchanged], DAYS)
        assert not any("repeat the price" in each.message for each in cleaned(DAYS, prices).warnings)
