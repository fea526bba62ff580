"""Reaching a running mekik as an ordinary OPC UA client, for `status` and `call`."""

import asyncio
import os
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hmi.access.client import Login
from hmi.cli.support.passwords import read_password
from hmi.console import say
from hmi.opcua import names

if TYPE_CHECKING:
    from hmi.opcua.client import Remote

Url = Annotated[str, typer.Option(help="The OPC UA address of a running mekik.")]
User = Annotated[
    str | None,
    typer.Option(envvar="MEKIK_USER", help="Log in. The password is asked for, or MEKIK_PASSWORD."),
]
DEFAULT_URL = names.url(4840)


def with_remote(
    url: str, user: str | None, job: Callable[["Remote"], Coroutine[Any, Any, int]]
) -> None:
    from hmi.asyncua_adapter import silence_client_logs  # asyncua is slow to import
    from hmi.opcua.connecting import Unreachable, connect

    login = Login(user, _password(user)) if user else None

    async def run() -> int:
        async with connect(url, login) as remote:
            return await job(remote)

    silence_client_logs()
    try:
        raise typer.Exit(int(asyncio.run(run())))
    except Unreachable as error:
        say(str(error), error=True)
        raise typer.Exit(1) from None


def _password(user: str) -> str:
    if (given := os.environ.get("MEKIK_PASSWORD")) is not None:
        return given
    return read_password(f"Password of {user}: ")
