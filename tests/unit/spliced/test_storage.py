"""Formats 1 and 2, written out in full. A change that fails these tests would misread stored versions."""

from dataclasses import fields

import numpy as np
import pytest

from models.numerics.black import otm_value
from models.series import Series
from models.spliced.model import SplicedModel
from models.spliced.storage import STORED_NAMES

HEADER = {"format": 1, "state": "volatility", "max_steps": 567.0, "value_error": 0.01}
FEATURES = 9
STORED = {
    "dynamics.scale.reference": [100],
    "dynamics.scale.drift": [0.0002],
    "dynamics.scale.unit": [0.01],
    "dynamics.scale.curve.low": [-0.5],
    "dynamics.scale.curve.high": [0.25],
    "dynamics.scale.curve.coefficients": np.full(17, np.log(2)),
    "dynamics.scale.memory.parameters": [*np.log([0.5, 0.1, 0.2, 0.3, 0.4]), -0.05, -0.01],
    "dynamics.scale.memory.first": [1.5],
    "dynamics.scale.memory.share": [0.6],
    "dynamics.scale.reverting.parameters": [np.log(0.2), np.log(0.8), -2.4, 0.2],
    "dynamics.scale.reverting.first": [2.5],
    "dynamics.scale.reverting.share": [0.3],
    "dynamics.policy.bound": [0.1],
    "dynamics.policy.base": [0.2],
    "dynamics.policy.inner": np.tile([0, 0, 1], (6, 1)),
    "dynamics.policy.outer": np.full(6, 0.05),
    "dynamics.policy.low": [0.01],
    "dynamics.policy.high": [0.09],
    "dynamics.shocks": [-1.5, 0.5, 1],
    "dynamics.steps_per_year": [252],
    "dynamics.centre": np.zeros(FEATURES),
    "dynamics.spread": np.full(FEATURES, 2),
    "value.rungs": [1, 10],
    "value.first": np.zeros((FEATURES + 2, 32)),
    "value.second": np.zeros((33, 32)),
    "value.last": np.vstack([np.zeros((32 + FEATURES + 1, 26)), np.log([4e-4] * 13 + [1e-4] * 13)]),
    "value.lowest": np.full(FEATURES + 1, -3),
    "value.highest": np.full(FEATURES + 1, 3),
    "bands.positions": [-0.5, 0.25],
    "bands.steps": [1, 100],
    "bands.variances": np.full((2, 3, 2), 0.01),
}
TENSORS = {name: np.array(values, dtype=float) for name, values in STORED.items()}
EWMA_OF_FORMAT_2 = {
    "parameters": [*np.log([0.5, 0.2, 0.3, 0.5]), -0.05, -0.01],
    "half_lives": [1, 2, 4, 1, 2],
    "large_surprise": [2],
    "outlooks": [[0.5, 0.5, 0], [0, 1, 0], [0, 0.25, 0.75]],
    "ranges.share": [0.5],
    "ranges.scale": [2],
    "ranges.usual_ratio": [1],
    "ranges.slope": [0.6],
    "ranges.rest": [0.4],
}
TENSORS_2 = TENSORS | {
    f"dynamics.scale.memory.{name}": np.array(each, float) for name, each in EWMA_OF_FORMAT_2.items()
}
# One close that is four local units up, with a range of three.
STEP = Series(100 * np.exp([0, 0.0802]), np.ones(1), 252, bars=np.array([[1, 1, 1], [1, 1, np.exp(-0.06 * 1.66511)]]))


def test_a_model_is_stored_under_the_names_that_it_was_read_from():
    stored = TENSORS_2 | {"dynamics.closure_power": np.array([0.3]), "dynamics.price_limit": np.array([0.1])}
    model = SplicedModel.restore(stored, HEADER | {"format": 2})
    np.testing.assert_equal(model.tensors(), stored)
    assert (model.closure_power, model.dynamics.price_limit) == (0.3, 0.1)
    assert model.header() == HEADER | {"format": 2}


def test_format_1_takes_in_a_close_as_it_did_and_ignores_its_bar():
    rates, move = 1 - 0.5 ** (1 / np.array([4, 12, 70, 500, 4, 25])), 4 / (1 + (4 / 5) ** 4) ** (1 / 8)
    expected = (1 - rates) * [1.5, 1.5, 1.5, 1.5, 0, 0] + rates * move ** np.array([2, 2, 2, 2, 1, 1])
    np.testing.assert_allclose(SplicedModel.restore(TENSORS, HEADER).states(STEP)[1, 1:7], expected)


def test_format_2_takes_in_a_close_with_its_range():
    volatility = SplicedModel.restore(TENSORS_2, HEADER | {"format": 2}).dynamics.volatility
    rates, square = 1 - 0.5 ** (1 / np.array([1, 2, 4, 1, 2])), 0.5 * 4**2 + 0.5 * 2 * 3**2
    tempering = (1 + (square / 25) ** 2 + (square / (2**2 * 1.51)) ** 2) ** (-1 / 8)
    expected = (1 - rates) * [1.5, 1.5, 1.5, 0, 0] + rates * ([square * tempering**2] * 3 + [4 * tempering] * 2)
    np.testing.assert_allclose(volatility.states(STEP)[1:6, 1], expected, rtol=1e-5)
    np.testing.assert_allclose(volatility.ewma.describe(np.array([1.0, 3, 7, 0, 0]))[:3], np.log([2.01, 3.01, 6.01]))


def test_the_stored_numbers_keep_their_meaning():
    model, state = SplicedModel.restore(TENSORS, HEADER), np.array([[0.0, 1, 2, 3, 4, 0, 0, 5]])
    variance = 0.1 + 0.6 * (0.5 + np.sqrt(0.1 + 0.4 + 0.9 + 1.6)) ** 2 + 0.3 * (0.2 + 0.8 * 5)
    sigma = 0.01 * 2 * np.sqrt(variance)
    assert model.dynamics.sigma(state) == pytest.approx(sigma)
    assert model.dynamics.features(state)[0, 0] == pytest.approx(np.log(sigma) / 2)
    assert model.dynamics.fraction(state) == pytest.approx(0.1 * np.tanh(0.2 + 0.3 * np.tanh(1)) / sigma)
    assert model.dynamics.carry == pytest.approx(0.0002 * 252)
    steps, at_the_money = np.array([6.0]), np.ones((1, 1))
    assert model.otm_values(state, steps, np.zeros(1), at_the_money) == pytest.approx(otm_value([[1]], 0.03))
    assert model.vol_band(state[0], steps, at_the_money, at_the_money)[1] == pytest.approx(np.exp(0.1645))


@pytest.mark.parametrize("kind", STORED_NAMES)
def test_every_field_has_a_stored_name(kind):
    assert list(STORED_NAMES[kind]) == [field.name for field in fields(kind)]
