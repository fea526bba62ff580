"""A device's set-up: its order, and what it comes to."""

from collections.abc import Callable

from msgspec.structs import replace

from runtime.base.state import Record
from runtime.devices.device import Device
from runtime.devices.settings import BusSettings
from runtime.fieldbus import communication, tables
from runtime.fieldbus.communication import Sign
from runtime.fieldbus.dialogue import Dialogue, Lack, Talk
from runtime.fieldbus.pdo import Pdo


class SetUp(Record, frozen=True):
    rpdos: tuple[Pdo, ...] = ()
    tpdos: tuple[Pdo, ...] = ()
    sign: Sign = "none"
    findings: Record | None = None
    """What its profile has found out."""
    identity: str = ""
    lacks: tuple[Lack, ...] = ()
    """If there are any, the rest may be incomplete."""
    unknown: tuple[str, ...] = ()
    """On paper, the entries whose values are left to the start."""


def set_up_device(
    device: Device, bus: BusSettings, profile: int, configure: Callable[[Dialogue], Talk[SetUp]]
) -> Talk[SetUp]:
    """`configure` is the part of its profile."""
    settings = device.settings
    talk = Dialogue(tables.file_of(settings))
    identity = yield from communication.identify(talk, settings, profile)
    if talk.lacks:  # nothing is written to another device than the one that is meant
        return SetUp(lacks=tuple(talk.lacks))
    communication.compare_address(talk, settings, bus)
    for setting in settings.sdo:  # these come first, since they may change units and limits
        yield from talk.need(tables.entry_of(setting), setting.word, any_size=False)
    yield from communication.set_sync(talk, device.cycle_s)
    done = yield from configure(talk)
    lacks, unknown = dict.fromkeys(talk.lacks), dict.fromkeys(map(str, talk.unknown))
    return replace(done, identity=identity, lacks=tuple(lacks), unknown=tuple(unknown))
