import pytest

from tests.browser import CHROMIUM, chromium, tab


# Not for the whole session: Playwright runs an event loop, beside which no async test can.
@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs Chromium")
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """Far from the area's time zone, which the page must show all the same."""
    with tab(browser, timezone_id="America/Los_Angeles") as opened:
        yield opened
