"""How the launcher ends its tasks."""

import asyncio
import contextlib

from hmi.service import launcher


async def test_a_task_that_swallows_its_cancellation_does_not_hold_up_the_shutdown(monkeypatch):
    monkeypatch.setattr(launcher, "_INSIST_S", 0.01)

    async def stubborn():
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        await asyncio.Event().wait()

    task = asyncio.create_task(stubborn())
    await asyncio.sleep(0)
    await asyncio.wait_for(launcher.cancel([task]), 30)
    assert task.cancelled()
