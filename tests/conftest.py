import os

import pytest

from app.processes import ONE_BLAS_THREAD

# As in the service, and before NumPy loads: on more threads its sums round differently from a worker's.
os.environ.update(ONE_BLAS_THREAD)
pytest.register_assert_rewrite("tests.support")

from app.demo import DEMO_SYMBOL, load_demo  # noqa: E402
from app.settings import Settings  # noqa: E402
from tests.support.faults import opened  # noqa: E402
from tests.support.histories import sp500  # noqa: E402
from tests.support.postgres import Cluster  # noqa: E402
from tests.support.service import Service, new_symbol  # noqa: E402

# The browser, the command line, reading files and pricing do not depend on the database. Networks are stored and read
# on PostgreSQL by the tests of fairness, of the paper's quotes and of stored releases.
SQLITE_ONLY = (
    "test_page",
    "test_cli",
    "test_main_job",
    "test_contracts",
    "test_engines",
    "test_behaviour_warnings",
    "test_bars",
    "test_five_years",
    "test_price_files",
)


def pytest_addoption(parser):
    parser.addoption("--postgres", action="store_true", help="Run the store, job and API tests on PostgreSQL.")
    parser.addoption(
        "--without-torch", action="append", default=[], metavar="VENV", help="Also start the service from this one."
    )


def pytest_configure(config):
    config.addinivalue_line("markers", "postgres_only: runs only with --postgres")
    config.addinivalue_line("markers", "sqlite_only: gains nothing from a second run with --postgres")


def pytest_generate_tests(metafunc):
    if "torchless_environment" in metafunc.fixturenames:
        metafunc.parametrize("torchless_environment", metafunc.config.getoption("without_torch"))


def pytest_collection_modifyitems(config, items):
    def wanted(item):
        if "torchless_environment" in item.fixturenames and not config.getoption("without_torch"):
            return False
        if item.get_closest_marker("postgres_only"):
            return config.getoption("postgres")
        if not config.getoption("postgres"):
            return True
        once_is_enough = item.path.name.startswith(SQLITE_ONLY) or item.get_closest_marker("sqlite_only")
        return "new_database_url" in item.fixturenames and not once_is_enough

    config.hook.pytest_deselected(items=[item for item in items if not wanted(item)])
    items[:] = filter(wanted, items)


@pytest.fixture(scope="session")
def cluster():
    with Cluster() as running:
        yield running


@pytest.fixture(scope="session")
def new_database_url(request):
    """Gives the URL of an empty database at each call. None stands for SQLite in the service's own folder."""
    return request.getfixturevalue("cluster").new_database_url if request.config.getoption("postgres") else lambda: None


@pytest.fixture(scope="session")
def service(tmp_path_factory, new_database_url):
    """One server with its worker, shared by every test that needs no process of its own."""
    with Service(tmp_path_factory.mktemp("service"), database_url=new_database_url()) as running:
        yield running


@pytest.fixture(scope="session")
def api(service):
    return service.api


@pytest.fixture(scope="session")
def idle_api(tmp_path_factory, new_database_url):
    """A server with no worker, so that its jobs stay queued."""
    with Service(tmp_path_factory.mktemp("idle"), database_url=new_database_url(), worker=False) as running:
        yield running.api


@pytest.fixture
def symbol():
    return new_symbol()


@pytest.fixture(scope="session")
def trained(api):
    """The S&P 500 with one version, a rate of 3% and a yield of 1%. Tests must not change it."""
    api.upload("SPX", *sp500(), rate=0.03, dividend_yield=0.01)
    api.train("SPX")
    return "SPX"


@pytest.fixture(scope="session")
def demo(service):
    """The demo's underlying, loaded as `serve --demo` does, and trained. Tests must not change it."""
    with opened(service) as database:
        load_demo(database, Settings())
    service.api.quote(DEMO_SYMBOL, wait=180)
    return DEMO_SYMBOL
