"""What every simulated device does: NMT, heartbeats both ways, SDO and PDO."""

import random
from collections.abc import Sequence

from runtime.fieldbus import frames, objects
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.settings import DeviceSettings
from runtime.twin import mapping
from runtime.twin.bad_frames import BadFrames
from runtime.twin.dictionary import Dictionary
from runtime.twin.pdos import Pdos
from runtime.twin.plug import Plug
from runtime.twin.wire import Wire

HEARTBEAT_LOST = 0x8130
_BOOT_S = 0.3
_COMMUNICATION_AREA_END = 0x2000


class Device:
    """It starts with its factory mapping, and watches nobody until it is told to."""

    def __init__(
        self, wire: Wire, node_id: int, device_type: int, vendor: int, serial: int
    ) -> None:
        self.node_id = node_id
        self.wire = wire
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
        self._plug = Plug(wire)
        self._pdos: Pdos | None = None
        self._booting_s = 0.0
        self._heartbeat_period_s = self._heartbeat_due_s = 0.0
        self._watch_timeout_s = 0.0
        self._watch_left_s: float | None = None
        self._listen()
        wire.devices[node_id] = self
        wire.clocks.append(self.advance)

    @property
    def silent(self) -> bool:
        """Its cable is pulled: it neither hears nor is heard."""
        return self._plug.pulled

    @silent.setter
    def silent(self, silent: bool) -> None:
        self._plug.pull(out=silent)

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
        self._plug.garble(faults, rng)

    def advance(self, dt_s: float) -> None:
        for garbler in self._plug.garblers:
            garbler.advance(dt_s)
        if self._booting_s:
            self._booting_s = max(0.0, self._booting_s - dt_s)
            if not self._booting_s:
                self._reset_communication()
        if self._heartbeat_period_s:
            self._heartbeat_due_s -= dt_s
            if self._heartbeat_due_s <= 0:
                self._heartbeat_due_s = self._heartbeat_period_s
                self._plug.send(frames.HEARTBEAT + self.node_id, bytes([self.nmt_state]))
        if self._watch_left_s is not None:
            self._watch_left_s -= dt_s
            if self._watch_left_s <= 0:
                self._watch_left_s = None
                self.on_communication_error(HEARTBEAT_LOST)
                self._enter(frames.PRE_OPERATIONAL)
        if (pdos := self._pdos) and pdos.on_event:
            pdos.send_changes()

    def reboot(self) -> None:
        self.dictionary.reset(0x10000)
        self._enter(frames.BOOT_UP)
        self._watch_left_s = None
        self._booting_s = _BOOT_S
        self.on_reset(whole=True)

    def send_emergency(self, code: int) -> None:
        self.dictionary[objects.ERROR_REGISTER] = bool(code)
        self._plug.send(
            frames.EMCY + self.node_id, code.to_bytes(2, "little") + bytes([bool(code)]) + bytes(5)
        )

    def _reset_communication(self) -> None:
        self.dictionary.reset(_COMMUNICATION_AREA_END)
        self._watch_left_s = None
        self._enter(frames.PRE_OPERATIONAL)
        self.on_reset(whole=False)
        self._plug.send(frames.HEARTBEAT + self.node_id, bytes([frames.BOOT_UP]))

    def _enter(self, nmt_state: int) -> None:
        self.nmt_state = nmt_state
        self._pdos = None
        if nmt_state == frames.OPERATIONAL:
            hooks = self.sample, self.on_outputs, self.on_communication_error
            self._pdos = Pdos(self.dictionary, self._plug, *hooks)
        self._listen()

    def _listen(self) -> None:
        self._heartbeat_period_s = self.dictionary[objects.HEARTBEAT_PERIOD] / 1000
        watched, timeout_ms = divmod(self.dictionary[objects.HEARTBEAT_CONSUMER], 1 << 16)
        self._watch_timeout_s = timeout_ms / 1000
        handlers = self._pdos.handlers() if self._pdos else {}
        if self.nmt_state != frames.BOOT_UP:
            handlers[frames.NMT] = self._on_nmt
        if self.nmt_state in (frames.PRE_OPERATIONAL, frames.OPERATIONAL):
            handlers[frames.SDO_REQUEST + self.node_id] = self._on_sdo
        if timeout_ms:
            handlers[frames.HEARTBEAT + watched] = self._on_watched_heartbeat
        self._plug.listen(handlers)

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
            reply = self.dictionary.serve(data, self.write)
            self._plug.send(frames.SDO_REPLY + self.node_id, reply)

    def write(self, entry: Entry, value: int) -> None:
        operational = self.nmt_state == frames.OPERATIONAL
        mapping.check_write(self.dictionary, entry, value, operational=operational)
        self.dictionary[entry] = value
        self._listen()
        if self.dictionary.objects[entry.key].mappable:
            self.on_outputs()
