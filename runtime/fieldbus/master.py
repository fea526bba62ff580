"""The master of one bus: it sorts what arrives and gathers what is to be sent."""

from collections.abc import Callable, Iterable

from runtime.fieldbus import frames, words
from runtime.fieldbus.frames import Frame, frame_bits
from runtime.fieldbus.node import HEARTBEATS_PER_TIMEOUT, Node
from runtime.fieldbus.settings import BusSettings
from runtime.state import Stateful

_SERVICE_FRAMES_PER_CYCLE = 2
_TRANSFERS_PER_NODE = 100
_FAILED_CYCLES = 2  # after two lost set-points, the third would be a jump
_ERROR_SHOWN_S = 2.0


class Master(Stateful):
    def __init__(self, name: str, settings: BusSettings, cycle_s: float) -> None:
        self.name = name
        self.settings = settings
        self.cycle_s = cycle_s
        self.nodes: list[Node] = []
        self.fault = ""
        """Why the bus cannot be used."""
        self.errors = ""
        """What its recent error frames said."""
        self.error_passive = False
        self.error_frames = 0
        self._handlers: dict[int, Callable[[bytes], None]] = {}
        self._turn = 0
        self._failed_cycles = 0
        self._errors_left_s = 0.0
        self._heartbeat_period_s = settings.heartbeat_timeout_ms / 1000 / HEARTBEATS_PER_TIMEOUT
        self._heartbeat_due_s = 0.0

    def add(self, node: Node) -> None:
        self.nodes.append(node)
        self._handlers.update(node.handlers())

    def remove(self, node: Node) -> None:
        self.nodes.remove(node)
        for can_id in node.handlers():
            del self._handlers[can_id]

    @property
    def load(self) -> float:
        """The worst-case share of the bus that SYNC, PDOs and heartbeats take."""
        pdos = [pdo for node in self.nodes for pdo in node.rpdos + node.tpdos]
        cyclic_bits = frame_bits(0) + sum(frame_bits(pdo.packing.size) for pdo in pdos)
        heartbeat_bits = frame_bits(1) * (1 + len(self.nodes))
        bits_per_s = cyclic_bits / self.cycle_s + heartbeat_bits / self._heartbeat_period_s
        return bits_per_s / self.settings.bitrate

    @property
    def longest_burst(self) -> int:
        """The most frames that one cycle hands to the interface at once."""
        return sum(len(node.rpdos) for node in self.nodes) + 1 + _SERVICE_FRAMES_PER_CYCLE

    @property
    def set_up_s(self) -> float:
        """About how long it takes to set up all of its devices at once."""
        transfers = sum(_TRANSFERS_PER_NODE + 2 * len(node.settings.sdo) for node in self.nodes)
        return transfers * self.cycle_s / _SERVICE_FRAMES_PER_CYCLE

    def awaited(self) -> set[int]:
        """Return the identifiers that should answer the next SYNC."""
        return {pdo.cob_id for node in self.nodes if node.online for pdo in node.tpdos}

    def receive(self, arrived: Iterable[Frame]) -> None:
        heard, failure, handlers = False, None, self._handlers
        for can_id, data in arrived:
            if can_id in handlers:
                handlers[can_id](data)
                heard = True
            elif can_id == frames.PORT_FAILED:
                failure = data
            elif can_id & frames.ERROR_FLAG:
                self._on_error_frame(can_id & ~frames.ERROR_FLAG, data)
                heard = False
        self._judge_bus(heard, failure)
        for node in self.nodes:
            node.supervise()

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
        if wanting:
            first = self._turn % len(wanting)  # in turn, so that none waits for all the others
            self._turn += _SERVICE_FRAMES_PER_CYCLE
            chosen = (wanting[first:] + wanting[:first])[:_SERVICE_FRAMES_PER_CYCLE]
            out += [node.next_service_frame() for node in chosen]
        return out

    def farewell(self) -> list[Frame]:
        return [node.farewell() for node in self.nodes]

    def _judge_bus(self, heard: bool, failure: bytes | None) -> None:
        self._failed_cycles = 0 if failure is None else self._failed_cycles + 1
        if failure is None and heard:
            self.fault = ""
        elif failure is not None and self._failed_cycles >= _FAILED_CYCLES and not self.fault:
            self.fault = f"{self.name}: {failure.decode(errors='replace')}"
        if self.errors:
            self._errors_left_s -= self.cycle_s
            if self._errors_left_s <= 0:
                self.errors, self.error_passive = "", False

    def _on_error_frame(self, classes: int, data: bytes) -> None:
        self.error_frames += 1
        status = data[1] if classes & words.CONTROLLER_PROBLEM and len(data) > 1 else 0
        text = f"{self.name}: {words.error_frame(classes, status)}"
        if classes & words.BUS_OFF:
            self.fault = text
        elif classes & words.RESTARTED or status & words.ERROR_ACTIVE:
            self.fault, self.error_passive = "", False
        else:
            self.errors, self._errors_left_s = text, _ERROR_SHOWN_S
            self.error_passive |= bool(status & words.ERROR_PASSIVE)
