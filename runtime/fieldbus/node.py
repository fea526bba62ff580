"""One device as the master sees it: bringing it up, and noticing when it is gone."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import StrEnum, auto
from typing import ClassVar, Generic, TypeVar

from runtime.base.state import Record, Stateful
from runtime.base.statechart import Statechart, Transitions
from runtime.devices.device import Device
from runtime.devices.settings import BusSettings
from runtime.fieldbus import error_texts, frames, objects, paper, tables
from runtime.fieldbus.dialogue import Dialogue, Talk
from runtime.fieldbus.eds import Lookup
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.image import Image
from runtime.fieldbus.lag import Lag
from runtime.fieldbus.pdo import Values
from runtime.fieldbus.procedure import Outcome, Procedure
from runtime.fieldbus.set_up import SetUp, set_up_device


class NodeState(StrEnum):
    BOOTING = auto()
    CONFIGURING = auto()
    STARTING = auto()
    ONLINE = auto()
    WAITING = auto()


S = NodeState
# fmt: off
BRING_UP: Transitions[NodeState] = (
    (S.BOOTING,                                        "booted",     S.CONFIGURING),
    (S.CONFIGURING,                                    "configured", S.STARTING),
    (S.STARTING,                                       "heard",      S.ONLINE),
    ((S.BOOTING, S.CONFIGURING, S.STARTING, S.ONLINE), "give_up",    S.WAITING),
    ((S.WAITING, S.CONFIGURING, S.STARTING, S.ONLINE), "retry",      S.BOOTING),
    ((S.WAITING, S.CONFIGURING, S.STARTING, S.ONLINE), "booted",     S.CONFIGURING),
)
# fmt: on

_ANSWER_S = 1.0
_RETRY_S = 0.5
_LAST_ORDER_S = 0.1
_GUARD_TOGGLE = 0x80

DeviceT = TypeVar("DeviceT", bound=Device)


def _read_error_register(talk: Dialogue) -> Talk[Outcome]:
    return Outcome("", (yield from talk.read(objects.ERROR_REGISTER)))


class Node(Stateful, ABC, Generic[DeviceT], version=1):
    """Time is counted in cycles here, so that a late cycle does not make the devices look late."""

    profile: ClassVar[int]
    measures_motion: ClassVar[bool] = True

    device: DeviceT
    error_code: int = 0
    procedure: Procedure
    lag: Lag
    image: Image
    _chart: Statechart[NodeState]
    _nmt: int | None
    _fed_back: bool = False
    _guarded: bool = False
    _error_in_doubt: bool = False
    _feedback_age_s: float = 0.0
    _sign_age_s: float = 0.0

    def __init__(self, device: DeviceT, bus: BusSettings, inputs: int) -> None:
        self.device = device
        self.node_id = device.settings.node
        self.bus = bus
        self.cycle_s = device.cycle_s
        self.procedure = Procedure(self._script)
        self.lag = Lag(device.settings.feedback_delay_cycles)
        self.has_room: Callable[[int, SetUp], str] = lambda node_id, set_up: ""
        """Its master says why the bus cannot carry these PDOs, or takes them on."""
        self.image = Image(inputs, self.on_paper())
        device.watch_s = bus.heartbeat_timeout_ms / 1000
        self._chart = Statechart(BRING_UP)
        self._nmt = frames.NMT_RESET_COMMUNICATION

    # What a profile adds

    @abstractmethod
    def configure(self, talk: Dialogue) -> Talk[SetUp]:
        """Check the device, set it and map its PDOs. This changes nothing in the node."""

    @abstractmethod
    def adopt(self, findings: Record | None) -> None:
        """Take what `configure` has found."""

    @abstractmethod
    def take_inputs(self, values: Sequence[int], since_s: float) -> None:
        """Put the values, which are `since_s` newer than the last, into the device."""

    def give_outputs(self) -> Values:
        return ()

    def take_emergency(self, code: int, *, notice: bool) -> None:
        """Many devices send one at each boot. So before it is online, its register decides."""
        self.note_error(0 if notice else code)
        self._error_in_doubt = bool(self.error_code) and not self.device.online

    def errand(self, name: str, talk: Dialogue) -> Talk[Outcome]:
        """A short dialogue with a device that is set up."""
        return _read_error_register(talk)

    def take_outcome(self, name: str, outcome: Outcome) -> None:
        self._error_in_doubt = False
        if outcome.value == 0:
            self.note_error(0)

    def recover(self) -> None:
        """Clear the device's error."""
        if self.device.online and self.error_code:
            self.restart()

    def farewell(self) -> Frame:
        """Return the frame that ends its watch, so that a clean exit does not fault it."""
        return frames.NMT, bytes((frames.NMT_RESET_COMMUNICATION, self.node_id))

    # Bringing it up

    @property
    def mapped(self) -> bool:
        return self.image.mapped

    @property
    def started(self) -> bool:
        """It has been told to start, but is not online yet."""
        return self._chart.state is S.STARTING and self._nmt is None

    @property
    def on_its_way(self) -> bool:
        """It is not started yet, and nothing says that it will not be."""
        state, device = self._chart.state, self.device
        if state is S.BOOTING:
            return not (device.lost or device.unsuitable)
        return not device.unsuitable if state is S.CONFIGURING else self._nmt == frames.NMT_START

    @property
    def heard(self) -> bool:
        watching = self._guarded or self.image.set_up.sign != "guarding"
        return self._fed_back and self.lag.measured and watching and not self._error_in_doubt

    def on_paper(self, lookup: Lookup | None = None) -> SetUp:
        """Go through the set-up against a description. By default that is the device's file."""
        file = tables.file_of(self.device.settings)
        return paper.on_paper(self._set_up(), lookup or (file.item if file else paper.anything))

    def admit(self) -> None:
        self._chart.fire("heard")
        self.device.online, self.device.lost, self.device.unsuitable = True, "", ""
        self._feedback_age_s = self._sign_age_s = 0.0

    def refuse(self, reason: str) -> None:
        self.device.unsuitable, self.device.lost = f"{self.device.label} {reason}", ""
        self.go_offline("give_up")

    def restart(self) -> None:
        """Reset the device's communication and set it up again."""
        self.go_offline("retry")
        self._nmt = frames.NMT_RESET_COMMUNICATION

    def go_offline(self, event: str) -> None:
        self._chart.fire(event)
        self.device.online = self.device.fresh = False
        self._nmt = None
        self.procedure.cancel()
        self.device.make_safe()

    def note_error(self, code: int) -> None:
        self.error_code, self.device.error = code, error_texts.emergency(code) if code else ""

    def rebuild(self) -> None:
        self.procedure.resume()

    # In each cycle

    def handlers(self) -> dict[int, Callable[[bytes], None]]:
        return {
            frames.EMCY + self.node_id: self._on_emergency,
            frames.SDO_REPLY + self.node_id: self.procedure.sdo.on_reply,
            frames.HEARTBEAT + self.node_id: self._on_heartbeat,
        } | self.image.handlers()

    def supervise(self, syncing: bool) -> None:
        """Judge what has arrived since the last cycle."""
        device, image, cycle_s = self.device, self.image, self.cycle_s
        arrived, image.frames = image.frames, 0
        device.fresh = fresh = image.complete()
        self._feedback_age_s = feedback_s = self._feedback_age_s + cycle_s
        if fresh:
            delay_s = ((self.lag.cycles or 0) + image.between_windows) * cycle_s
            if delay_s != device.delay_s:
                feedback_s = max(cycle_s, feedback_s + device.delay_s - delay_s)
            self._feedback_age_s, device.delay_s = 0.0, delay_s
        if arrived:
            self.take_inputs(image.inputs, feedback_s)
        if (name := self.procedure.name) and (result := self.procedure.advance(cycle_s)):
            self._conclude(name, result)
        if not device.online:
            self._bring_up(arrived, syncing)
            return
        self._sign_age_s = sign_s = self._sign_age_s + cycle_s
        if not fresh and feedback_s * 1000 > self.bus.feedback_timeout_ms:
            self._lose(f"sent no feedback for {feedback_s * 1000:.0f} ms")
        elif (image.between_windows or not fresh or self.lag.owed) and self._falls_behind(arrived):
            self.lag.forget()
            self._lose("has begun to answer SYNC more than a cycle late")
        elif sign_s > device.watch_s and image.set_up.sign != "none":
            self._lose(f"sent no heartbeat for {sign_s * 1000:.0f} ms")

    def send_pdos(self, out: list[Frame]) -> None:
        """A lost device may still be listening. It gets its safe outputs until it has booted."""
        if self.device.reset_asked:
            self.device.reset_asked = False
            self.recover()
        try:
            if self.image.mapped and self.image.set_up.rpdos:
                self.image.pack(self.give_outputs(), out)
        except (struct.error, ArithmeticError, ValueError):
            if self.device.online:
                self._lose("was to be sent a value that its PDO cannot hold")

    def wants_service(self) -> bool:
        """Return whether an NMT command or an SDO request is waiting for room on the bus."""
        return self._nmt is not None or (bool(self.procedure.name) and self.procedure.sdo.due)

    def next_service_frame(self) -> Frame:
        if self._nmt is not None:
            command, self._nmt = self._nmt, None
            return frames.NMT, bytes((command, self.node_id))
        return frames.SDO_REQUEST + self.node_id, self.procedure.sdo.next_request()

    def _script(self, name: str) -> Talk[Record]:
        if name == "set_up":
            return self._set_up()
        return (
            _read_error_register(Dialogue()) if name == "knock" else self.errand(name, Dialogue())
        )

    def _set_up(self) -> Talk[SetUp]:
        return set_up_device(self.device, self.bus, self.profile, self.configure)

    def _conclude(self, name: str, result: Record) -> None:
        if isinstance(result, SetUp):
            self._start(result)
        elif isinstance(result, Outcome) and name == "set_up":
            self.refuse(result.problem)
        elif isinstance(result, Outcome) and name != "knock":
            self.take_outcome(name, result)
        elif isinstance(result, Outcome) and not result.problem:
            self._nmt = frames.NMT_RESET_COMMUNICATION  # it is up, so it has missed the last one

    def _start(self, set_up: SetUp) -> None:
        lacks = ". It ".join(lack.text for lack in set_up.lacks)
        if reason := lacks or self.has_room(self.node_id, set_up):
            self.refuse(reason)
            return
        if set_up.identity != self.device.identity:
            self.lag.forget()
        self.device.identity = set_up.identity
        self.adopt(set_up.findings)
        self.lag.begin(before_sync=False)
        self._chart.fire("configured")
        self._nmt = frames.NMT_START
        self._fed_back = self._guarded = False

    def _bring_up(self, arrived: int, syncing: bool) -> None:
        chart, idle = self._chart, not self.procedure.name
        if self._nmt is not None:  # a device is not late for a command that is still waiting here
            return
        if chart.state is not S.STARTING or syncing:
            chart.age_s += self.cycle_s
        if chart.state is S.WAITING:
            if self.mapped and self.device.stopping:  # once it is reset, it hears no more PDOs
                chart.age_s = min(chart.age_s, _RETRY_S - _LAST_ORDER_S)
            elif chart.age_s > _RETRY_S:
                self.restart()
        elif chart.state is S.BOOTING:
            if chart.age_s > self.device.settings.boot_time_s:
                self._lose("does not answer")
            elif idle and chart.age_s > _RETRY_S:  # another reset could begin its boot anew
                self.procedure.start("knock")
        elif chart.state is S.STARTING:
            if idle and self._error_in_doubt:
                self.procedure.start("error_register")
            if syncing:
                self._await_feedback(arrived)

    def _await_feedback(self, arrived: int) -> None:
        image = self.image
        self._fed_back |= self.device.fresh
        self.lag.count(arrived, len(image.set_up.tpdos), between_windows=image.between_windows)
        if not self.heard and self._chart.age_s > _ANSWER_S + self.device.watch_s:
            self._lose("does not answer node guarding" if self._fed_back else "sends no PDOs")

    def _falls_behind(self, arrived: int) -> bool:
        image = self.image
        prompt = self.device.fresh and not image.between_windows
        return self.lag.watch(arrived / len(image.set_up.tpdos), prompt=prompt)

    def _lose(self, reason: str) -> None:
        # What it last said often explains why it went quiet.
        device = self.device
        last_words = f", after reporting {device.error}" if device.error else ""
        device.lost, device.unsuitable = f"{device.label} {reason}{last_words}", ""
        self.go_offline("give_up")

    def _on_emergency(self, data: bytes) -> None:
        if len(data) >= 2:
            self.take_emergency(
                int.from_bytes(data[:2], "little"), notice=error_texts.is_notice(data)
            )

    def _on_heartbeat(self, data: bytes) -> None:
        """One that tells of another state has stopped its PDOs too, and is lost for that."""
        if len(data) != 1:
            return
        if data[0] & ~_GUARD_TOGGLE == frames.OPERATIONAL:
            self._sign_age_s = 0.0
            self._guarded |= data[0] != frames.OPERATIONAL  # a heartbeat never has that bit
        elif data[0] == frames.BOOT_UP:
            if self.device.online:
                self._lose("restarted unexpectedly")
            self.go_offline("booted")
            self.image.mapped = self._error_in_doubt = False
            self.note_error(0)
            self.procedure.start("set_up")
