import asyncio
import contextlib
import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.rig import Worm

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"A skip fails under CI: {report.longrepr[2]}"
    return report


@pytest.fixture
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("../shared, which holds the vendors' device files, is absent")
    return folder


@pytest.fixture
def make_worm():
    """Builds example axes. A violation fails the test, unless the test has taken it."""
    made = []

    def make(*args, **kwargs):
        made.append(stack.enter_context(Worm(*args, **kwargs)))
        return made[-1]

    with contextlib.ExitStack() as stack:
        yield make
        for worm in made:
            assert worm.take_violations() == []


@pytest.fixture
def worm(make_worm):
    """The example, enabled."""
    return make_worm()


@pytest.fixture
async def no_leaked_tasks():
    before = asyncio.all_tasks()
    yield
    assert asyncio.all_tasks() - before - {asyncio.current_task()} == set()
