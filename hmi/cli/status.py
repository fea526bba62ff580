"""`mekik status`."""

from typing import TYPE_CHECKING, Annotated

import typer

from hmi.cli.support.options import Json
from hmi.cli.support.remote import DEFAULT_URL, Url, User, with_remote
from hmi.console import NOT_AVAILABLE, print_json, print_table, say
from hmi.opcua import names
from hmi.service.wear import Part, ranked
from runtime.base.errors import InputError, suggest
from runtime.records.remaining_life import DAY_S

if TYPE_CHECKING:
    from hmi.opcua.client import Remote


def status(
    machine: Annotated[
        str | None, typer.Argument(help="The machine to show. By default, all.")
    ] = None,
    wear: Annotated[bool, typer.Option("--wear", help="Rank the parts by remaining life.")] = False,
    url: Url = DEFAULT_URL,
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
                _print_wear(parts, simulated=simulated)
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
        if silent := any(item.signals[names.HEARTBEAT] is None for item in found.values()):
            say(f"{url}: mekik's control process does not answer. See its log.", error=True)
        return silent

    with_remote(url, user, show)


def _print_wear(parts: list[Part], *, simulated: bool) -> None:
    headings = ["part", "value", "used", "a day", "time left", "90 % interval", "change"]
    print_table("Wear" + " (simulated)" * simulated, headings, map(_wear_row, parts))


def _wear_row(part: Part) -> list[object]:
    value, used, drift = part["value"], part["used_percent"], part["drift_percent_d"]
    given = part["forecast"] == "given"
    low, left, high = (_duration(part[f"time_left{end}_s"] or 0) for end in ("_low", "", "_high"))
    return [
        part["part"],
        f"{value:.4g}" if isinstance(value, float) else value,
        None if used is None else f"{round(used)} %",
        None if drift is None else f"{drift:.2g} %",
        left if given else str(part["forecast"]).replace("_", " "),
        f"{low} to {high}" if given else "",
        "" if part["change"] == "none" else part["change"],
    ]


def _duration(seconds: float) -> str:
    days = seconds / DAY_S
    return f"{days:.0f} d" if days < 1000 else f"{days / 365.25:.1f} y"
