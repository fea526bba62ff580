"""What the plant is, and how it stands now."""

import time
from importlib.metadata import version
from typing import Any

from aiohttp import web

from hmi.access.roles import Caller
from hmi.service.alarms import Listing
from hmi.web.backend import BACKEND, Backend, answer
from hmi.web.log_in import caller_of
from runtime.cycle.protocol import LATENESS_BOUNDS_S, Snapshot
from runtime.machine.declaration import Argument, Command, Declaration, Signal
from runtime.machine.kinds import load_kind
from runtime.machine.messages import Interlocks
from runtime.machine.standard import base_for
from runtime.machine.units import SYMBOLS
from runtime.records.calendar import wall_clock

Plain = dict[str, Any]
_NONE_KNOWN = Interlocks({}, "", "")

routes = web.RouteTableDef()


@routes.get("/api/plant")
async def _plant(request: web.Request) -> web.Response:
    return answer(describe(request.app[BACKEND]))


@routes.get("/api/state")
async def _state(request: web.Request) -> web.Response:
    return answer(state_for(caller_of(request), request.app[BACKEND]))


def describe(backend: Backend) -> Plain:
    plant = backend.plant
    buses: Plain = {n: {"bitrate": bus.bitrate, "devices": []} for n, bus in plant.buses.items()}
    for machine, settings in plant.machines.items():
        for key, bus, device in settings.devices():
            buses[bus]["devices"].append({"node_id": device.node, "machine": machine, "name": key})
    return {
        "version": version("mekik"),
        "simulated": backend.historian.simulated,
        "self_working": backend.self_working,
        "cycle_s": plant.cycle_s,
        "lateness_bounds_s": LATENESS_BOUNDS_S,
        "units": SYMBOLS,
        "buses": buses,
        "machines": [_machine(backend, name) for name in plant.machines],
    }


def state_for(caller: Caller, backend: Backend) -> Plain:
    """Without the control process it has no values, rather than their last ones."""
    snapshot = backend.link.current
    state: Plain = {
        "time_s": time.monotonic(),
        "at": wall_clock(),
        "control_up": snapshot is not None,
        "alarms": [_listing(x, snapshot) for x in backend.alarms.listings.values() if x.listed],
        "machines": {},
        "cycle": snapshot and snapshot.timing,
        "buses": snapshot.buses if snapshot else {},
    }
    if snapshot:
        for name, status in snapshot.machines.items():
            interlocks = snapshot.interlocks.get(name, _NONE_KNOWN)
            blocked = _blocked(caller, backend.declarations[name], interlocks)
            state["machines"][name] = {
                "signals": status.signals,
                "not_available": status.not_available,
                "blocked": blocked,
            }
    return state


def _blocked(caller: Caller, declaration: Declaration, interlocks: Interlocks) -> dict[str, str]:
    barred, blocked = interlocks.local if caller.local else interlocks.remote, {}
    for command in declaration.commands:
        lack = caller.lack(command.role) or ("" if command.harmless else barred)
        if reason := lack or interlocks.commands.get(command.name):
            blocked[command.name] = reason
    return blocked


def _listing(listing: Listing, snapshot: Snapshot | None) -> Plain:
    machine, name = listing.machine, listing.alarm.name
    first = snapshot and snapshot.machines[machine].signals["first_alarm"]
    return {
        "machine": machine,
        "name": name,
        "active": listing.active,
        "acknowledged": listing.acknowledged,
        "first_cause": name == first and listing.alarm.reaction.stops,
        "detail": listing.detail,
        "at": listing.switched_at,
        "occurrence": listing.occurrence,
        "user": listing.user,
        "comment": listing.comment,
    }


def _machine(backend: Backend, name: str) -> Plain:
    settings, declaration = backend.plant.machines[name], backend.declarations[name]
    kind, base = load_kind(settings.kind), base_for(declaration)
    common = {signal.name for signal in base.signals} | set(base.command)
    return {
        "name": name,
        "kind": settings.kind,
        "location": settings.nameplate.location,
        "hold_ms": settings.hold_ms,
        "dimensions": kind.dimensions and kind.dimensions(settings),
        "signals": [_signal(s) | {"common": s.name in common} for s in declaration.signals],
        "commands": [_command(c) | {"common": c.name in common} for c in declaration.commands],
        "alarms": [
            {
                "name": a.name,
                "reaction": a.reaction.name.lower(),
                "cause": a.cause,
                "action": a.action,
            }
            for a in declaration.alarms
        ],
    }


def _signal(signal: Signal) -> Plain:
    return {
        "name": signal.name,
        "text": signal.text,
        "type": signal.value_type.__name__,
        "limits": signal.limits,
        "slow": signal.slow or signal.learned,
    }


def _command(command: Command) -> Plain:
    return {
        "name": command.name,
        "text": command.text,
        "role": command.role,
        "held": command.held,
        "steers": command.steers,
        "arguments": [_argument(argument) for argument in command.arguments],
    }


def _argument(argument: Argument) -> Plain:
    return {
        "name": argument.name,
        "text": argument.text,
        "type": argument.value_type.__name__,
        "limits": (argument.low, argument.high),
        "optional": argument.optional,
        "choices": argument.choices,
    }
