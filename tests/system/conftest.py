import contextlib
import signal

import pytest

from tests.support.panel import TOUCH_SCREEN, Panel
from tests.support.processes import CHILDREN, wait_for
from tests.support.secured import make_ready, read
from tests.support.shared_runtime import start


def signal_children(process, number):
    for child in CHILDREN:
        process.kill(child, number)


def run_for(process, seconds):
    end_s = process.ask_twin().time_s + seconds
    wait_for(lambda: process.ask_twin().time_s >= end_s)


@pytest.fixture(scope="session")
def _started(tmp_path_factory):
    with start(tmp_path_factory.mktemp("shared")) as process:
        yield process


@pytest.fixture(scope="module")
def shared_runtime(_started):
    """Between the files that use it, it is suspended, and takes no processor time."""
    signal_children(_started, signal.SIGCONT)
    run_for(_started, 0.2)
    wait_for(lambda: _started.metrics()["mekik_control_up", "worm1"])
    yield _started
    violations = _started.ask_twin().violations
    signal_children(_started, signal.SIGSTOP)
    assert violations == []


@pytest.fixture
def runtime(shared_runtime):
    """A secured worm axis, as the test before has left it, but for injected faults."""
    process, since = shared_runtime, len(shared_runtime.log)
    process.skip_audit_so_far()
    yield process
    for fault in process.ask_twin(controls_of="worm1").controls.faults:
        if fault.active:
            process.twin(clear=fault.name)
            run_for(process, 0.2)
            wait_for(lambda: not process.metrics()["mekik_state", "worm1", "tripping"])
    assert "Traceback" not in process.log[since:]


@pytest.fixture
async def client(runtime):
    """A maintainer's OPC UA session, with the axis enabled."""
    async with runtime.client("maintainer") as connected:
        await make_ready(connected)
        yield connected


@pytest.fixture
async def at_rest(runtime):
    """The machine is enabled, so any command that got through would move it. None may."""
    async with runtime.client() as operator:
        await make_ready(operator)
        before = await read(operator, "worm1.command_id"), runtime.twin()["worm1.position_deg"]
        yield operator
        assert await read(operator, "worm1.command_id") == before[0]
        assert runtime.twin()["worm1.position_deg"] == pytest.approx(before[1], abs=0.002)


@pytest.fixture
def open_panel(browser):
    """A complaint in the console fails the test, unless the test has taken it."""
    opened = []

    def open_one(url, user=None, viewport=TOUCH_SCREEN, **options):
        context = stack.enter_context(browser.new_context(viewport=viewport, **options))
        opened.append(panel := Panel(context, url))
        if user:
            panel.log_in(user)
        panel.page.locator(".shell:not(.stale), .log-in" if not user else ".shell").wait_for()
        return panel

    with contextlib.ExitStack() as stack:
        yield open_one
    assert [text for panel in opened for text in panel.complaints] == []
