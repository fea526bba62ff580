"""The part of the set-up that all devices share: identity, SYNC, and who watches whom."""

from typing import Literal

from runtime.devices.settings import WAIVERS, BusSettings, DeviceSettings, OutputSettings
from runtime.fieldbus import frames, objects, tables
from runtime.fieldbus.dialogue import Dialogue, Talk

HEARTBEATS_PER_TIMEOUT = 4

Sign = Literal["heartbeat", "guarding", "none"]
"""How a device shows that it is alive, besides its PDOs."""

_DEVICE_PROFILES = range(401, 500)  # some makers have no profile's number in the device type
_SYNC_PRODUCER = 1 << 30
_PRE_OPERATIONAL, _STOPPED = 0, 2


def waive(talk: Dialogue, settings: DeviceSettings, key: str, problem: str) -> None:
    """Note a lack that weakens a protection, unless the plant file accepts that."""
    if key not in settings.waivers():
        remedy = f"Use another device, or set {key} = true"
        talk.lack(f"{problem}, so it {WAIVERS[key]}. {remedy}", key)


def identify(talk: Dialogue, settings: DeviceSettings, profile: int) -> Talk[str]:
    """Only read. Return vendor, product and serial number, and note where they are wrong."""
    claimed = ((yield from talk.read(objects.DEVICE_TYPE)) or 0) & 0xFFFF
    if claimed != profile and claimed in _DEVICE_PROFILES:
        talk.lack(f"has profile {claimed}, not CiA {profile}")
    named, told = tables.named_identity(settings), (yield from talk.read_all(*objects.IDENTITY))
    for entry, wanted in (tables.filed_identity(talk.file) | named).items():
        if entry not in told and entry in named:
            talk.lack(f"lacks {entry}, in which the plant file expects 0x{wanted:X}")
        elif entry in told and told[entry] is None:
            talk.unknown.append(entry)
        elif told.get(entry, wanted) != wanted:
            talk.lack(f"has 0x{told[entry]:X} in {entry}, but the plant file expects 0x{wanted:X}")
    return ":".join(f"{told.get(entry) or 0:x}" for entry in objects.IDENTITY)


def compare_address(talk: Dialogue, settings: DeviceSettings, bus: BusSettings) -> None:
    if not (file := talk.file):
        return
    if file.node_id not in (None, settings.node):
        text = f"has the node id {file.node_id} by its file, but node is {settings.node}"
        talk.lack(f"{text}. Correct node, or export the file again", "node", file.node_id)
    rates = [file.bitrate] if file.bitrate else file.bitrates
    if rates and bus.bitrate not in rates:
        text = f"runs at {' or '.join(map(str, rates))} bit/s by its file"
        talk.lack(f"{text}, but its bus's bitrate is {bus.bitrate}. Correct that", "bitrate")


def set_sync(talk: Dialogue, cycle_s: float) -> Talk[None]:
    """mekik's SYNC has the standard identifier and no counter."""
    found = yield from talk.read_all(objects.SYNC_ID, objects.SYNC_COUNTER)
    if (found.get(objects.SYNC_ID) or frames.SYNC) & (_SYNC_PRODUCER | 0x7FF) != frames.SYNC:
        yield from talk.need(objects.SYNC_ID, frames.SYNC)
    if found.get(objects.SYNC_COUNTER):
        yield from talk.need(objects.SYNC_COUNTER, 0)
    yield from talk.write(objects.CYCLE_PERIOD, round(cycle_s * 1e6))


def set_heartbeat(talk: Dialogue, bus: BusSettings) -> Talk[Sign]:
    period_ms = bus.heartbeat_timeout_ms // HEARTBEATS_PER_TIMEOUT
    return "none" if (yield from talk.set(objects.HEARTBEAT_PERIOD, period_ms)) else "heartbeat"


def set_watch(talk: Dialogue, settings: OutputSettings, bus: BusSettings) -> Talk[Sign]:
    """Have the device notice a dead master, and then take no PDO until it is set up again."""
    timeout_ms = bus.heartbeat_timeout_ms
    deaf = yield from talk.set(objects.HEARTBEAT_CONSUMER, bus.master_node << 16 | timeout_ms)
    guarded = bool(deaf) and (yield from _set_guarding(talk, timeout_ms))
    if deaf and not guarded:
        waive(talk, settings, "allow_no_heartbeat_consumer", f"{deaf} and has no node guarding")
    # A device without the entry goes to pre-operational, as CiA 301 has it.
    behaviour = yield from talk.look(objects.ERROR_BEHAVIOUR)
    if behaviour and behaviour.value != _STOPPED:
        problem = yield from talk.set(objects.ERROR_BEHAVIOUR, _PRE_OPERATIONAL)
        if problem and (yield from talk.set(objects.ERROR_BEHAVIOUR, _STOPPED)):
            waive(talk, settings, "allow_stale_frames", problem)
    return "guarding" if guarded else (yield from set_heartbeat(talk, bus))


def _set_guarding(talk: Dialogue, timeout_ms: int) -> Talk[bool]:
    beats = yield from talk.has(objects.HEARTBEAT_PERIOD)
    return not (
        (
            beats and (yield from talk.set(objects.HEARTBEAT_PERIOD, 0))
        )  # it does only one of the two
        or (yield from talk.set(objects.GUARD_TIME, timeout_ms // HEARTBEATS_PER_TIMEOUT))
        or (yield from talk.set(objects.LIFE_TIME_FACTOR, HEARTBEATS_PER_TIMEOUT))
    )
