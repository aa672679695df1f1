import lets_be_rational
import numpy as np
import pytest
import QuantLib as ql

from models.numerics import black


@pytest.fixture
def cases():
    rng = np.random.default_rng(0)
    total_vol = np.exp(rng.uniform(np.log(1e-4), np.log(6), 3000))
    return np.exp(total_vol * rng.uniform(-1, 1, 3000) * rng.choice([0, 0.01, 2, 20], 3000)), total_vol


def test_values_match_quantlib(cases):
    expected = [ql.blackFormula(1 if k >= 1 else -1, k, 1.0, d) for k, d in zip(*cases, strict=True)]
    # QuantLib's normal tail is good to an absolute error only, which a strike of thousands multiplies.
    np.testing.assert_allclose(black.otm_value(*cases), expected, rtol=1e-9, atol=1e-12)


def test_inversion_recovers_the_deviation_far_into_the_wings(cases):
    moneyness, total_vol = cases
    values = [lets_be_rational.black(1.0, k, d, 1.0, 1 if k >= 1 else -1) for k, d in zip(*cases, strict=True)]
    np.testing.assert_allclose(black.implied_total_vol(values, moneyness), total_vol, rtol=1e-8)
    alone = [black.implied_total_vol([[value]], [k]) for value, k in zip(values, moneyness, strict=True)]
    np.testing.assert_allclose(alone, total_vol[:, None, None], rtol=1e-8)


@pytest.mark.parametrize(("value", "moneyness"), [(0, 1.1), (-0.01, 1), (1, 1.2), (0.9, 0.9), (np.nan, 1)])
def test_a_value_outside_its_bounds_has_no_implied_total_vol(value, moneyness):
    assert np.isnan(black.implied_total_vol(value, moneyness))


def test_an_expired_option_out_of_the_money_is_worthless():
    assert black.otm_value([0.9, 1, 1.1], 0).tolist() == [0, 0, 0]
