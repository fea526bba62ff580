"""The demo's client. It has no rights that any other OPC UA client lacks."""

import asyncio
import contextlib
import itertools
import math
from collections.abc import Mapping

from hmi.asyncua_adapter import silence_client_logs
from hmi.console import format_value, say
from hmi.opcua.client import Remote
from hmi.opcua.connecting import Unreachable, connect
from runtime.base.errors import Refused
from runtime.machine.kinds import Example
from runtime.machine.messages import HOLD_EXPIRED

_PAUSE_S = 0.6


async def work(duties: Mapping[str, Example], url: str) -> None:
    silence_client_logs()
    try:
        async with connect(url) as remote:
            await asyncio.gather(*(_work_one(remote, name, duties[name]) for name in duties))
    except Unreachable:
        say("The demo's client has lost its connection, and leaves the machines to you.")


async def _work_one(remote: Remote, machine: str, example: Example) -> None:
    while await remote.read(f"{machine}.state") in (["starting"], [None]):  # noqa: ASYNC110
        await asyncio.sleep(_PAUSE_S)
    mine = 0
    orders: dict[str, list[str]] = {}
    with contextlib.suppress(Refused):
        for command, arguments in itertools.chain([("enable", {})], example.duty()):
            if command not in orders:
                orders[command] = list(await remote.arguments(f"{machine}.{command}"))
            if await remote.read(f"{machine}.command_id", f"{machine}.refusal") != [mine, ""]:
                break
            in_order = [arguments.get(name) for name in orders[command]]
            expected, mine = mine + 1, await remote.start(f"{machine}.{command}", in_order)
            if mine != expected:  # somebody slipped in between the look and the command
                await remote.start(f"{machine}.stop")
                break
            result, reason = await remote.finish(machine, mine, hold_s=math.inf)
            if result == "aborted" and reason != HOLD_EXPIRED:  # a busy PC can cause that
                break
            values = await remote.read(*(f"{machine}.{name}" for name in example.shown))
            given = "".join(f" {name}={format_value(value)}" for name, value in arguments.items())
            shown = ", ".join(
                f"{n} {format_value(v)}" for n, v in zip(example.shown, values, strict=True)
            )
            say(f"{f'{machine}.{command}{given}':<36} {result}: {reason or shown} (simulated)")
            await asyncio.sleep(_PAUSE_S)
    say(f"The demo's client gives way: {machine} is yours.")
