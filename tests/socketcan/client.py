"""An OPC UA client that outlasts the guest's stalls, as a person would by trying again.

On a busy host the service process can stand still for a second. mekik then rightly calls its
values bad, refuses a command as late, or aborts a move.
"""

import asyncio

from asyncua.ua.uaerrors import BadNoCommunication

from hmi.opcua.connecting import Unreachable
from runtime.base.errors import Refused

PATIENCE_S = 300


async def until(probe):
    """Return what an async function gives, once that is not None."""
    async with asyncio.timeout(PATIENCE_S):
        while True:
            try:
                if (found := await probe()) is not None:
                    return found
            except (BadNoCommunication, Unreachable):
                pass
            await asyncio.sleep(0.2)


class Client:
    def __init__(self, remote):
        self.repeats = 0
        self._remote = remote

    async def signal(self, name):
        async def read():
            return (await self._remote.read(f"worm1.{name}"))[0]

        return await until(read)

    async def start(self, command, *values):
        """Return its number, or raise `Refused`."""

        async def send():
            try:
                return await self._remote.start(f"worm1.{command}", values)
            except Refused as refusal:
                if "late; send it again" not in str(refusal):
                    raise
                self.repeats += 1
                return None

        return await until(send)

    async def outcome(self, number):
        return await until(lambda: self._remote.outcome("worm1", number))

    async def finish(self, number):
        return await until(lambda: self._remote.finish("worm1", number))

    def must_repeat(self, outcome):
        stalled = "fell silent" in outcome[1]
        self.repeats += stalled
        return stalled

    async def call(self, command, *values):
        async def once():
            outcome = await self.finish(await self.start(command, *values))
            return None if self.must_repeat(outcome) else outcome

        return await until(once)

    async def do(self, command, *values):
        outcome = await self.call(command, *values)
        assert outcome[0] == "done", (command, values, outcome)
