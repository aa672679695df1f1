import numpy as np
import pytest
from scipy.special import ndtri

from models.numerics.black import density, otm_value
from models.spliced.surface.law import SLOPES, Law, slope_basis
from models.spliced.surface.lorenz import RANKS, SIZE, lorenz_curve, quadrature

STRIKES = np.exp(np.linspace(-2, 2, 801))[None]
Z, SPACING = np.linspace(-9, 9, 36_001, retstep=True)


def random_slopes(seed):
    rng = np.random.default_rng(seed)
    return np.exp(rng.uniform(-5, 0) + rng.normal(0, 0.6, (1, SLOPES)))


def quantiles(slopes):
    finals = np.exp(np.cumsum(slope_basis(Z) @ slopes) * SPACING)
    return finals / (finals @ density(Z) * SPACING)


def calls(slopes):
    return Law(slopes).otm_values(STRIKES) + np.maximum(1 - STRIKES, 0)


@pytest.mark.parametrize("total_vol", [1e-4, 0.05, 0.4, 3.0])
def test_equal_slopes_give_blacks_formula_far_into_the_wings(total_vol):
    strikes = np.exp(total_vol * np.linspace(-9, 9, 37))[None]
    values = Law(np.full((1, SLOPES), total_vol)).otm_values(strikes)
    np.testing.assert_allclose(values, otm_value(strikes, total_vol), rtol=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_any_slopes_are_free_of_arbitrage_in_strike(seed):
    in_strike = np.diff(calls(random_slopes(seed))) / np.diff(STRIKES)
    assert -1 - 1e-11 <= in_strike.min() <= in_strike.max() <= 1e-11
    assert np.diff(in_strike).min() >= -1e-11


@pytest.mark.parametrize("seed", range(25))
def test_raising_any_slopes_raises_every_price(seed):
    rng, slopes = np.random.default_rng(seed), random_slopes(seed)
    later = slopes * (1 + rng.exponential(1, SLOPES) * (rng.random(SLOPES) < 0.3))
    assert (calls(later) - calls(slopes)).min() >= -1e-14


def test_prices_match_plain_integration_of_the_quantile_function():
    slopes = np.linspace(0.5, 0.1, SLOPES)
    expected = np.maximum(quantiles(slopes) - STRIKES[0, ::40, None], 0) @ density(Z) * SPACING
    # The law holds the slope constant over sixteenths of a standard deviation.
    np.testing.assert_allclose(calls(slopes[None])[0, ::40], expected, atol=3e-5)


def test_laws_in_a_batch_are_those_taken_one_at_a_time():
    slopes = np.vstack([random_slopes(1), np.zeros(SLOPES), random_slopes(2)])
    together = Law(slopes).otm_values(STRIKES.repeat(3, axis=0))
    np.testing.assert_allclose(together, [Law(each[None]).otm_values(STRIKES)[0] for each in slopes], rtol=1e-9)


def test_no_time_left_means_no_time_value():
    law, strikes = Law(np.zeros((1, SLOPES))), np.array([[0.5, 1.0, 2.0]])
    assert law.otm_values(strikes).tolist() == [[0, 0, 0]]


def test_the_quadrature_gives_the_lorenz_curve_of_a_sample_from_the_law():
    slopes, rule = np.linspace(0.6, 0.2, SLOPES), quadrature()
    draws = (np.arange(SIZE) + (np.arange(400)[:, None] + 0.5) / 400) / SIZE
    gains = np.interp(ndtri(draws), Z, quantiles(slopes)) - 1
    expected = rule.curve(slopes)
    # The quadrature allows for sorting noise, which a fully stratified sample lacks. It matters in the last few ranks.
    inner = (RANKS > 10) & (RANKS < SIZE - 10)
    np.testing.assert_allclose(lorenz_curve(gains, gains).mean(0)[inner], expected[inner], rtol=0.004)
