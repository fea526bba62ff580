"""With `insecure_read_only`, clients that cannot encrypt may read, and nobody may command."""

import asyncio

import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from tests.support.processes import PASSWORD
from tests.support.secured import (
    Secured,
    becomes,
    call,
    channel,
    light_plant,
    press_on,
    read,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")


async def test_letting_old_clients_in_makes_the_whole_server_read_only(tmp_path):
    with Secured(tmp_path, light_plant("[opcua]\ninsecure_read_only = true\n")) as runtime:
        for client in (runtime.client(None, own=None), runtime.client("maintainer")):
            async with client:
                await becomes(client, "worm1.state", "disabled")
                await press_on(client)
                with pytest.raises(bad.BadUserAccessDenied):
                    await call(client, "worm1.enable")
                assert await read(client, "worm1.command_id") == 0
        async with channel(runtime.client(own=None)) as client:
            await client.create_session()
            assert [policy.TokenType for policy in client._policy_ids] == [
                ua.UserTokenType.Anonymous
            ]
            client._policy_ids.append(ua.UserTokenPolicy("username", ua.UserTokenType.UserName))
            with pytest.raises(bad.BadSecurityChecksFailed):
                await client.activate_session("operator", PASSWORD)
        async with runtime.client("viewer"):
            await asyncio.to_thread(runtime.stop)
        await runtime.audited(r"viewer at \S+\|log out\|mekik ended.*")
