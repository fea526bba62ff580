import shutil
import signal

import pytest

from tests.support.processes import CHILDREN, wait_for
from tests.support.secured import make_ready, read
from tests.support.shared_runtime import start

INSIST_S = 10

# Chromium draws its own toolbar as web pages, which costs a second for each window.
TOOLBAR = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,WebUIReloadButton,"
    "PreloadTopChromeWebUI,SpareRendererForSitePerProcess"
)
# Our --disable-features replaces Playwright's, so it repeats what that turns off on Linux.
PLAYWRIGHTS = (
    "AvoidUnnecessaryBeforeUnloadCheckSync,DestroyProfileOnBrowserClose,HttpsUpgrades,"
    "HttpsFirstBalancedModeAutoEnable,LensOverlay,MediaRouter,PaintHolding,"
    "SuppressFullscreenFromUnfocusedView,ThirdPartyStoragePartitioning,"
    "AvoidCorsURLLoaderRestartOnRedirect,OptimizationHints,NetworkTimeServiceQuerying,AimEnabled,"
    "PreconnectToSearch"
)


@pytest.hookimpl(wrapper=True)
def pytest_timeout_set_timer():
    """Have the time limit strike again, since asyncio swallows what is raised in a callback."""
    done = yield
    if left_s := signal.getitimer(signal.ITIMER_REAL)[0]:
        signal.setitimer(signal.ITIMER_REAL, left_s, INSIST_S)
    return done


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


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright  # slow to import, and few tests need it

    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium,
            args=[
                *(f"--disable-{what}" for what in quiet),
                f"--disable-features={TOOLBAR},{PLAYWRIGHTS}",
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            ],
            ignore_default_args=["--hide-scrollbars"],
        )
