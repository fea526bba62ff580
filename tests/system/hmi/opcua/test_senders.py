"""What becomes of a command whose sender is lost, is late, or is somebody else."""

import asyncio
from datetime import timedelta

import pytest
from asyncua.ua import uaerrors as bad

from tests.support.processes import until
from tests.support.secured import (
    becomes,
    call,
    drop,
    make_ready,
    read,
    write,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")


async def test_a_move_goes_on_when_its_client_is_lost_in_the_middle_of_the_call(runtime):
    async with runtime.client() as watcher:
        await make_ready(watcher)
        await (lost := runtime.client()).connect()
        calling = asyncio.create_task(call(lost, "worm1.move_to", -4.0))
        await until(lambda: lost.uaclient.protocol._callbackmap or calling.done())
        lost.uaclient.protocol.transport.write_eof()
        await runtime.audited(r'.*worm1.move_to\|{"position_deg":-4.0}\|done\|')
        await asyncio.gather(calling, drop(lost), return_exceptions=True)
    assert runtime.twin()["worm1.position_deg"] == pytest.approx(-4, abs=0.002)


async def test_only_its_sender_can_renew_a_held_command(runtime):
    async with runtime.client() as first, runtime.client() as second:
        await make_ready(first)
        jog = await call(first, "worm1.jog", 0.1)
        own, other = await asyncio.gather(
            *(call(client, "worm1.renew", jog) for client in (first, second)),
            return_exceptions=True,
        )
        assert (own, type(other)) == (jog, bad.BadInvalidState)
        await becomes(first, "worm1.command_reason", "it was not renewed in time")


async def test_a_command_that_was_held_up_on_its_way_is_refused(runtime, at_rest):
    async with runtime.client() as client:
        protocol = client.uaclient.protocol
        stamp = protocol._setup_request_header

        def stamp_as_of_long_ago(header, *arguments, **keywords):
            stamp(header, *arguments, **keywords)
            header.Timestamp -= timedelta(seconds=10)

        await write(client, "worm1.commands.move_to.position_deg", 90.0)
        await write(client, "worm1.commands.move_to.trigger", False)
        protocol._setup_request_header = stamp_as_of_long_ago
        for attempt in (
            lambda: call(client, "worm1.move_to", 90.0),
            lambda: write(client, "worm1.commands.move_to.trigger", True),
        ):
            with pytest.raises(bad.BadInvalidState):
                await attempt()
        assert "late; send it again" in await read(at_rest, "worm1.refusal")
