"""`mekik call`."""

import asyncio
import contextlib
import math
from typing import TYPE_CHECKING, Annotated

import typer

from hmi.cli.support.options import Json
from hmi.cli.support.remote import DEFAULT_URL, Url, User, with_remote
from hmi.console import print_json, say
from runtime.base.errors import InputError, Refused, suggest
from runtime.machine.messages import HOLD_EXPIRED

if TYPE_CHECKING:
    from hmi.opcua.client import MethodArgument, Remote


def call(
    command: Annotated[str, typer.Argument(help="The command, such as worm1.move_to.")],
    arguments: Annotated[
        list[str] | None, typer.Argument(help="The command's arguments: 7.3, or position_deg=7.3")
    ] = None,
    url: Url = DEFAULT_URL,
    user: User = None,
    wait: Annotated[
        bool, typer.Option(help="Wait until the command ends. Ctrl-C then sends stop.")
    ] = True,
    hold_s: Annotated[
        float, typer.Option(min=0, help="How long to hold a hold-to-run command.")
    ] = 0.0,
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

    with_remote(url, user, send)


def _values(
    command: str, given: list[str], wanted: dict[str, "MethodArgument"]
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
