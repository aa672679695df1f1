import numpy as np
import pytest

from models.markets import GBM, GLV
from models.series import Series
from models.spliced.training import train_dynamics


def learned_fraction(market, years, state):
    series = Series.regular(market.simulate(252 * years, 1 / 252, seed=1), 252, market.rate)
    dynamics = train_dynamics(series, state=state)
    return series.prices, dynamics.fraction(dynamics.states(series))


def test_the_policy_nears_theorem_1_where_the_best_fraction_varies():
    spots, fraction = learned_fraction(GLV, 400, "level")
    # Outside these prices the market's volatility jumps, and its best fraction would break the bound on leverage.
    smooth = (spots > 0.65) & (spots < 1.3)
    spots, fraction = spots[smooth], fraction[smooth]
    variance, best = GLV.volatility(spots) ** 2, GLV.optimal_fraction(spots)
    # Expected log growth falls short of the optimum by variance x (fraction - best)^2 / 2.
    assert np.mean(variance * (fraction - best) ** 2) < 0.15 * np.mean(variance * best**2)


def test_the_policy_nears_theorem_1_under_constant_volatility():
    spots, fraction = learned_fraction(GBM, 400, "constant")
    # The drift of 400 years has a standard error of 0.2 in the fraction.
    assert fraction[0] == pytest.approx(GBM.optimal_fraction(spots[:1])[0], abs=0.45)


def test_ten_years_of_drift_are_trusted_by_about_half(index_model, index_series):
    returns = index_series.excess_returns
    dynamics = train_dynamics(index_series, state="constant")
    fraction = dynamics.fraction(np.zeros((1, 1)))[0]
    assert 0.4 < fraction / (returns.mean() / np.mean(returns**2)) < 0.55


def test_wealth_follows_the_policy_and_never_loses_over_half_in_a_step(index_model, index_series):
    fraction, wealth, kernel = index_model.policy_path(index_series)
    gains, riskless = index_series.prices[1:] / index_series.prices[:-1] - 1, np.expm1(0.02 / 252)
    np.testing.assert_allclose(wealth[1:] / wealth[:-1], 1 + riskless + fraction[:-1] * (gains - riskless))
    np.testing.assert_allclose(wealth * kernel, 1)
    assert (wealth[1:] / wealth[:-1]).min() >= 0.5


def test_the_policy_curve_passes_through_todays_fraction(index_model, index_series):
    spots, fractions = index_model.policy_curve(index_series)
    today = np.interp(index_series.prices[-1], spots, fractions)
    assert today == pytest.approx(index_model.policy_path(index_series)[0][-1])
