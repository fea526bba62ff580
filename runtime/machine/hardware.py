"""A machine's devices on their buses, and what is wrong with them."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from runtime.fieldbus.drive import Drive
from runtime.fieldbus.encoder import Encoder, LinearEncoder
from runtime.fieldbus.io_module import Channels, IoModule, Pin
from runtime.fieldbus.master import Master
from runtime.fieldbus.node import Node
from runtime.fieldbus.settings import DeviceSettings, DriveSettings, EncoderSettings, IoSettings
from runtime.machine.settings import MachineSettings
from runtime.motion.spec import AxisSpec
from runtime.state import Stateful

NodeT = TypeVar("NodeT", bound=Node)

_DRIVE_WINDOW = 3.0
"""The drive's own following window, in ours: it is the second line, and ours says more."""


class Hardware(Stateful):
    """A mechanism adds its devices here when it is made. They are then set up and watched."""

    def __init__(
        self, settings: MachineSettings, masters: Mapping[str, Master], cycle_s: float
    ) -> None:
        self.cycle_s = cycle_s
        """The time from one cycle to the next."""
        self.nodes: list[Node] = []
        self.emergency_chain: Pin | None = None
        """High while the chain is closed."""
        self.selector: Pin | None = None
        """Low while it is turned to local control, or its wire is broken."""
        self._settings = settings
        self._slowness = (
            f"it runs at {settings.commissioning_speed_percent:g} % of its speed "
            f"and {settings.commissioning_torque_percent:g} % of its torque"
        ) * settings.commissioning
        self._masters = {bus: masters[bus] for _, bus, _ in settings.devices()}

    @property
    def online(self) -> bool:
        return all(node.online for node in self.nodes)

    @property
    def set_up_s(self) -> float:
        return max(master.set_up_s for master in self._masters.values())

    @property
    def identity(self) -> str:
        return " ".join(node.identity for node in self.nodes)

    def add_drive(self, label: str, settings: DriveSettings, axis: AxisSpec) -> Drive:
        """`label` is what messages call it."""
        master, allowed = self._master_of(settings), axis.tolerances
        window = allowed.following + axis.motor.speed * allowed.following_lag_s
        share = self._settings.commissioning * self._settings.commissioning_torque_percent / 100
        drive = Drive(
            label,
            settings,
            master.settings,
            self.cycle_s,
            quick_stop_counts_s2=axis.motor.acceleration * axis.counts_per_unit,
            following_window_counts=_DRIVE_WINDOW * window * axis.counts_per_unit,
            torque_limit_nm=share * axis.motor.torque_nm or None,
        )
        return self._add(master, drive)

    def add_encoder(
        self, label: str, settings: EncoderSettings, *, linear: bool = False
    ) -> Encoder:
        """A `linear` one is not asked for its steps per turn."""
        master, sort = self._master_of(settings), LinearEncoder if linear else Encoder
        return self._add(master, sort(label, settings, master.settings, self.cycle_s))

    def add_io(
        self,
        settings: IoSettings,
        *,
        inputs: int = 0,
        outputs: int = 0,
        analogue_inputs: int = 0,
        analogue_outputs: int = 0,
    ) -> IoModule:
        """Add the module that has the emergency-stop chain, with at least so many channels."""
        master = self._master_of(settings)
        module = IoModule(
            "the I/O module",
            settings,
            master.settings,
            self.cycle_s,
            inputs=Channels(
                max(inputs, settings.count("input")),
                max(analogue_inputs, settings.count("analogue")),
            ),
            outputs=Channels(max(outputs, settings.count("output")), analogue_outputs),
        )
        self.emergency_chain = Pin(module, settings.emergency_input)
        if settings.remote_input is not None:
            self.selector = Pin(module, settings.remote_input)
        return self._add(master, module)

    def supervise(self, causes: dict[str, str]) -> None:
        """Add what is wrong to `causes`, the likeliest first cause first."""
        for master in self._masters.values():
            if master.fault:
                causes["bus_fault"] = master.fault
            elif master.errors:
                causes["bus_degraded" if master.error_passive else "bus_errors"] = master.errors
        for node in self.nodes:
            if node.lost:
                causes.setdefault("node_lost", node.lost)
            elif node.unsuitable:
                causes.setdefault("node_unsuitable", node.unsuitable)
            elif node.error_code and node.online and not isinstance(node, Drive):
                causes.setdefault("node_error", f"{node.label}: {node.error}")
        if self.emergency_chain and self.emergency_chain.low:
            causes["emergency_stop"] = "the emergency-stop chain is open"
        if self._slowness:
            causes["commissioning"] = self._slowness

    def keep_only(self, nodes: Sequence[Node]) -> None:
        """Before the first cycle: leave all other devices alone."""
        for node in [node for node in self.nodes if node not in nodes]:
            self.nodes.remove(node)
            self._master_of(node.settings).remove(node)

    def _master_of(self, device: DeviceSettings) -> Master:
        return self._masters[self._settings.bus_of(device)]

    def _add(self, master: Master, node: NodeT) -> NodeT:
        master.add(node)
        self.nodes.append(node)
        return node
