import numpy as np
import pytest

from models.markets import CIR, GARCH, GBM, GLV, MARKETS, PAPER_STEP_YEARS, PAPER_STEPS, GjrGarch
from models.numerics.black import implied_total_vol

STRIKES = np.array([0.9, 1.0, 1.1])
YEARS = PAPER_STEPS * PAPER_STEP_YEARS


def true_volatilities(market, history):
    prices = market.otm_prices(history, history[-1] * STRIKES, PAPER_STEPS, PAPER_STEP_YEARS)
    return implied_total_vol(prices / history[-1], STRIKES * np.exp(-market.rate * YEARS)) / np.sqrt(YEARS)


@pytest.mark.parametrize("market", MARKETS.values(), ids=MARKETS)
def test_a_history_starts_at_one_and_depends_on_its_seed_alone(market):
    first, again, other = (market.simulate(500, 1 / 252, seed) for seed in (1, 1, 2))
    assert first.shape == (501,)
    assert first[0] == 1
    assert (first > 0).all()
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("market", [CIR, GLV, GBM], ids=["cir", "glv", "gbm"])
def test_the_tabulated_history_follows_the_plain_scheme(market):
    plain = market.paths(np.ones(1), 100, PAPER_STEP_YEARS, seed=3)[0]
    # The table rounds the log price to 1e-4.
    assert market.simulate(100, PAPER_STEP_YEARS, seed=3) == pytest.approx(plain, rel=3e-4)


def test_cir_paths_have_the_known_mean_and_variance():
    finals = CIR.paths(np.ones(20_000), 10, 0.01, seed=0)[:, -1]
    decay = np.exp(-CIR.speed * 0.1)
    variance = CIR.sigma**2 / CIR.speed * (decay * (1 - decay) + CIR.level * (1 - decay) ** 2 / 2)
    # Three standard errors each.
    assert finals.mean() == pytest.approx(decay + CIR.level * (1 - decay), abs=1.4e-3)
    assert finals.var() == pytest.approx(variance, rel=0.03)


@pytest.mark.parametrize("market", [CIR, GLV], ids=["cir", "glv"])
def test_the_optimal_wealth_is_the_reciprocal_of_the_pricing_kernel(market):
    paths = market.paths(np.full(30_000, 1.04), PAPER_STEPS, PAPER_STEP_YEARS, seed=1)
    riskless = np.expm1(market.rate * PAPER_STEP_YEARS)
    excess = paths[:, 1:] / paths[:, :-1] - 1 - riskless
    wealth = (1 + riskless + market.optimal_fraction(paths[:, :-1]) * excess).prod(1)
    weighted = np.maximum(1 - paths[:, -1], 0) / wealth
    true = market.otm_prices(paths[0, :1], [1.0], PAPER_STEPS, PAPER_STEP_YEARS)
    assert weighted.mean() == pytest.approx(true.item(), abs=3 * weighted.std() / np.sqrt(len(weighted)))


def test_glv_volatility_is_flat_beyond_the_smile_and_near_it_at_the_money():
    assert GLV.volatility(np.array([0.1, 0.6, 1.33, 9.0])).tolist() == [0.667, 0.667, 0.454, 0.454]
    # At the money, by hand: 0.196 / sqrt(0.9988^2 + 0.0196 * 5.3621), less the carry's 0.1%.
    assert GLV.volatility(np.ones(1)).item() == pytest.approx(0.1865, abs=2e-4)


def test_flat_markets_have_a_flat_smile():
    history = np.array([1.0, 40.0])
    assert true_volatilities(GBM, history) == pytest.approx(GBM.sigma, abs=2e-5)
    # Simulation noise, and the slight skew of compounded normal returns.
    assert true_volatilities(GjrGarch(alpha=0, gamma=0, beta=0), history) == pytest.approx(0.25, abs=3e-3)


def test_garch_has_its_long_run_volatility_and_its_variance_explains_each_move():
    history = GARCH.simulate(200_000, PAPER_STEP_YEARS, seed=0)
    # Bursts last some 50 steps and have heavy tails, so even this sample is good to a few percent only.
    assert np.diff(np.log(history)).std() / np.sqrt(PAPER_STEP_YEARS) == pytest.approx(GARCH.sigma, rel=0.05)
    move = history[301] / history[300] * np.exp(-GARCH.rate * PAPER_STEP_YEARS) - 1
    shock = np.random.default_rng(0).standard_normal(301)[-1]
    assert move == pytest.approx(shock * np.sqrt(GARCH.variance_after(history[:301], PAPER_STEP_YEARS)))


def test_a_fall_raises_garch_volatility_more_than_a_rise():
    fall, rise = (true_volatilities(GARCH, np.array([1.0, close])) for close in (0.95, 1.05))
    assert (fall > rise + 0.02).all()
