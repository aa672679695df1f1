import pytest

from tests.support.browser import Visit, chromium


# Not for the whole session: Playwright keeps an event loop running, which would break later tests that start their own.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser, service):
    """A tab on the shared service. The test fails on any console error or outside request."""
    tab = Visit(browser, service.url)
    yield tab
    tab.close()
