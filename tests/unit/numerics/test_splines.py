import numpy as np
import pytest
from scipy.interpolate import BSpline, CubicSpline

from models.numerics.splines import Spline, cubic_basis


@pytest.mark.parametrize("size", [2, 3, 4, 30])
def test_spline_weights_are_scipy_s_spline(size):
    rng = np.random.default_rng(size)
    nodes, values = rng.uniform(0.5, 1, size).cumsum(), rng.normal(size=size)
    points = np.linspace(nodes[0], nodes[-1], 50)
    found = [Spline(nodes).weights(point) @ values for point in points]
    np.testing.assert_allclose(found, CubicSpline(nodes, values)(points), atol=1e-9)


def test_the_basis_is_scipy_s_b_splines():
    places = np.linspace(0, 1, 41)
    expected = BSpline.design_matrix(places, np.arange(-3, 9) / 5, 3).toarray()
    np.testing.assert_allclose(cubic_basis(places, 5), expected, atol=1e-14)
