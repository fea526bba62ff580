"""What every simulated device does: NMT, heartbeats both ways, SDO and PDO."""

import random
from collections import deque
from collections.abc import Sequence
from typing import ClassVar

from runtime.devices.settings import DeviceSettings
from runtime.fieldbus import frames, objects, pdo, tables
from runtime.fieldbus.objects import Entry
from runtime.twin import from_file, mapping
from runtime.twin.bad_frames import BadFrames
from runtime.twin.dictionary import Dictionary
from runtime.twin.habits import Habits
from runtime.twin.pdos import Pdos
from runtime.twin.plug import Plug
from runtime.twin.wire import Wire

HEARTBEAT_LOST = 0x8130
_BOOT_S = 0.3
_COMMUNICATION_AREA_END = 0x2000
_ON_ERROR = {0: frames.PRE_OPERATIONAL, 2: frames.STOPPED}
_NOTICE = b"\x81" + bytes(5)  # an error register that the entry 0x1001 does not bear out


class Device:
    """It starts with its factory mapping, and watches nobody until it is told to."""

    more_entries: ClassVar[tuple[Entry, ...]] = ()
    """Those that it serves only if its file has them."""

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
        self.habits = Habits.model_validate({})
        self._values = dictionary.values
        self._plug = Plug(wire)
        self._pdos: Pdos | None = None
        self._booting_s = self._time_s = 0.0
        self._delayed: deque[tuple[float, int, bytes]] = deque()
        self._guard_toggle = 0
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
        """Become the device that the plant file names: the one of its file, if it has a file."""
        dictionary, named = self.dictionary, tables.named_identity(settings)
        if file := tables.file_of(settings):
            own = {entry: dictionary[entry] for entry in (objects.DEVICE_TYPE, objects.SERIAL)}
            from_file.load(dictionary, file, self.node_id, self.more_entries)
            for entry, value in (own | tables.filed_identity(file) | named).items():
                dictionary.fill(entry, value)
        else:
            for entry, value in named.items():
                dictionary.add(entry, value)
            for entry in map(tables.entry_of, settings.sdo):
                if entry not in dictionary:
                    dictionary.add(entry, writable=True)
        self._listen()

    def take_up(self, habits: Habits) -> None:
        self.habits, self.dictionary.segmented = habits, habits.segmented_sdo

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
        self._time_s += dt_s
        while self._delayed and self._delayed[0][0] <= self._time_s:
            self._plug.send(*self._delayed.popleft()[1:])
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
                self._miss_master()
        if (pdos := self._pdos) and pdos.on_event:
            pdos.send_changes()

    def reboot(self) -> None:
        """Start again, as after a power cut."""
        self.dictionary.reset(0x10000)
        self._boot(self.habits.boot_s or _BOOT_S)
        self.on_reset(whole=True)

    def send_emergency(self, code: int) -> None:
        self.dictionary[objects.ERROR_REGISTER] = bool(code)
        self._plug.send(
            frames.EMCY + self.node_id, code.to_bytes(2, "little") + bytes([bool(code)]) + bytes(5)
        )

    def _miss_master(self) -> None:
        self._watch_left_s = None
        self.on_communication_error(HEARTBEAT_LOST)
        self._enter(_ON_ERROR.get(self.dictionary.get(objects.ERROR_BEHAVIOUR), self.nmt_state))

    def _boot(self, seconds: float) -> None:
        self._booting_s, self._watch_left_s = seconds, None
        self._enter(frames.BOOT_UP)

    def _reset_communication(self) -> None:
        self.dictionary.reset(_COMMUNICATION_AREA_END)
        self._watch_left_s = None
        self._enter(frames.PRE_OPERATIONAL)
        self.on_reset(whole=False)
        self._plug.send(frames.HEARTBEAT + self.node_id, bytes([frames.BOOT_UP]))
        if code := self.habits.boot_emergency:
            self._plug.send(frames.EMCY + self.node_id, code.to_bytes(2, "little") + _NOTICE)

    def _send_pdo(self, can_id: int, data: bytes) -> None:
        habits = self.habits
        data = data.ljust(8, b"\xaa") if habits.padded_pdos else data
        if habits.feedback_delay_ms:
            due_s = self._time_s + habits.feedback_delay_ms / 1000 - 1e-9
            self._delayed.append((due_s, can_id, data))
        else:
            self._plug.send(can_id, data)

    def _enter(self, nmt_state: int) -> None:
        self.nmt_state = nmt_state
        self._pdos = None
        if nmt_state == frames.OPERATIONAL:
            hooks = self.sample, self.on_outputs, self.on_communication_error
            self._pdos = Pdos(self.dictionary, self._send_pdo, *hooks)
        self._listen()

    def _listen(self) -> None:
        get, up = self.dictionary.get, self.nmt_state != frames.BOOT_UP
        self._heartbeat_period_s = get(objects.HEARTBEAT_PERIOD) / 1000 * up
        watched, timeout_ms = divmod(get(objects.HEARTBEAT_CONSUMER) * up, 1 << 16)
        self._watch_timeout_s = timeout_ms / 1000
        handlers = self._pdos.handlers() if self._pdos else {}
        if up:
            handlers[frames.NMT] = self._on_nmt
        if up and objects.GUARD_TIME in self.dictionary and not self._heartbeat_period_s:
            handlers[frames.REMOTE | frames.HEARTBEAT + self.node_id] = self._on_guarding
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
        elif data[0] == frames.NMT_RESET_COMMUNICATION and self.habits.boot_s:
            self._boot(self.habits.boot_s)
            self.on_reset(whole=False)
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

    def _on_guarding(self, data: bytes) -> None:
        get = self.dictionary.get
        self._watch_left_s = get(objects.GUARD_TIME) * get(objects.LIFE_TIME_FACTOR) / 1000 or None
        self._plug.send(
            frames.HEARTBEAT + self.node_id, bytes([self.nmt_state | self._guard_toggle])
        )
        self._guard_toggle ^= 0x80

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
        if entry.index < pdo.RPDO_PARAMETERS:
            self._listen()
        if self.dictionary.objects[entry.key].mappable:
            self.on_outputs()
