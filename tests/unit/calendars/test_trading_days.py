from datetime import date, timedelta

import exchange_calendars
import numpy as np
import pytest

from app.calendars import sessions as module
from app.calendars.clock import Clock
from app.calendars.names import _ALIASES, canonical_name
from app.calendars.sessions import days_through, first_year_run_out, sessions
from app.calendars.trading_days import TradingDays, exchange_year
from app.prices.history import TradingWeek
from benchmarks.calendars import NO_DATES, cut_short, errors


def clock(as_of, calendar, holidays=()):
    return Clock(as_of, 245.0, TradingWeek(), TradingDays.of(calendar, holidays))


def closed_weekdays(known, year, listed=NO_DATES):
    days = days_through(date(year, 1, 1), date(year, 12, 31))
    return np.setdiff1d(days[np.is_busday(days)], exchange_year(known, year, listed)[0])


@pytest.mark.parametrize("name", ["XNYS", "XSHG", "XIDX", "XSAU", "XMOS", "24/7"])
def test_a_known_year_is_the_packages_own(name):
    days, is_estimated = exchange_year(sessions(name), 2024, NO_DATES)
    published = exchange_calendars.get_calendar(name, "2024-01-01", "2024-12-31").sessions
    assert (days.tolist(), is_estimated) == (published.date.tolist(), False)


def test_shanghai_knows_2027():
    shanghai = clock(date(2026, 12, 31), "XSHG")
    assert (shanghai.steps(date(2027, 12, 31)), shanghai.warnings(date(2027, 12, 31))) == (243, [])
    assert [shanghai.roll(date(2027, *day)) for day in ((2, 5), (10, 1))] == [date(2027, 2, 15), date(2027, 10, 8)]


def test_announced_holidays_yield_to_the_package(monkeypatch):
    monkeypatch.setitem(module._ANNOUNCED, ("XSHG", 2026), {"Mistaken": ("03-10", "03-10")})
    assert sessions.__wrapped__("XSHG").is_open(days_through("2026-03-10", "2026-03-10")).all()


@pytest.mark.parametrize(("name", "usual"), [("XSHG", 242), ("XBOM", 246), ("XIDX", 239), ("XKAR", 248), ("XSAU", 249)])
def test_past_its_end_a_calendar_has_its_usual_days_and_warns(name, usual):
    last = sessions(name).last
    beyond = clock(last, name)
    assert beyond.steps(last + timedelta(730)) / 2 == pytest.approx(usual, abs=2)
    # A running contract's clock may start a year before the five that are left.
    yearly = np.diff([beyond.steps(date(last.year + ahead, 12, 31)) for ahead in range(8)])
    assert yearly == pytest.approx(usual, abs=2.5)
    assert [warning.code for warning in beyond.warnings(last + timedelta(1))] == ["calendar_range"]
    assert not beyond.warnings(last)


@pytest.mark.parametrize(
    ("name", "last"),
    [("XIDX", 2026), ("XKAR", 2025), ("XBKK", 2029), ("XKLS", 2029), ("XNYS", 2060), ("ASEX", 2060), ("XHKG", 2049)],
)
def test_a_table_of_holidays_that_runs_out_is_found(name, last):
    assert sessions(name).last == date(last, 12, 31)


@pytest.mark.parametrize("seed", range(10))
def test_a_table_runs_out_only_if_no_rule_takes_its_place(seed):
    days = days_through("1990-01-01", "2060-12-31")
    holidays = days[np.random.default_rng(seed).integers(24) :: 24]
    closures = holidays[np.is_busday(holidays)]
    listed, years = closures[closures < np.datetime64("2031-01-01")], range(1990, 2061)
    assert first_year_run_out(listed, listed, years) == 2031
    assert first_year_run_out(closures, closures, years) is None
    assert first_year_run_out(closures, listed, years) is None


@pytest.mark.parametrize(
    ("name", "holidays"),
    [
        ("XSHG", ["2025-01-29", "2025-01-30", "2025-05-01", "2025-10-01", "2025-10-07"]),  # by the moon, and by date
        ("XIDX", ["2025-03-31", "2025-04-01"]),  # Eid al-Fitr
        ("XNYS", ["2025-04-18", "2025-05-26", "2025-11-27"]),  # by Easter, and by the week
    ],
)
def test_moving_holidays_are_placed_from_earlier_years(name, holidays):
    assert set(holidays) <= set(closed_weekdays(cut_short(sessions(name), 2024), 2025).astype(str))


def test_shanghais_estimated_years_are_close_to_its_real_ones():
    holidays, placed, month, year, *_ = np.mean([errors(sessions("XSHG"), each, 1) for each in range(2016, 2028)], 0)
    assert (placed / holidays > 0.7, month < 0.6, year < 1.5) == (True, True, True)


def test_the_users_holidays_are_not_counted_twice():
    real, short = closed_weekdays(sessions("XSHG"), 2025), cut_short(sessions("XSHG"), 2024)
    assert closed_weekdays(short, 2025, real).tolist() == real.tolist()
    assert not exchange_year(short, 2025, real)[1]
    one = np.array(["2025-03-12"], "datetime64[D]")
    assert len(closed_weekdays(short, 2025, one)) == len(closed_weekdays(short, 2025))


def test_a_list_that_stops_in_june_leaves_national_day_estimated():
    real, short = closed_weekdays(sessions("XSHG"), 2025), cut_short(sessions("XSHG"), 2024)
    first_half = real[real < np.datetime64("2025-07-01")]
    assert np.datetime64("2025-10-02") in closed_weekdays(short, 2025, first_half)
    assert exchange_year(short, 2025, first_half)[1]


@pytest.mark.parametrize("year", [1, 1900, 1989, 2051, 2300, 9990])
def test_any_year_can_be_counted(year):
    assert clock(date(year, 1, 1), "XSHG").steps(date(year + 1, 1, 1)) == pytest.approx(245, abs=10)


@pytest.mark.parametrize(
    ("typed", "name"),
    [("XSHE", "XSHG"), ("sse", "XSHG"), ("XNSE", "XBOM"), ("NYSE", "XNYS"), (" hong kong", "XHKG"), ("24/7", "24/7")],
)
def test_the_names_that_people_type_are_accepted(typed, name):
    assert canonical_name(typed) == name


def test_every_alias_names_a_calendar_and_clashes_with_none():
    for name, aliases in _ALIASES.items():
        assert {canonical_name(alias) for alias in (name, *aliases.split(","))} == {name}
        assert name in exchange_calendars.get_calendar_names(include_aliases=False)


def test_an_unknown_name_is_refused_with_near_ones():
    with pytest.raises(ValueError, match="XSHG"):
        canonical_name("XSGH")
