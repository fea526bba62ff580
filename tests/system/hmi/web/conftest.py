import contextlib

import pytest

from tests.support.panel import TOUCH_SCREEN, Panel


@contextlib.contextmanager
def opened(browser, url, user=None, viewport=TOUCH_SCREEN, **options):
    """A complaint in the console fails the test, unless the test has taken it."""
    with browser.new_context(viewport=viewport, **options) as context:
        panel = Panel(context, url)
        if user:
            panel.log_in(user)
        panel.page.locator(".shell" if user else ".shell:not(.stale), .log-in").wait_for()
        yield panel
    assert panel.complaints == []


@pytest.fixture
def open_panel(browser):
    with contextlib.ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(opened(browser, *args, **options))


@pytest.fixture(scope="module")
def _operators_panel(browser, shared_runtime):
    with opened(browser, shared_runtime.panel_url, "operator", has_touch=True) as panel:
        yield panel


@pytest.fixture
def panel(_operators_panel, runtime):
    """An operator's page that the tests of a file share, since a new one takes seconds."""
    yield _operators_panel
    _operators_panel.page.mouse.up()
    _operators_panel.go("overview")
    complaints = _operators_panel.complaints.copy()
    _operators_panel.complaints.clear()
    assert complaints == []
