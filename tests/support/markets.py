"""Markets with dates in them, for pricing with no service, and QuantLib's prices in the same markets."""

from datetime import date, timedelta

import numpy as np
import QuantLib as ql

from app.calendars.clock import Clock
from app.calendars.maturities import Reach, resolve
from app.calendars.trading_days import TradingDays
from app.prices.history import TradingWeek
from models.market import Curve, CurvedRates, Dividend, Event, FlatRates, Market
from models.payoffs import catalogue
from models.pricing.trade import Trade

TODAY = date(2030, 1, 1)
STEEP = CurvedRates(Curve((30 / 365, 90 / 365), (0.02, 0.12)), Curve((45 / 365, 120 / 365), (0.05, 0.01)))


def day(days):
    return TODAY + timedelta(days)


def clock_of(week="1111111", closure_power=0.0):
    """By default every day is one step."""
    return Clock(TODAY, 365.25 * week.count("1") / 7, TradingWeek(week), TradingDays(), closure_power)


def market_of(spot=100.0, rates=FlatRates(), dividends=(), events=(), clock=None, **others):  # noqa: B008
    """`dividends` are (days, amount), and `events` (days, move) or (days, move, error)."""
    clock = clock or clock_of()
    paid = tuple(Dividend(day(days), days / 365, amount) for days, amount in dividends)
    coming = tuple(
        Event(day(days), (clock.steps(day(days - 1)), clock.steps(day(days))), *size) for days, *size in events
    )
    return Market(float(spot), rates, clock, dividends=paid, events=coming, **others)


def expiry_in(days, market):
    return resolve(str(day(days)), 365.25, market.calendar, Reach(5))


def dated_trade(payoff, days, market):
    return Trade(catalogue.read(payoff), expiry_in(days, market))


def accrued(curve, years):
    """Rate x years, written out apart from the product's."""
    points = np.array([0, *curve.years, 100])
    return np.interp(years, points, points * np.array([0, *curve.rates, curve.rates[-1]]))


def forwards_by_day(spot, rates, dividends, days):
    """With the discount factors, from today through `days`."""
    years = np.arange(days + 1) / 365
    discounts = np.exp(-accrued(rates.rate, years))
    paid = sum(
        (amount * discounts[when] * (np.arange(days + 1) >= when) for when, amount in dividends if when <= days), 0
    )
    return (spot - paid) * np.exp(-accrued(rates.dividend_yield, years)) / discounts, discounts


def quantlib_american(side, spot, strike, forwards, discounts, variances):
    """Exercised now or at any day's close. A dividend is a day of high yield, so that it takes a share of the price."""
    today, count = ql.Date.from_date(TODAY), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    dates = [today + each for each in range(len(forwards))]
    riskless, income = (
        ql.YieldTermStructureHandle(ql.DiscountCurve(dates, list(each), count))
        for each in (discounts, discounts * forwards / spot)
    )
    vols = np.sqrt(np.cumsum(variances) * 365 / np.arange(1, len(dates)))
    surface = ql.BlackVolTermStructureHandle(ql.BlackVarianceCurve(today, dates[1:], list(vols), count))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), income, riskless, surface)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if side == "call" else ql.Option.Put, strike)
    option = ql.VanillaOption(payoff, ql.BermudanExercise(dates[1:]))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 24 * len(variances), 800))
    return max(option.NPV(), payoff(spot))
