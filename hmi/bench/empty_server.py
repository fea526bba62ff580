"""The baseline for Stop: a process with a bare asyncua server, and a method that does nothing."""

import asyncio
import gc
import logging
import sys

from asyncua import Server, ua

from hmi.asyncua_adapter import bound_port
from hmi.opcua import names

METHOD = ua.NodeId(ua.String("empty"), ua.Int16(1))


async def _nothing(_: ua.NodeId) -> list[ua.Variant]:
    return []


async def main() -> None:
    logging.disable(logging.WARNING)
    server = Server()
    await server.init()
    server.set_endpoint(names.url(0))
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    await server.nodes.objects.add_method(METHOD, "1:empty", _nothing, [], [])
    gc.freeze()
    async with server:
        print(names.url(bound_port(server)), flush=True)
        await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(main())
