"""One device as the master sees it: bringing it up, and noticing when it is gone."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import ClassVar

from runtime.fieldbus import frames, objects, pdo, words
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.sdo import SdoClient
from runtime.fieldbus.settings import BusSettings, DeviceSettings
from runtime.state import Stateful
from runtime.statechart import Statechart

_ACTIVE = "identifying enquiring configuring starting online"
# fmt: off
BRING_UP = (
    ("booting",                     "booted",     "identifying"),
    ("identifying",                 "identified", "enquiring"),
    ("enquiring",                   "suitable",   "configuring"),
    ("configuring",                 "configured", "starting"),
    ("starting",                    "heard",      "online"),
    (f"booting {_ACTIVE}",          "give_up",    "waiting"),
    (f"waiting {_ACTIVE}",          "retry",      "booting"),
)
# fmt: on

_ANSWER_S = 1.0
_RETRY_S = 0.5
_LAST_ORDER_S = 0.1
HEARTBEATS_PER_TIMEOUT = 4
DEAF = ", so it cannot notice a dead master"


class Node(Stateful, ABC):
    """A device is set up again by itself whenever it was lost; that never starts a move.

    Time is counted in cycles here, so that a late cycle does not make the devices look late.
    """

    profile: ClassVar[int]

    def __init__(
        self,
        label: str,
        settings: DeviceSettings,
        bus: BusSettings,
        cycle_s: float,
        outputs: Sequence[pdo.Layout],
        inputs: Sequence[pdo.Layout],
    ) -> None:
        self.settings = settings
        self.node_id = node_id = settings.node
        self.label = f"{label} (node {node_id})"
        self.bus = bus
        self.cycle_s = cycle_s
        self.rpdos = pdo.lay_out(node_id, pdo.RPDO_PARAMETERS, outputs)
        self.tpdos = pdo.lay_out(node_id, pdo.TPDO_PARAMETERS, inputs)
        self.sdo = SdoClient()
        self.online = False
        """Its feedback may be used."""
        self.fresh = False
        """All of its feedback came in this cycle."""
        self.lost = ""
        """Why it cannot be reached, until it is online again."""
        self.unsuitable = ""
        """Why it could not be set up, until it is online again."""
        self.error_code = 0
        self.identity = ""
        self._wanted_identity = {entry.key: value for entry, value in settings.identity().items()}
        self._chart = Statechart(BRING_UP)
        self._nmt: int | None = frames.NMT_RESET_COMMUNICATION
        self._mapped = self._error_predates_set_up = False
        self._arrived = 0  # a bit for each TPDO
        self._all_arrived = (1 << len(self.tpdos)) - 1
        self._feedback_age_s = 0.0
        self._heartbeat_age_s = 0.0
        self._heartbeat_timeout_ms = bus.heartbeat_timeout_ms

    def identify(self) -> None:
        """Queue the first stage of the set-up, which only reads."""
        self.error_code = 0
        self.sdo.read(objects.DEVICE_TYPE)
        for entry in objects.IDENTITY:
            self.sdo.read(entry, optional=entry.key not in self._wanted_identity)
        pdo.survey(self.sdo, self.rpdos + self.tpdos)

    def mismatches(self) -> Iterator[str]:
        """Tell how it differs from the device that the plant file means."""
        device_type = self.sdo.value(objects.DEVICE_TYPE)
        if device_type is not None and device_type & 0xFFFF != self.profile:
            yield f"has profile {device_type & 0xFFFF}, not CiA {self.profile}"
        for entry in objects.IDENTITY:
            found, wanted = self.sdo.value(entry), self._wanted_identity.get(entry.key)
            if None not in (found, wanted) and found != wanted:
                yield f"has 0x{found:X} in {entry}, but the plant file expects 0x{wanted:X}"

    def enquire(self) -> None:
        """Queue the second stage. The plant file's settings come first: they may change units."""
        for setting in self.settings.sdo:
            self.sdo.set(setting.entry, setting.word)
        self.ask()

    def set_up(self) -> None:
        """Queue the last stage."""
        self.sdo.set(objects.HEARTBEAT_PERIOD, self._heartbeat_timeout_ms // HEARTBEATS_PER_TIMEOUT)
        self.configure()
        pdo.remap(self.sdo, self.rpdos + self.tpdos)
        self.verify()

    def ask(self) -> None:
        """Queue the reads that `objections` and `configure` need."""

    def objections(self) -> Iterator[str]:
        """Tell why it cannot do the job. A value that is not known is no reason."""
        return iter(())

    @abstractmethod
    def configure(self) -> None:
        """Queue the profile's settings."""

    def watch_master(self, *, optional: bool = False) -> None:
        watched = self.bus.master_node << 16 | self.bus.heartbeat_timeout_ms
        self.sdo.set(objects.HEARTBEAT_CONSUMER, watched, optional=optional)

    def remedy_for(self, entry: Entry | None) -> str:
        """Return how to go on, after saying that the device does not take this entry."""
        return DEAF if entry == objects.HEARTBEAT_CONSUMER else ""

    def verify(self) -> None:
        """Queue the last checks, for settings that the device takes a while to act on."""

    @abstractmethod
    def take_inputs(self, number: int, values: tuple[int, ...]) -> None:
        """Take the values of the TPDO `number`."""

    def give_outputs(self, number: int) -> Sequence[int]:
        """Return the values for the RPDO `number`."""
        return ()

    def make_safe(self) -> None:
        """Set the outputs that stop the machine."""

    @property
    def stopping(self) -> bool:
        """It has yet to be told to switch off."""
        return False

    def recover(self) -> None:
        """Clear the device's error. Called in every cycle of a machine's reset."""
        if self.online and self.error_code:
            self.restart()

    def restart(self) -> None:
        """Reset the device's communication and set it up again."""
        self._go_offline("retry")
        self._mapped = False
        self._nmt = frames.NMT_RESET_COMMUNICATION

    def farewell(self) -> Frame:
        """Return the frame that ends its watch, so that a clean exit does not fault it."""
        return frames.NMT, bytes((frames.NMT_RESET_COMMUNICATION, self.node_id))

    @property
    def error(self) -> str:
        return words.emergency(self.error_code) if self.error_code else "no error code given"

    @property
    def trouble(self) -> str:
        return self.lost or self.unsuitable or (self.error if self.error_code else "")

    def handlers(self) -> dict[int, Callable[[bytes], None]]:
        return {
            frames.EMCY + self.node_id: self._on_emergency,
            frames.SDO_REPLY + self.node_id: self.sdo.on_reply,
            frames.HEARTBEAT + self.node_id: self._on_heartbeat,
        } | {tpdo.cob_id: partial(self._on_pdo, number) for number, tpdo in enumerate(self.tpdos)}

    def supervise(self) -> None:
        """Judge what has arrived since the last cycle."""
        cycle_s, sdo = self.cycle_s, self.sdo
        self.fresh = fresh = self._arrived == self._all_arrived
        if fresh:
            self._arrived = 0
        if sdo.busy:
            sdo.tick(cycle_s)
        if not self.online:
            self._bring_up()
            return
        self._feedback_age_s = feedback_s = 0.0 if fresh else self._feedback_age_s + cycle_s
        self._heartbeat_age_s = heartbeat_s = self._heartbeat_age_s + cycle_s
        if not fresh and feedback_s * 1000 > self.bus.feedback_timeout_ms:
            self._lose(f"sent no feedback for {feedback_s * 1000:.0f} ms")
        elif heartbeat_s * 1000 > self._heartbeat_timeout_ms:
            self._lose(f"sent no heartbeat for {heartbeat_s * 1000:.0f} ms")

    def send_pdos(self, out: list[Frame]) -> None:
        # A lost device may still be listening, so it goes on getting its (safe) outputs.
        if not (self.rpdos and self._mapped):
            return
        try:
            for number, rpdo in enumerate(self.rpdos):
                out.append((rpdo.cob_id, rpdo.packing.pack(*self.give_outputs(number))))
        except (struct.error, ArithmeticError, ValueError):
            if self._chart.allows("give_up"):
                self._lose("was to be sent a value that its PDO cannot hold")

    def wants_service(self) -> bool:
        """Return whether an NMT command or an SDO request is waiting for room on the bus."""
        return self._nmt is not None or (self.sdo.busy and self.sdo.due)

    def next_service_frame(self) -> Frame:
        if self._nmt is not None:
            command, self._nmt = self._nmt, None
            return frames.NMT, bytes((command, self.node_id))
        return frames.SDO_REQUEST + self.node_id, self.sdo.next_request()

    def _bring_up(self) -> None:
        chart = self._chart
        if self._nmt is None:  # a device is not late for a command that is still waiting here
            chart.age_s += self.cycle_s
        if chart.state == "waiting":
            if self._mapped and self.stopping:  # once it is reset, it would hear no more PDOs
                chart.age_s = min(chart.age_s, _RETRY_S - _LAST_ORDER_S)
            elif chart.age_s > _RETRY_S:
                self.restart()
        elif chart.state == "starting" and self.fresh:
            chart.fire("heard")
            self.online = True
            self.lost = self.unsuitable = ""
            self._feedback_age_s = self._heartbeat_age_s = 0.0
        elif chart.state in ("booting", "starting"):
            if chart.age_s > _ANSWER_S:
                self._lose("does not answer" if chart.state == "booting" else "sends no PDOs")
        elif not self.sdo.busy:
            self._continue_set_up()

    def _continue_set_up(self) -> None:
        sdo, stage = self.sdo, self._chart.state
        if problem := next(self._problems(), None):
            self.unsuitable, self.lost = f"{self.label} {problem}", ""
            self._go_offline("give_up")
        elif stage == "identifying":
            self._chart.fire("identified")
            self.identity = ":".join(f"{sdo.value(entry) or 0:x}" for entry in objects.IDENTITY)
            self.enquire()
        elif stage == "enquiring":
            self._chart.fire("suitable")
            self.set_up()
        else:
            self._chart.fire("configured")
            self._nmt = frames.NMT_START
            self._mapped = True
            self._arrived = 0

    def _problems(self) -> Iterator[str]:
        yield from self.mismatches()
        if self.sdo.error:
            yield self.sdo.error + self.remedy_for(self.sdo.refused)
        if self._chart.state == "enquiring":
            yield from self.objections()

    def _lose(self, reason: str) -> None:
        # What it last said often explains why it went quiet.
        last_words = f", after reporting {self.error}" if self.error_code else ""
        self.lost, self.unsuitable = f"{self.label} {reason}{last_words}", ""
        self._go_offline("give_up")

    def _go_offline(self, event: str) -> None:
        self._chart.fire(event)
        self.online = self.fresh = False
        self.sdo.clear()
        self.make_safe()

    def _on_pdo(self, number: int, data: bytes) -> None:
        packing = self.tpdos[number].packing
        if self._mapped and len(data) == packing.size:
            self._arrived |= 1 << number
            self.take_inputs(number, packing.unpack(data))

    def _on_emergency(self, data: bytes) -> None:
        if len(data) >= 2:
            self.error_code = int.from_bytes(data[:2], "little")
            self._error_predates_set_up = False

    def _on_heartbeat(self, data: bytes) -> None:
        if len(data) != 1:
            return
        if data[0] == frames.OPERATIONAL:
            self._heartbeat_age_s = 0.0
        elif data[0] != frames.BOOT_UP:
            return  # it has stopped sending PDOs as well, which the feedback timeout reports
        elif self._chart.state == "booting":
            self._nmt = None
            self._chart.fire("booted")
            self.identify()
        else:
            if self.online:
                self._lose("restarted unexpectedly")
            self.restart()
