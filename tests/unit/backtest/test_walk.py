from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import norm

from models.backtest.pricers import HistoricalPricer
from models.backtest.scores import score
from models.backtest.walk import Plan, Refit, walk
from models.numerics import black
from models.pricing.hedging.risk import Charges
from models.series import Series
from models.spliced.training import train

YEAR = 250
PLAN = Plan(cuts=(100, 200), every=10, steps=(5, 20), distances=(-1.0, 0.0, 1.5), lookback=50)


class Flat:
    """Black's model behind the interface of a trained one."""

    def __init__(self, volatility):
        self.step = volatility / np.sqrt(YEAR)

    def states(self, series):
        return np.zeros((len(series.prices), 1))

    def moved(self, states, ratios, hold_state):
        return states

    def law(self, states, steps, growth, event_vols):
        return SimpleNamespace(
            otm_values=lambda moneyness: black.otm_value(moneyness, self.step * np.sqrt(steps)[:, None])
        )


def prices(rows=300, volatility=0.3, drift=0.0, seed=0):
    return 50 * np.exp(np.random.default_rng(seed).normal(drift / YEAR, volatility / np.sqrt(YEAR), rows).cumsum())


def flat_walk(series, plan=PLAN, volatility=lambda cut: 0.3, **options):
    return walk(series, plan, lambda cut, _: Refit(Flat(volatility(cut)), series, bump=1e-5), **options)


def cost_in_cash(path, strike, put, volatilities, rate, dividend_yield):
    """A desk's own ledger: shares, dividends reinvested, and a cash account. Gives the present value."""
    steps, shares, cash = len(path) - 1, 0.0, 0.0
    for step, (spot, volatility) in enumerate(zip(path[:-1], volatilities, strict=True)):
        years = (steps - step) / YEAR
        d1 = (np.log(spot / strike) + (rate - dividend_yield + volatility**2 / 2) * years) / (volatility * years**0.5)
        delta = np.exp(-dividend_yield * years) * (norm.cdf(d1) - put)
        cash = (cash - (delta - shares) * spot) * np.exp(rate / YEAR)
        shares = delta * np.exp(dividend_yield / YEAR)
    payoff = max(strike - path[-1] if put else path[-1] - strike, 0)
    return (payoff - cash - shares * path[-1]) * np.exp(-rate * steps / YEAR)


def test_the_cost_equals_a_ledger_with_interest_dividends_and_a_change_of_model():
    rate, dividend_yield, closes = 0.2, 0.07, prices()
    series = Series.regular(closes, YEAR, rate - dividend_yield)
    trades = flat_walk(series, volatility={100: 0.25, 200: 0.4}.get)
    returns = np.diff(np.log(closes))
    assert trades.settled.sum() == 20 + 18
    for sale, maturity in np.argwhere(trades.settled):
        row, steps = trades.rows[sale], PLAN.steps[maturity]
        days = range(row, row + steps)
        ours = [0.25 if day < 200 else 0.4 for day in days]
        historical = [np.sqrt(YEAR * np.mean(returns[day - 50 : day] ** 2)) for day in days]
        forward = closes[row] * np.exp((rate - dividend_yield) * steps / YEAR)
        for place, distance in enumerate(PLAN.distances):
            strike = forward * np.exp(distance * historical[0] * np.sqrt(steps / YEAR))
            expected = [
                cost_in_cash(closes[row : row + steps + 1], strike, distance < 0, each, rate, dividend_yield)
                for each in (ours, historical)
            ]
            found = trades.costs[:, sale, maturity, place] * forward * np.exp(-rate * steps / YEAR)
            # The model's delta is a central difference.
            assert found == pytest.approx(expected, abs=1e-6)


def test_prices_that_hold_their_dividends_give_the_same_costs():
    closes = prices()
    traded = flat_walk(Series.regular(closes, YEAR, 0.05 - 0.03))
    total_return = flat_walk(Series.regular(closes * np.exp(0.03 * np.arange(300) / YEAR), YEAR, 0.05))
    # Historical volatility, and so the strikes away from the money, sees the dividends' small drift.
    np.testing.assert_allclose(total_return.costs[0, ..., 1], traded.costs[0, ..., 1], atol=1e-10)


@pytest.mark.parametrize("quoted", [0.3, 0.35])
def test_the_bias_is_the_quoted_volatility_less_the_true_one_whatever_the_drift(quoted):
    plan = Plan(cuts=(100,), every=20, steps=(20,), distances=(0.0,), lookback=50)
    trades = flat_walk(Series.regular(prices(4000, drift=0.15), YEAR), plan, lambda cut: quoted)
    figures = score(trades, plan, [0], [0])["model"]
    # A hedge of n steps errs by about vol x sqrt(pi / 4n): 0.06 here, and 0.0043 on the mean of 194 options.
    assert figures["bias"] == pytest.approx(quoted - 0.3, abs=0.013)
    assert figures["pnl_deviation"] == pytest.approx(0.3 * np.sqrt(np.pi / 80), rel=0.2)
    assert figures["premium"] == pytest.approx(quoted, rel=1e-3)
    assert figures["pnl_worst"] < figures["pnl_mean"] - figures["pnl_deviation"]


def suspended(first=143, last=165):
    """The price stands from row `first` through `last`."""
    closes, spans = prices(), np.ones(299)
    closes[first : last + 1] = closes[first]
    spans[first:last], spans[last] = 0, last + 1 - first
    return Series(closes, spans, YEAR)


