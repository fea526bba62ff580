import asyncio
import contextlib
import gc
import os
import shutil
from functools import partial
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support.copying import booting, copy_after
from tests.support.rig import Lift, Mill, Shuttle, Worm

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.sim.machines")  # for the checks that its test files share

ACCEPT_LIMIT_S = 3600


def _is_sweep_at_a_long_cycle(item):
    given = item.callspec.params if hasattr(item, "callspec") else {}
    return item.get_closest_marker("accept") and given.get("rig_cycle_ms", 4) != 4


def pytest_addoption(parser):
    parser.addoption(
        "--first-cases",
        action="store_true",
        help="Of a parametrized test, run only the first case.",
    )


@pytest.hookimpl(trylast=True)  # after -m has chosen
def pytest_collection_modifyitems(config, items):
    if config.getoption("--first-cases"):
        first = {item.nodeid.partition("[")[0]: item for item in reversed(items)}
        config.hook.pytest_deselected(items=list(set(items) - set(first.values())))
        items[:] = [item for item in items if first[item.nodeid.partition("[")[0]] is item]
    items[:] = [item for item in items if not _is_sweep_at_a_long_cycle(item)]
    for item in items:
        if item.get_closest_marker("accept"):
            item.add_marker(pytest.mark.timeout(ACCEPT_LIMIT_S))


def pytest_collection_finish():
    """Building a twin makes so many objects that the collector would walk all modules each time."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_sessionfinish():
    gc.unfreeze()  # or ruckig would report its objects as leaked


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip fails under CI: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session", autouse=True)
def _own_home(tmp_path_factory):
    """Keeps the clients' certificates out of the real one, and its settings out of the tests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CONFIG_HOME", str(tmp_path_factory.mktemp("config")))
        for name in ("MEKIK_USER", "MEKIK_PASSWORD", "MEKIK_DATA_DIR"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared, which holds the vendors' device files, is absent")
    return folder


@pytest.fixture(scope="session")
def npm_packages():
    folder = Path(__file__).parent / "scada/node_modules"
    if not (shutil.which("node") and folder.is_dir()):
        pytest.skip("Node is absent, or `make test` has not installed tests/scada with npm")
    return folder


@pytest.fixture
def rig_cycle_ms():
    """The example's own, unless the test is marked `at_cycle`."""


@pytest.fixture
def make(rig_cycle_ms):
    """Builds rigs. A violation fails the test, unless the test has taken it.

    With `after=function`, the rig is a copy of one on which that function has been run.
    """
    made, cycle = [], {"cycle_ms": rig_cycle_ms} if rig_cycle_ms else {}

    def build(sort, *args, after=None, **kwargs):
        recipe = partial(sort, *args, **cycle | kwargs)
        made.append(stack.enter_context(copy_after(recipe, after) if after else recipe()))
        return made[-1]

    with contextlib.ExitStack() as stack:
        yield build
        for rig in made:
            assert rig.take_violations() == []


@pytest.fixture
def make_worm(make):
    return partial(make, Worm)


@pytest.fixture(params=["shuttle", "shuttle_crank"])
def make_shuttle(request, make):
    """Builds each example in turn, in a lane of four places unless the test says otherwise."""
    return partial(make, Shuttle, request.param, lane__length_m=6.5)


@pytest.fixture
def make_clutch_shuttle(make):
    return partial(make, Shuttle, "shuttle", lane__length_m=6.5)


@pytest.fixture
def make_platform(make):
    return partial(make, Lift, "screw_platform")


@pytest.fixture
def make_scissor(make):
    return partial(make, Lift, "scissor_lift")


@pytest.fixture
def make_mill(make):
    return partial(make, Mill)


@pytest.fixture
def worm(make_worm):
    """The example, enabled."""
    return make_worm(after=booting)


@pytest.fixture
async def no_leaked_tasks():
    before = asyncio.all_tasks()
    yield
    assert asyncio.all_tasks() - before - {asyncio.current_task()} == set()
