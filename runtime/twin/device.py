"""What every simulated device does: NMT, heartbeats both ways, SDO and PDO."""

import random
from collections.abc import Callable, Sequence
from functools import partial

from runtime.fieldbus import frames, objects, pdo
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.settings import DeviceSettings
from runtime.twin import mapping
from runtime.twin.bad_frames import BadFrames, Garbler
from runtime.twin.dictionary import Dictionary
from runtime.twin.wire import Wire

HEARTBEAT_LOST = 0x8130
_PDO_TOO_SHORT = 0x8210
_BOOT_S = 0.3
_COMMUNICATION_AREA_END = 0x2000


class Device:
    """It starts with its factory mapping, and watches nobody until it is told to."""

    def __init__(
        self, wire: Wire, node_id: int, device_type: int, vendor: int, serial: int
    ) -> None:
        self.node_id = node_id
        self.wire = wire
        self.silent = False
        """Its cable is pulled: it neither hears nor is heard."""
        self.nmt_state = frames.PRE_OPERATIONAL
        self.dictionary = dictionary = Dictionary()
        dictionary.add(objects.DEVICE_TYPE, device_type)
        dictionary.add(objects.ERROR_REGISTER)
        dictionary.add(objects.HEARTBEAT_CONSUMER, writable=True)
        dictionary.add(objects.HEARTBEAT_PERIOD, writable=True)
        dictionary.add(objects.VENDOR, vendor)
        dictionary.add(objects.PRODUCT, device_type)
        dictionary.add(objects.SERIAL, serial)
        self._values = dictionary.values
        self._rpdos: list[mapping.Mapped] = []
        self._tpdos: list[mapping.Mapped] = []
        self._on_event: list[mapping.Mapped] = []
        self._handlers: dict[int, Callable[[bytes], None]] = {}
        self._booting_s = 0.0
        self._heartbeat_period_s = self._heartbeat_due_s = 0.0
        self._watch_timeout_s = 0.0
        self._watch_left_s: float | None = None
        self._garblers: tuple[Garbler, Garbler] | None = None  # inwards and outwards
        self._listen()
        wire.devices[node_id] = self
        wire.attach(self.receive, self.advance)

    def pose_as(self, settings: DeviceSettings) -> None:
        """Take the identity that the plant file names, and accept its extra settings."""
        for entry, value in settings.identity().items():
            self.dictionary.add(entry, value)
        for setting in settings.sdo:
            if setting.entry.key not in self.dictionary.objects:
                self.dictionary.add(setting.entry, writable=True)

    def sample(self) -> None:
        """Put the present inputs into the dictionary."""

    def on_outputs(self) -> None:
        """Act on outputs that have just been written."""

    def on_communication_error(self, code: int) -> None:
        self.send_emergency(code)

    def on_reset(self, *, whole: bool) -> None:
        """Communication has been reset, or the `whole` device."""

    def garble(self, faults: Sequence[BadFrames], rng: random.Random) -> None:
        if faults and not self._garblers:
            self._garblers = Garbler(self._take), Garbler(self.wire.from_device)
        for garbler in self._garblers or ():
            garbler.set(faults, rng, self.wire.strangers)

    def receive(self, can_id: int, data: bytes) -> None:
        if can_id in self._handlers and not self.silent:
            (self._garblers[0].pass_on if self._garblers else self._take)(can_id, data)

    def advance(self, dt_s: float) -> None:
        for garbler in self._garblers or ():
            garbler.advance(dt_s)
        if self._booting_s:
            self._booting_s = max(0.0, self._booting_s - dt_s)
            if not self._booting_s:
                self._reset_communication()
        if self._heartbeat_period_s:
            self._heartbeat_due_s -= dt_s
            if self._heartbeat_due_s <= 0:
                self._heartbeat_due_s = self._heartbeat_period_s
                self._send(frames.HEARTBEAT + self.node_id, bytes([self.nmt_state]))
        if self._watch_left_s is not None:
            self._watch_left_s -= dt_s
            if self._watch_left_s <= 0:
                self._watch_left_s = None
                self.on_communication_error(HEARTBEAT_LOST)
                self._enter(frames.PRE_OPERATIONAL)
        if self._on_event:
            self._send_changes()

    def reboot(self) -> None:
        self.dictionary.reset(0x10000)
        self._enter(frames.BOOT_UP)
        self._watch_left_s = None
        self._booting_s = _BOOT_S
        self.on_reset(whole=True)

    def send_emergency(self, code: int) -> None:
        self.dictionary[objects.ERROR_REGISTER] = bool(code)
        self._send(
            frames.EMCY + self.node_id, code.to_bytes(2, "little") + bytes([bool(code)]) + bytes(5)
        )

    def _take(self, can_id: int, data: bytes) -> None:
        if handler := self._handlers.get(can_id):
            handler(data)

    def _send(self, can_id: int, data: bytes) -> None:
        if not self.silent:
            (self._garblers[1].pass_on if self._garblers else self.wire.from_device)(can_id, data)

    def _reset_communication(self) -> None:
        self.dictionary.reset(_COMMUNICATION_AREA_END)
        self._watch_left_s = None
        self._enter(frames.PRE_OPERATIONAL)
        self.on_reset(whole=False)
        self._send(frames.HEARTBEAT + self.node_id, bytes([frames.BOOT_UP]))

    def _enter(self, nmt_state: int) -> None:
        self.nmt_state = nmt_state
        running = nmt_state == frames.OPERATIONAL
        self._rpdos = mapping.read_pdos(self.dictionary, pdo.RPDO_PARAMETERS) if running else []
        tpdos = mapping.read_pdos(self.dictionary, pdo.TPDO_PARAMETERS) if running else []
        self._tpdos = [tpdo for tpdo in tpdos if tpdo.synchronous]
        self._on_event = [tpdo for tpdo in tpdos if not tpdo.synchronous]
        self._listen()

    def _listen(self) -> None:
        self._heartbeat_period_s = self.dictionary[objects.HEARTBEAT_PERIOD] / 1000
        watched, timeout_ms = divmod(self.dictionary[objects.HEARTBEAT_CONSUMER], 1 << 16)
        self._watch_timeout_s = timeout_ms / 1000
        self._handlers = {rpdo.cob_id: partial(self._on_rpdo, rpdo) for rpdo in self._rpdos}
        if self.nmt_state != frames.BOOT_UP:
            self._handlers[frames.NMT] = self._on_nmt
        if self.nmt_state in (frames.PRE_OPERATIONAL, frames.OPERATIONAL):
            self._handlers[frames.SDO_REQUEST + self.node_id] = self._on_sdo
        if self.nmt_state == frames.OPERATIONAL:
            self._handlers[frames.SYNC] = self._on_sync
        if timeout_ms:
            self._handlers[frames.HEARTBEAT + watched] = self._on_watched_heartbeat

    def _on_nmt(self, data: bytes) -> None:
        if len(data) != 2 or data[1] not in (0, self.node_id):
            return
        if data[0] == frames.NMT_RESET_NODE:
            self.reboot()
        elif data[0] == frames.NMT_RESET_COMMUNICATION:
            self._reset_communication()
        elif data[0] == frames.NMT_START:
            self._enter(frames.OPERATIONAL)
        elif data[0] == frames.NMT_PRE_OPERATIONAL:
            self._enter(frames.PRE_OPERATIONAL)
        elif data[0] == frames.NMT_STOP:
            self._enter(frames.STOPPED)

    def _on_watched_heartbeat(self, data: bytes) -> None:
        self._watch_left_s = self._watch_timeout_s

    def _on_sdo(self, data: bytes) -> None:
        if len(data) == 8:
            if data[0] == 0x40:
                self.sample()
            self._send(frames.SDO_REPLY + self.node_id, self.dictionary.serve(data, self.write))

    def write(self, entry: Entry, value: int) -> None:
        operational = self.nmt_state == frames.OPERATIONAL
        mapping.check_write(self.dictionary, entry, value, operational=operational)
        self.dictionary[entry] = value
        self._listen()
        if self.dictionary.objects[entry.key].mappable:
            self.on_outputs()

    def _on_rpdo(self, rpdo: mapping.Mapped, data: bytes) -> None:
        if len(data) < rpdo.packing.size:
            self.on_communication_error(_PDO_TOO_SHORT)
        elif rpdo.synchronous:
            rpdo.data = data  # it takes effect at the next SYNC
        else:
            self._apply(rpdo, data)

    def _apply(self, rpdo: mapping.Mapped, data: bytes) -> None:
        self._values.update(zip(rpdo.keys, rpdo.packing.unpack_from(data), strict=True))
        self.on_outputs()

    def _on_sync(self, data: bytes) -> None:
        self.sample()
        for tpdo in self._tpdos:
            self._send(tpdo.cob_id, self._pack(tpdo))
        for rpdo in self._rpdos:
            if (waiting := rpdo.data) is not None:
                rpdo.data = None
                self._apply(rpdo, waiting)

    def _send_changes(self) -> None:
        self.sample()
        for tpdo in self._on_event:
            if (data := self._pack(tpdo)) != tpdo.data:
                tpdo.data = data
                self._send(tpdo.cob_id, data)

    def _pack(self, tpdo: mapping.Mapped) -> bytes:
        return tpdo.packing.pack(*map(self._values.__getitem__, tpdo.keys))
