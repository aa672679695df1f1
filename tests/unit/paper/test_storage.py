"""Format 1, written out in full. A change that fails these tests would misread stored versions."""

import numpy as np
import pytest

from models.paper.model import PaperModel, ValueNetwork
from models.paper.settings import PaperSettings

SHAPE = {"kind": "fully_connected", "activation": "relu", "depth": 1, "width": 4}
# This network gives 4 max(x, 0).
LAYERS = {
    "layers.0": np.ones((1, 4)),
    "layers.1": np.zeros((1, 4)),
    "layers.2": np.ones((4, 1)),
    "layers.3": np.zeros((1, 1)),
}


def test_a_policy_of_format_1_opens_and_is_written_back_the_same():
    header = {
        "format": 1,
        "settings": PaperSettings().model_dump(mode="json"),
        "shape": SHAPE,
        "policy": {"lowest": 1, "highest": np.e**2, "log_mean": 0.5, "log_deviation": 0.25, "leverage": 3},
        "horizon_steps": 26,
        "moves": 2520,
        "step_deviation": 0.01,
    }
    tensors = LAYERS | {"price_quantiles": np.array([1, 2, np.e**2])}
    model = PaperModel.restore(tensors, header)
    assert model.policy(np.exp([0, 1, 2, 3])) == pytest.approx([0, 24, 72, 72])
    np.testing.assert_equal((model.tensors(), model.header()), (tensors, header))


def test_a_value_network_of_format_1_opens_and_is_written_back_the_same():
    header = {
        "format": 1,
        "shape": SHAPE,
        "scaling": {"spot_centre": 100, "spot_unit": 10, "value_centre": -1, "value_unit": 2},
        "steps": 21,
        "spans_time": False,
        "step_deviation": 0.01,
    }
    tensors = LAYERS | {"error_table": np.array([[90, 110], [1, 3]])}
    network = ValueNetwork.restore(tensors, header)
    assert network.value([90, 110], 21).tolist() == [-1, 7]  # a negative price is not hidden
    assert network.standard_error(100) == 2
    np.testing.assert_equal((network.tensors(), network.header()), (tensors, header))
