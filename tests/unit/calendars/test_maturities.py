from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from app.calendars.clock import Clock
from app.calendars.maturities import Reach, resolve
from app.calendars.trading_days import TradingDays
from app.errors import RefusalError
from app.prices.history import TradingWeek
from app.quoting import strikes

NYSE = ql.UnitedStates(ql.UnitedStates.NYSE)


def term(maturity, as_of="2024-01-31", steps_per_year=252.0, week="1111100", years=5, **chosen):
    clock = Clock(date.fromisoformat(as_of), steps_per_year, TradingWeek(week), TradingDays.of(**chosen))
    return resolve(maturity, steps_per_year, clock, Reach(years, "Retrain." * (years < 5)))


@pytest.mark.parametrize("tenor", ["10d", "2w", "1m", "3m", "11m", "1y", "2y", "5y"])
def test_tenors_roll_and_count_as_quantlib_does(tenor):
    count, unit = int(tenor[:-1]), {"d": 1, "w": 7}.get(tenor[-1])
    for offset in range(0, 800, 11):
        as_of = date(2017, 1, 31) + timedelta(offset)
        start = ql.Date.from_date(as_of)
        expiry = NYSE.adjust(start + (count * unit if unit else ql.Period(tenor)), ql.ModifiedFollowing)
        found = term(tenor, str(as_of), calendar="XNYS")
        assert found.date == expiry.to_date()
        assert found.steps == NYSE.businessDaysBetween(start, expiry, False, True)
        assert found.years == ql.Actual365Fixed().yearFraction(start, expiry)


@pytest.mark.parametrize(("steps_per_year", "week"), [(243.0, "1111100"), (365.0, "1111111"), (52.0, "1111100")])
def test_without_a_calendar_a_year_holds_the_historys_steps(steps_per_year, week):
    assert term("1y", steps_per_year=steps_per_year, week=week).steps == pytest.approx(steps_per_year, rel=0.005)


def test_a_weekly_history_with_a_calendar_counts_weeks():
    assert term("1y", steps_per_year=52.0, calendar="XNYS").steps == pytest.approx(52, rel=0.01)


def test_a_date_is_taken_as_given_even_on_a_closed_day():
    saturday = term("2024-02-03", "2024-02-02")
    assert (saturday.date, saturday.steps, saturday.years) == (date(2024, 2, 3), 0, 1 / 365)


def test_a_short_tenor_never_rolls_back_to_the_valuation_date():
    assert term("1d", "2024-08-30").date == date(2024, 9, 2)


def test_steps_and_years_are_taken_as_given():
    assert term("21bd", calendar="XNYS")[1:4] == (date(2024, 3, 1), 21, 21 / 252)
    assert term("0.1")[2:4] == pytest.approx((25.2, 0.1))
    assert {term(zero)[1:4] for zero in ("0", "0bd", "0d", "2024-01-31")} == {(date(2024, 1, 31), 0, 0)}


def test_extra_holidays_are_closed_days():
    closed = term("1w", calendar="XNYS", holidays=(date(2024, 2, 5), date(2024, 2, 7)))
    assert (closed.date, closed.steps) == (date(2024, 2, 8), 4)


def test_a_sunday_to_thursday_market_counts_its_sunday_and_not_its_friday():
    friday, sunday = (term(day, "2025-06-26", 365.25 * 5 / 7, "1111001") for day in ("2025-06-27", "2025-06-29"))
    assert (friday.steps, sunday.steps) == pytest.approx((0, 1))
    assert term("1d", "2025-06-26", week="1111001").date == date(2025, 6, 29)


def test_the_week_that_counts_is_the_one_in_force_on_the_valuation_date():
    week = TradingWeek("1111001", ((date(2026, 1, 5), "1111100"),))
    thursdays = (date(2025, 12, 18), date(2026, 1, 8))
    assert [Clock(day, 250, week, TradingDays()).date_after(1) - day for day in thursdays] == [
        timedelta(3),
        timedelta(1),
    ]


@pytest.mark.parametrize("steps_per_year", [52, 250, 1000])
def test_many_steps_fall_on_the_same_days_as_each_does_alone(steps_per_year):
    clock = Clock(date(2024, 1, 31), steps_per_year, TradingWeek("1111100"), TradingDays("XNYS"))
    steps = np.arange(0, 60, 0.7)
    assert clock.days_until(steps).tolist() == [(clock.date_after(each) - clock.as_of).days for each in steps]


def test_a_history_without_dates_reads_a_tenor_as_years():
    assert resolve("3m", 300.0, None, Reach(5)) == ("3m", None, 75, 0.25, False)
    with pytest.raises(RefusalError, match="history has none"):
        resolve("2024-03-01", 300.0, None, Reach(5))


@pytest.mark.parametrize(
    "maturity", ["soon", "", "-1m", "61m", "30", "1300bd", "1.5m", "2024-02-30", "2024-01-30", "nan"]
)
def test_a_bad_maturity_is_named(maturity):
    with pytest.raises(RefusalError, match=repr(maturity)):
        term(maturity)


@pytest.mark.parametrize(
    ("years", "last", "beyond"),
    [
        (2, ["2y", "24m", "105w", "737d", "509bd", "2.02", "2026-02-06"], ["25m", "738d", "510bd", "2026-02-07"]),
        (5, ["5y", "60m", "263w", "1843d", "1272bd", "5.05", "2029-02-16"], ["61m", "1844d", "1273bd", "2029-02-17"]),
    ],
)
def test_every_form_stops_at_the_reach_and_its_refusal_ends_with_the_cure(years, last, beyond):
    assert [term(each, years=years).years for each in last] == pytest.approx([years] * len(last), rel=0.012)
    for maturity in beyond:
        with pytest.raises(RefusalError, match=f"{years} years") as refusal:
            term(maturity, years=years)
        assert refusal.value.detail.endswith(". Retrain.") == (years == 2)


def test_five_years_of_a_market_that_never_closes_are_1826_steps():
    assert term("5y", "2024-12-31", 365.25, "1111111").steps == 1826
    assert term("1826bd", "2024-12-31", 365.0, calendar="24/7").date == date(2029, 12, 31)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.text("0123456789.-ebdwmy", max_size=11))
def test_any_text_is_a_term_within_five_years_or_a_refusal(text):
    try:
        found = term(text)
    except RefusalError as refusal:
        assert refusal.code == "bad_maturity"  # noqa: PT017
    else:
        assert 0 <= found.years <= 5.06
        assert found.date >= date(2024, 1, 31)


def test_default_ladders_rise_through_the_forward_at_any_scale():
    rng = np.random.default_rng(0)
    for forward, deviation in 10 ** rng.uniform([-6, -5], [7, 0.5], (500, 2)):
        ladder = strikes.ladder(forward, deviation)
        assert 0 < ladder[0] < forward < ladder[-1]
        assert (np.diff(ladder) > 0).all()
