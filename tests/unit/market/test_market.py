"""Forwards, discount factors and the steps ahead, against QuantLib and sums written out."""

import numpy as np
import pytest
import QuantLib as ql

from models.errors import ModelError
from models.market import Curve, CurvedRates, FlatRates
from models.market.events import learned_size
from models.series import Series
from models.spliced.closures import closure_power
from tests.support.markets import STEEP, TODAY, clock_of, expiry_in, forwards_by_day, market_of


def test_a_curve_discounts_as_quantlibs_log_linear_one_and_is_flat_beyond_its_ends():
    days, rates, today = np.array([30, 200, 730]), np.array([0.05, -0.01, 0.03]), ql.Date.from_date(TODAY)
    dates = [today + int(each) for each in (0, *days)]
    theirs = ql.DiscountCurve(dates, [1, *np.exp(-rates * days / 365)], ql.Actual365Fixed())
    market = market_of(rates=CurvedRates(Curve(tuple(days / 365), tuple(rates)), Curve.flat(0)))
    for each in (0, 1, 29, 30, 31, 150, 500, 730):
        assert market.discount(each / 365) == pytest.approx(theirs.discount(today + each), rel=1e-13)
    assert market.discount(4.0) == pytest.approx(np.exp(-0.12), rel=1e-13)


def test_a_forward_drops_on_each_ex_date_and_the_steps_ahead_follow_it():
    dividends = [(1, 0.5), (20, 3.0), (60, 2.0), (61, 1.0)]
    market, (due, _) = market_of(rates=STEEP, dividends=dividends), forwards_by_day(100, STEEP, dividends, 60)
    np.testing.assert_allclose([market.forward(expiry_in(each, market)) for each in range(61)], due, rtol=1e-13)
    np.testing.assert_allclose(100 * np.exp(market.steps_ahead(expiry_in(60, market), 60).growth), due[1:], rtol=1e-13)


def test_dividends_that_leave_nothing_are_refused_only_for_the_expiries_that_they_reach():
    market = market_of(spot=5, dividends=[(10, 3.0), (20, 3.0)])
    assert market.forward(expiry_in(19, market)) == 2
    with pytest.raises(ModelError, match="dividends_exceed_spot"):
        market.forward(expiry_in(20, market))


def test_a_market_is_flat_for_an_expiry_that_comes_before_all_its_dates():
    market = market_of(rates=STEEP, dividends=[(25, 1.0)], events=[(22, 0.05)])
    assert [market.through(expiry_in(each, market)).is_flat for each in (21, 22, 40)] == [True, False, False]
    assert market.through(expiry_in(21, market)).rates == pytest.approx(FlatRates(0.02, 0.05))


@pytest.mark.parametrize("seed", range(8))
def test_the_steps_ahead_hold_the_whole_variance_and_every_event_however_time_is_moved_on(seed):
    rng, clock = np.random.default_rng(seed), clock_of("1111100", closure_power=0.5)
    open_days = [each for each in range(1, 120) if (TODAY.weekday() + each) % 7 < 5]
    days = sorted(rng.choice(open_days, 6, replace=False).tolist())
    market = market_of(rates=STEEP, dividends=[(days[2], 2.0)], events=[(each, 0.05) for each in days], clock=clock)
    expiry = expiry_in(days[-2], market)
    whole, passed = market.ordinary_steps(expiry), rng.integers(-5, 6)
    later = expiry.after(passed * expiry.years / expiry.steps)
    ahead = market.after(expiry.years - later.years).steps_ahead(later, round(later.steps))
    assert ahead.weights.sum() == pytest.approx(whole * later.steps / expiry.steps)
    today = market.steps_ahead(expiry, round(expiry.steps))
    assert [close for close, _ in ahead.events] == [max(close - passed, 0) for close, _ in today.events]
    assert today.weights[[close for close, _ in today.events]].tolist() == [0] * 5


def test_a_monday_has_more_variance_and_a_year_no_more():
    clock = clock_of("1111100", closure_power=0.4)
    weights = np.diff(clock.weighted(np.arange(261.0)))
    assert weights[3] / weights[2] == pytest.approx(3**0.4)  # the valuation date is a Tuesday
    assert weights.sum() == pytest.approx(260, abs=0.05)


@pytest.mark.parametrize(
    ("power", "weeks", "due"),
    [(0.0, 500, 0), (0.3, 500, 0.28), (-0.3, 500, -0.28), (0.3, 10, 0.06), (0.7, 500, 0.43), (0.7, 20_000, 0.68)],
)
def test_the_weight_of_closures_is_learned_and_a_short_history_is_believed_less(power, weeks, due):
    days, rng = np.tile([3.0, 1, 1, 1, 1], weeks), np.random.default_rng(0)
    found = np.mean([closure_power(rng.standard_t(6, len(days)) * days ** (power / 2), days) for _ in range(50)])
    assert found == pytest.approx(due, abs=0.05)


def test_an_events_size_is_learned_without_bias_and_its_interval_covers():
    rng, misses = np.random.default_rng(0), []
    for _ in range(300):
        logs, events = rng.normal(0, 0.01, 1260), np.arange(1260) % 63 == 30
        logs[events] = rng.normal(0, 0.07, 20)
        series = Series(np.exp(np.append(0, logs.cumsum())), np.ones(1260), 252, events=events)
        move, error = learned_size(series, np.flatnonzero(events))
        misses.append(np.log(move / 0.07) / error)
    assert np.mean(misses) == pytest.approx(0, abs=0.25)
    assert 0.86 < np.mean(np.abs(misses) < 1.645) < 0.97
