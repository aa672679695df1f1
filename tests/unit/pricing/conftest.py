import pytest

from models.series import Series
from tests.support.contracts import normal_history
from tests.support.histories import sp500
from tests.support.pricing import YEAR, InMemory


@pytest.fixture(scope="session")
def flat():
    """A constant volatility of 25%, at the effort that ships."""
    return InMemory(Series.regular(normal_history(50_000, 0.25 / YEAR**0.5), YEAR), "constant")


@pytest.fixture(scope="session")
def index():
    """The S&P 500, at the effort that ships."""
    return InMemory(Series.regular(sp500()[0], YEAR, 0.03))