def test_nothing_is_sold_in_a_suspension_and_what_expires_in_it_is_left_out():
    trades = flat_walk(suspended())
    assert {150, 160}.isdisjoint(trades.rows)
    unsettled = {(trades.rows[sale], PLAN.steps[maturity]) for sale, maturity in np.argwhere(~trades.settled)}
    assert unsettled == {(130, 20), (140, 5), (140, 20), (280, 20), (290, 20)}
    assert trades.suspended == 3
    assert np.isnan(trades.costs[:, ~trades.settled]).all()


def test_a_hedge_is_held_through_a_suspension_as_if_its_rows_were_missing():
    series, plan = suspended(), replace(PLAN, cuts=(100,), steps=(45,))
    kept = np.append(True, series.spans > 0)
    whole = flat_walk(series, plan)
    gapped = flat_walk(Series(series.prices[kept], series.spans[kept[1:]], YEAR), plan)
    assert whole.settled[3:5].all()
    np.testing.assert_allclose(whole.costs[:, 3:5], gapped.costs[:, 3:5], atol=1e-10)


def test_the_two_way_hedge_keeps_the_volatility_of_its_sale_and_is_held_through_a_suspension():
    series, plan = suspended(), replace(PLAN, cuts=(100, 170), steps=(45,), charges=Charges(trading_cost=0.01))
    trades = flat_walk(series, plan, {100: 0.25, 170: 0.4}.get)
    sale, fair = trades.rows.tolist().index(140), series.prices[140:186] / series.prices[140]
    for place, strike in enumerate(trades.moneyness[sale, 0]):
        held, turnover, cost = 0.0, 0.0, max(strike - fair[-1] if strike < 1 else fair[-1] - strike, 0)
        for day in range(45):
            if not 143 < 140 + day <= 165:
                vol = 0.25 * np.sqrt((45 - day) / YEAR)
                delta = norm.cdf(np.log(fair[day] / strike) / vol + vol / 2) - (strike < 1)
                held, turnover = delta, turnover + abs(delta - held) * fair[day]
            cost -= held * (fair[day + 1] - fair[day])
        # The service's normal distribution is within 0.0002.
        assert trades.dealings.costs[sale, 0, place] == pytest.approx(cost, abs=5e-5)
        assert trades.dealings.fees[sale, 0, place] == pytest.approx(0.01 * (turnover + abs(held) * fair[-1]), abs=2e-5)


def test_a_worthless_option_is_not_hedged_or_bought_and_misses_no_interval():
    plan = replace(PLAN, distances=(-4.0, 4.0), charges=Charges(trading_cost=0.01))
    trades = flat_walk(Series.regular(prices(), YEAR), plan, lambda cut: 1e-4)
    zeros = np.zeros_like(trades.moneyness)
    quoted = trades.dealings._replace(bids=zeros, asks=zeros, lows=zeros + 1e-300, highs=zeros + 1e-300)
    found = score(replace(trades, dealings=quoted), plan, [0], [0, 1])["two_way"]
    assert (found["share_below"], found["share_above"], found["seller"]["pnl_mean"]) == (0, 0, 0)
    assert found["buyer"] == {"trades": 0, "pnl_mean": None, "pnl_mean_interval": None, "loss_share": None}


def test_historical_volatility_spreads_a_suspension_over_its_length():
    series = suspended()
    returns = np.diff(np.log(series.prices))
    (found,) = HistoricalPricer(series, 10).total_vols(np.array([170]), np.ones(1))
    assert found == pytest.approx(np.sqrt(np.sum(returns[138:170] ** 2) / 32))


def test_changing_later_prices_changes_no_earlier_quote_strike_or_hedge():
    def trained_walk(closes):
        series = Series.regular(closes, YEAR, 0.02)

        def learn(cut, report):
            return Refit(train(series.between(0, cut), state="volatility", effort=0.02, report=report), series)

        return walk(series, replace(PLAN, cuts=(150,), growth=0.02), learn)

    closes, changed = prices(), prices()
    changed[221:] = 0.8 * prices(volatility=0.9, seed=1)[221:]
    before, after = trained_walk(closes), trained_walk(changed)
    earlier, expired = before.rows <= 220, before.rows[:, None] + PLAN.steps <= 220
    np.testing.assert_array_equal(before.premiums[:, earlier], after.premiums[:, earlier])
    np.testing.assert_array_equal(before.moneyness[earlier], after.moneyness[earlier])
    np.testing.assert_array_equal(before.costs[:, expired], after.costs[:, expired])
    assert (before.premiums[:, ~earlier] != after.premiums[:, ~earlier]).all()


def test_progress_only_rises_and_names_its_stage():
    series, told = Series.regular(prices(), YEAR), []

    def learn(cut, report):
        report("paths", 0.5)
        return Refit(Flat(0.3), series)

    walk(series, PLAN, learn, lambda *each: told.append(each))
    stages, shares = zip(*told, strict=True)
    assert list(dict.fromkeys(stages)) == ["training 1 of 2", "hedging 1 of 2", "training 2 of 2", "hedging 2 of 2"]
    assert list(shares) == sorted(shares)
    assert 0.99 < shares[-1] <= 1


def test_a_weekly_sale_that_falls_on_a_filled_in_weekend_waits_for_monday():
    filled = prices().reshape(-1, 5)[:, [0, 1, 2, 3, 4, 4, 4]].ravel()
    trades = flat_walk(Series(filled, np.ones(len(filled) - 1), 365, 0.0), replace(PLAN, cuts=(103, 200), every=7))
    assert trades.rows.tolist() == list(range(105, len(filled) - 1, 7))
