"""Which channel `mekik twin` serves each of a plant's buses on."""

from collections.abc import Sequence

import can

from runtime.base.errors import InputError, suggest
from runtime.devices.settings import BusSettings
from runtime.machine.plant import Plant
from runtime.twin.socket_bus import INTERFACE


def choose(plant: Plant, interface: str | None, channels: Sequence[str]) -> dict[str, BusSettings]:
    """Return the plant's buses, with what the flags give in place of their own."""
    if interface is not None and interface not in can.interfaces.VALID_INTERFACES:
        remedy = suggest(interface, sorted(can.interfaces.VALID_INTERFACES - {INTERFACE}))
        raise InputError(f'--interface is "{interface[:60]}", which is unknown. {remedy}')
    given = _by_bus(plant, channels)
    chosen: dict[str, BusSettings] = {}
    for name, own in plant.buses.items():
        bus = own.model_copy(
            update={
                "interface": interface or own.interface,
                "channel": given.get(name, own.channel),
            }
        )
        if bus.interface == INTERFACE:
            raise InputError(
                f"{INTERFACE} is served without --interface and --channel. Leave both out, or give "
                "another --interface."
            )
        for other, its in chosen.items():
            if (its.interface, its.channel) == (bus.interface, bus.channel):
                raise InputError(
                    f"The buses {other} and {name} would share the channel {bus.channel}. "
                    "Give each its own, with --channel BUS=CHANNEL."
                )
        chosen[name] = bus
    return chosen


def _by_bus(plant: Plant, channels: Sequence[str]) -> dict[str, str | int]:
    given: dict[str, str | int] = {}
    for text in channels:
        name, equals, channel = text.partition("=")
        if not (equals and name.isidentifier()):  # a serial port's URL may have an = of its own
            if len(plant.buses) > 1:
                raise InputError(
                    f'--channel is "{text[:60]}", but the plant has the buses '
                    f"{', '.join(plant.buses)}. Give it as BUS=CHANNEL."
                )
            name, channel = next(iter(plant.buses)), text
        if name not in plant.buses:
            remedy = suggest(name, plant.buses)
            raise InputError(f"--channel names {name[:60]}, which is no bus of the plant. {remedy}")
        if name in given:
            raise InputError(f"--channel is given twice for the bus {name}. Give it once.")
        if not channel:
            raise InputError(f"--channel is empty for the bus {name}. Give one, such as can1.")
        given[name] = int(channel) if channel.isdecimal() and len(channel) < 10 else channel
    return given
