"""The master of one bus: it sorts what arrives and gathers what is to be sent."""

from collections.abc import Callable, Iterable
from typing import Any

from runtime.base.state import Stateful
from runtime.devices.device import Device
from runtime.devices.drive import Drive
from runtime.devices.encoder import Encoder
from runtime.devices.io_module import IoModule
from runtime.devices.settings import BusSettings
from runtime.fieldbus import error_texts, frames
from runtime.fieldbus.communication import HEARTBEATS_PER_TIMEOUT
from runtime.fieldbus.drive import DriveNode
from runtime.fieldbus.encoder import EncoderNode
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.io_module import IoNode
from runtime.fieldbus.node import Node
from runtime.fieldbus.set_up import SetUp
from runtime.fieldbus.start import Start
from runtime.fieldbus.traffic import Traffic

_NODES: dict[type[Device], Callable[[Any, BusSettings], Node[Any]]] = {
    Drive: DriveNode,
    Encoder: EncoderNode,
    IoModule: IoNode,
}
_TRANSFERS_PER_NODE = 200
_FAILED_CYCLES = 2  # after two lost set-points, the third would be a jump
_ERROR_SHOWN_S = 2.0


class Master(Stateful, version=1):
    derived = ("traffic", "_handlers")

    nodes: list[Node[Any]]
    start: Start
    fault: str = ""
    """Why the bus cannot be used."""
    errors: str = ""
    """What its recent error frames said."""
    degraded: bool = False
    """The interface is error-passive."""
    error_frames: int = 0
    _turn: int = 0
    _failed_cycles: int = 0
    _errors_left_s: float = 0.0
    _heartbeat_due_s: float = 0.0

    def __init__(self, name: str, settings: BusSettings, cycle_s: float) -> None:
        self.name = name
        self.settings = settings
        self.cycle_s = cycle_s
        self.nodes = []
        self.start = Start(cycle_s)
        self._heartbeat_period_s = settings.heartbeat_timeout_ms / 1000 / HEARTBEATS_PER_TIMEOUT
        self.rebuild()

    def rebuild(self) -> None:
        self.traffic = Traffic([n.image.set_up for n in self.nodes], self.settings, self.cycle_s)
        # Of two that claim an identifier, the one whose device is set up has it.
        nodes = sorted(self.nodes, key=lambda node: node.mapped)
        self._handlers = {i: handler for node in nodes for i, handler in node.handlers().items()}

    def attach(self, device: Device) -> None:
        node = _NODES[type(device)](device, self.settings)
        node.has_room = self._take_on
        self.nodes.append(node)
        self.rebuild()

    def detach(self, device: Device) -> None:
        self.nodes = [node for node in self.nodes if node.device is not device]
        self.rebuild()

    @property
    def set_up_s(self) -> float:
        """The longest that its devices take to boot and to be set up, which may be done twice."""
        tables = [node.device.settings for node in self.nodes]
        transfers = sum(_TRANSFERS_PER_NODE + 2 * len(table.sdo) for table in tables)
        booting_s = max((table.boot_time_s for table in tables), default=0.0)
        return booting_s + 2 * transfers * self.cycle_s / self.traffic.service_frames

    def awaited(self) -> set[int]:
        """Return the identifiers that should answer the next SYNC."""
        answering = (node for node in self.nodes if node.device.online or node.started)
        return {pdo.cob_id for node in answering for pdo in node.image.set_up.tpdos}

    def receive(self, arrived: Iterable[Frame]) -> None:
        heard, failure, handlers = False, None, self._handlers
        for can_id, data in arrived:
            if can_id in handlers:
                handlers[can_id](data)
                heard = True
            elif can_id == frames.SYNC_SENT:
                for node in self.nodes:
                    node.image.on_sync_sent()
            elif can_id == frames.PORT_FAILED:
                failure = data
            elif (
                can_id & frames.ERROR_FLAG
                and can_id != frames.ERROR_FLAG | error_texts.LOST_ARBITRATION
            ):
                self._on_error_frame(can_id & ~frames.ERROR_FLAG, data)
                heard = False
        self._judge_bus(heard, failure)
        online, syncing = True, self.start.syncing
        for node in self.nodes:
            node.supervise(syncing)
            online = online and node.device.online
        if not online:
            self.start.advance(self.nodes)

    def send(self, elapsed_s: float) -> list[Frame]:
        out: list[Frame] = []
        wanting = []
        for node in self.nodes:
            node.send_pdos(out)
            if node.wants_service():
                wanting.append(node)
        # The cycle itself sends the heartbeat, so that it ends when the cycle hangs.
        self._heartbeat_due_s -= elapsed_s
        if self._heartbeat_due_s <= 0:
            self._heartbeat_due_s = self._heartbeat_period_s
            out.append((frames.HEARTBEAT + self.settings.master_node, bytes([frames.OPERATIONAL])))
            guarded = (n for n in self.nodes if n.mapped and n.image.set_up.sign == "guarding")
            out += [(frames.REMOTE | frames.HEARTBEAT + node.node_id, b"") for node in guarded]
        if wanting:
            first = self._turn % len(wanting)  # in turn, so that none waits for all the others
            self._turn += self.traffic.service_frames
            chosen = (wanting[first:] + wanting[:first])[: self.traffic.service_frames]
            out += [node.next_service_frame() for node in chosen]
        return out

    def farewell(self) -> list[Frame]:
        return [node.farewell() for node in self.nodes]

    def clash(self, node_id: int, set_up: SetUp) -> str:
        """Say which identifier of a device's PDOs is another device's too."""
        own = {pdo.cob_id for pdo in set_up.rpdos + set_up.tpdos}
        for other in (node for node in self.nodes if node.node_id != node_id):
            theirs = other.image.set_up
            if shared := own & {*other.handlers(), *(pdo.cob_id for pdo in theirs.rpdos)}:
                return (
                    f"keeps the identifier 0x{min(shared):X} for a PDO, which "
                    f"{other.device.label} has too. Change it with its maker's tool"
                )
        return ""

    def _take_on(self, node_id: int, set_up: SetUp) -> str:
        (node,) = (node for node in self.nodes if node.node_id == node_id)
        set_ups = [set_up if other is node else other.image.set_up for other in self.nodes]
        if problem := Traffic(set_ups, self.settings, self.cycle_s).problem:
            return f"has PDOs that take more room: buses.{self.name}{problem}"
        if not (clash := self.clash(node_id, set_up)):
            node.image.map(set_up)
            self.rebuild()
        return clash

    def _judge_bus(self, heard: bool, failure: bytes | None) -> None:
        self._failed_cycles = 0 if failure is None else self._failed_cycles + 1
        if failure is None and heard:
            self.fault = ""
        elif failure is not None and self._failed_cycles >= _FAILED_CYCLES and not self.fault:
            self.fault = f"{self.name}: {failure.decode(errors='replace')}"
        if self.errors and not self.degraded:  # a state is told only when it changes
            self._errors_left_s -= self.cycle_s
            if self._errors_left_s <= 0:
                self.errors = ""

    def _on_error_frame(self, classes: int, data: bytes) -> None:
        self.error_frames += 1
        status = data[1] if classes & error_texts.CONTROLLER_PROBLEM and len(data) > 1 else 0
        text = f"{self.name}: {error_texts.error_frame(classes, status)}"
        if classes & error_texts.BUS_OFF:
            self.fault = text
        elif classes & error_texts.RESTARTED or status & error_texts.ERROR_ACTIVE:
            self.fault, self.errors, self.degraded = "", "", False
        elif status & (error_texts.ERROR_PASSIVE | error_texts.ERROR_WARNING) or not self.degraded:
            self.errors, self._errors_left_s = text, _ERROR_SHOWN_S
            self.degraded = bool(status & error_texts.ERROR_PASSIVE)
