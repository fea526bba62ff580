"""One device as the master sees it: bringing it up, and noticing when it is gone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

from runtime.fieldbus import frames, objects, pdo, words
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.sdo import SdoClient
from runtime.fieldbus.settings import BusSettings
from runtime.state import Stateful
from runtime.statechart import Statechart

_ACTIVE = "identifying configuring starting online"
# fmt: off
BRING_UP = (
    ("booting",                     "booted",     "identifying"),
    ("identifying",                 "identified", "configuring"),
    ("configuring",                 "configured", "starting"),
    ("starting",                    "heard",      "online"),
    (f"booting {_ACTIVE}",          "give_up",    "waiting"),
    (f"waiting {_ACTIVE}",          "retry",      "booting"),
)
# fmt: on

_ANSWER_S = 1.0
_RETRY_S = 0.5
HEARTBEATS_PER_TIMEOUT = 4


class Unsuitable(Exception):
    """The device cannot do the job. The message completes a sentence that starts with its name."""


class Node(Stateful, ABC):
    """A device is set up again by itself whenever it was lost; that never starts a move.

    Time is counted in cycles here, so that a late cycle does not make the devices look late.
    """

    profile: ClassVar[int]
    watches_master: ClassVar[bool] = True

    def __init__(
        self,
        label: str,
        node_id: int,
        bus: BusSettings,
        cycle_s: float,
        outputs: Sequence[pdo.Layout],
        inputs: Sequence[pdo.Layout],
    ) -> None:
        self.label = f"{label} (node {node_id})"
        self.node_id = node_id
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
        self._chart = Statechart(BRING_UP)
        self._nmt: int | None = frames.NMT_RESET_COMMUNICATION
        self._mapped = False
        self._arrived = 0  # a bit for each TPDO
        self._all_arrived = (1 << len(self.tpdos)) - 1
        self._feedback_age_s = 0.0
        self._heartbeat_age_s = 0.0

    @abstractmethod
    def ask(self) -> None:
        """Queue the reads that `configure` needs."""

    @abstractmethod
    def configure(self) -> None:
        """Queue the profile's settings, or raise `Unsuitable`."""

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

    def recover(self) -> None:
        """Clear the device's error. Called in every cycle of a machine's reset."""
        if self.online and self.error_code:
            self.restart()

    def restart(self) -> None:
        """Reset the device's communication and set it up again."""
        self._go_offline("retry")
        self._mapped = False
        self._nmt = frames.NMT_RESET_COMMUNICATION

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
        self.fresh = self._arrived == self._all_arrived
        if self.fresh:
            self._arrived = 0
        if self.sdo.busy:
            self.sdo.tick(self.cycle_s)
        if not self.online:
            self._bring_up()
            return
        self._feedback_age_s = 0.0 if self.fresh else self._feedback_age_s + self.cycle_s
        self._heartbeat_age_s += self.cycle_s
        if self._feedback_age_s * 1000 > self.bus.feedback_timeout_ms:
            self._lose(f"sent no feedback for {self._feedback_age_s * 1000:.0f} ms")
        elif self._heartbeat_age_s * 1000 > self.bus.heartbeat_timeout_ms:
            self._lose(f"sent no heartbeat for {self._heartbeat_age_s * 1000:.0f} ms")

    def send_pdos(self, out: list[Frame]) -> None:
        # A lost device may still be listening, so it goes on getting its (safe) outputs.
        if self._mapped:
            for number, rpdo in enumerate(self.rpdos):
                out.append((rpdo.cob_id, rpdo.packing.pack(*self.give_outputs(number))))

    @property
    def wants_service(self) -> bool:
        """An NMT command or an SDO request is waiting for room on the bus."""
        return self._nmt is not None or self.sdo.due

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
            if chart.age_s > _RETRY_S:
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
            try:
                self._continue_set_up()
            except Unsuitable as problem:
                self.unsuitable, self.lost = f"{self.label} {problem}", ""
                self._go_offline("give_up")

    def _identify(self) -> None:
        self.error_code = 0
        self.sdo.read(objects.DEVICE_TYPE)
        for entry in (objects.VENDOR, objects.PRODUCT, objects.SERIAL):
            self.sdo.read(entry, optional=True)
        pdo.survey(self.sdo, self.rpdos + self.tpdos)
        self.ask()

    def _continue_set_up(self) -> None:
        sdo = self.sdo
        device_type = sdo.value(objects.DEVICE_TYPE)
        if device_type is not None and device_type & 0xFFFF != self.profile:
            raise Unsuitable(f"has profile {device_type & 0xFFFF}, not CiA {self.profile}")
        if sdo.error:
            raise Unsuitable(sdo.error)
        if self._chart.state == "configuring":
            self._chart.fire("configured")
            self._nmt = frames.NMT_START
            self._mapped = True
            self._arrived = 0
            return
        self.identity = ":".join(
            f"{sdo.value(entry) or 0:x}"
            for entry in (objects.VENDOR, objects.PRODUCT, objects.SERIAL)
        )
        timeout_ms = self.bus.heartbeat_timeout_ms
        sdo.set(objects.HEARTBEAT_PERIOD, timeout_ms // HEARTBEATS_PER_TIMEOUT)
        if self.watches_master:
            sdo.set(objects.HEARTBEAT_CONSUMER, self.bus.master_node << 16 | timeout_ms)
        self.configure()
        pdo.remap(sdo, self.rpdos + self.tpdos)
        self.verify()
        self._chart.fire("identified")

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
            self._identify()
        else:
            if self.online:
                self._lose("restarted unexpectedly")
            self.restart()
