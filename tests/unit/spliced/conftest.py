import pytest
import torch

from models.series import Series
from models.spliced.training import train
from tests.support.histories import sp500


@pytest.fixture(scope="package", autouse=True)
def one_thread():
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


@pytest.fixture(scope="session")
def index_series():
    return Series.regular(sp500()[0], 252, carry=0.02)


@pytest.fixture(scope="session")
def index_model(index_series):
    """The S&P 500 to 2018, at full effort."""
    return train(index_series)
