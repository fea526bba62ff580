"""`mekik status` and `call`, which are ordinary OPC UA clients."""

import asyncio
import contextlib
import logging
import math
import os
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hmi.access.client import Login
from hmi.cli.output import NOT_AVAILABLE, Json, print_json, print_table
from hmi.cli.passwords import read_password
from hmi.cli.wear_report import print_wear
from hmi.console import say
from hmi.opcua import names
from hmi.service.wear import ranked
from runtime.base.errors import InputError, Refused, suggest
from runtime.machine.messages import HOLD_EXPIRED

if TYPE_CHECKING:
    from hmi.opcua.client import Remote, Wanted

Url = Annotated[str, typer.Option(help="The OPC UA address of a running mekik.")]
User = Annotated[
    str | None,
    typer.Option(envvar="MEKIK_USER", help="Log in. The password is asked for, or MEKIK_PASSWORD."),
]
_DEFAULT_URL = names.url(4840)


def status(
    machine: Annotated[str | None, typer.Argument(help="By default, all.")] = None,
    wear: Annotated[bool, typer.Option("--wear", help="Rank the parts by time left.")] = False,
    url: Url = _DEFAULT_URL,
    user: User = None,
    as_json: Json = False,
) -> None:
    """Show the signals and alarms of a running mekik."""

    async def show(remote: "Remote") -> int:
        known = await remote.machines()
        if machine and machine not in known:
            raise InputError(f"There is no machine {machine}. {suggest(machine, known)}")
        found = {name: await remote.status(name) for name in ([machine] if machine else known)}
        if wear:
            by_machine = [await remote.wear(name) for name in found]
            parts = ranked({name: part for own in by_machine for name, part in own.items()})
            simulated = any(item.signals[names.SIMULATED] for item in found.values())
            if as_json:
                print_json({"simulated": simulated, "wear": parts})
            else:
                print_wear(parts, simulated=simulated)
        elif as_json:
            signals = {f"{m}.{n}": v for m, item in found.items() for n, v in item.signals.items()}
            alarms = [f"{m}.{name}" for m, item in found.items() for name in item.alarms]
            lacking = [f"{m}.{name}" for m, item in found.items() for name in item.not_available]
            print_json({"signals": signals, "alarms": alarms, "not_available": lacking})
        else:
            for name, item in found.items():
                shown = item.signals | dict.fromkeys(item.not_available, NOT_AVAILABLE)
                print_table(name, ["", ""], [row for row in shown.items() if row[1] != ""])
                if item.alarms:
                    print_table(f"{name}: alarms", ["", ""], item.alarms.items())
        if silent := any(item.signals["state"] is None for item in found.values()):
            say(f"{url}: mekik's control process does not answer. See its log.", error=True)
        return silent

    _with_remote(url, user, show)


def call(
    command: Annotated[str, typer.Argument(help="Such as worm1.move_to.")],
    arguments: Annotated[list[str] | None, typer.Argument(help="7.3, or position_deg=7.3")] = None,
    url: Url = _DEFAULT_URL,
    user: User = None,
    wait: Annotated[bool, typer.Option(help="Wait until it ends. Ctrl-C then sends stop.")] = True,
    hold_s: Annotated[float, typer.Option(min=0, help="Hold a held command for this long.")] = 0.0,
    as_json: Json = False,
) -> None:
    """Send a command to a running mekik."""
    machine = command.partition(".")[0]

    async def send(remote: "Remote") -> int:
        values = _values(command, arguments or [], await remote.arguments(command))
        command_id, result, reason = None, "running", ""
        try:
            command_id = await remote.start(command, values)
            if wait:
                result, reason = await remote.finish(machine, command_id, hold_s)
        except Refused as refusal:
            result, reason = "refused", str(refusal)
        except asyncio.CancelledError:
            await remote.start(f"{machine}.stop")
            result, reason = "aborted", "stop was sent"
        if as_json:
            print_json({"command_id": command_id, "result": result, "reason": reason})
        else:
            why = reason
            if reason == HOLD_EXPIRED:
                why = f"released after {hold_s:g} s" if hold_s else f"{reason}; see --hold-s"
            say(f"{command}: {result}{f': {why}' if why else ''}")
        return result not in ("done", "running") and not (hold_s and reason == HOLD_EXPIRED)

    _with_remote(url, user, send)


def _with_remote(
    url: str, user: str | None, job: Callable[["Remote"], Coroutine[Any, Any, int]]
) -> None:
    from hmi.opcua.connecting import Unreachable, connect  # slow to import

    login = Login(user, _password(user)) if user else None

    async def run() -> int:
        async with connect(url, login) as remote:
            return await job(remote)

    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    try:
        raise typer.Exit(int(asyncio.run(run())))
    except Unreachable as error:
        say(str(error), error=True)
        raise typer.Exit(1) from None


def _password(user: str) -> str:
    if (given := os.environ.get("MEKIK_PASSWORD")) is not None:
        return given
    return read_password(f"Password of {user}: ")


def _values(
    command: str, given: list[str], wanted: dict[str, "Wanted"]
) -> list[float | str | None]:
    """Put arguments that are given by place or by name into the method's order."""
    if options := [text for text in given if text.startswith("--")]:
        raise InputError(f"There is no option {options[0]}. See mekik call --help.")
    if not sum(not argument.optional for argument in wanted.values()) <= len(given) <= len(wanted):
        takes = f"takes {', '.join(wanted)}" if wanted else "takes no arguments"
        raise InputError(f"{command} {takes}, but {len(given)} were given. Correct the call.")
    values: dict[str, float | str] = {}
    for place, text in zip(wanted, given, strict=False):
        name, equals, value = text.partition("=")
        if not equals or (wanted[place].is_text and name not in wanted):
            name, value = place, text
        if name in values:
            raise InputError(f"{name} is given twice. Give it once.")
        if name not in wanted:
            remedy = suggest(name, [known for known in wanted if known not in values])
            raise InputError(f"{command} has no further argument {name}. {remedy}")
        if not value.isprintable():
            raise InputError(f"{name} is {value!r}. Give one line of text, in UTF-8.")
        values[name] = value if wanted[name].is_text else _number(name, value)
    if missing := [name for name, w in wanted.items() if not w.optional and name not in values]:
        raise InputError(f"{command} needs the argument {missing[0]}. Add it.")
    return [values.get(name) for name in wanted]


def _number(name: str, text: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise InputError(f'{name} is "{text}". Give a number such as 7.3.')
