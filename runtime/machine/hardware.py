"""A machine's devices on their buses, and what is wrong with them."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from runtime.base.state import Stateful
from runtime.devices.device import Bus, Device
from runtime.devices.drive import Drive, Duty
from runtime.devices.encoder import Encoder
from runtime.devices.io_module import Channels, IoModule, Pin
from runtime.devices.settings import DriveSettings, EncoderSettings, IoSettings
from runtime.machine.settings import MachineSettings
from runtime.motion.spec import AxisSpec

DeviceT = TypeVar("DeviceT", bound=Device)

_DRIVE_WINDOW = 3.0
"""The drive's own following window, in ours: it is the second line, and ours says more."""


class Hardware(Stateful, version=1):
    """A mechanism adds its devices here when it is made. They are then set up and watched."""

    devices: list[Device]

    def __init__(self, settings: MachineSettings, buses: Mapping[str, Bus], cycle_s: float) -> None:
        self.cycle_s = cycle_s
        """The time from one cycle to the next."""
        self.devices = []
        self.emergency_chain: Pin | None = None
        """High while the chain is closed."""
        self.selector: Pin | None = None
        """Low while it is turned to local control, or its wire is broken."""
        self._settings = settings
        self._slowness = (
            f"it runs at {settings.commissioning_speed_percent:g} % of its speed "
            f"and {settings.commissioning_torque_percent:g} % of its torque"
        ) * settings.commissioning
        self._buses = {bus: buses[bus] for _, bus, _ in settings.devices()}

    @property
    def online(self) -> bool:
        return all(device.online for device in self.devices)

    @property
    def set_up_s(self) -> float:
        return max(bus.set_up_s for bus in self._buses.values())

    @property
    def identity(self) -> str:
        return " ".join(device.identity for device in self.devices)

    @property
    def features_off(self) -> list[str]:
        """What is switched off because a device lacks the means."""
        drives = (device for device in self.devices if isinstance(device, Drive))
        return list(dict.fromkeys(name for drive in drives for name in drive.features_off))

    def add_drive(
        self,
        label: str,
        settings: DriveSettings,
        axis: AxisSpec,
        *,
        changes_quick_stop: bool = False,
    ) -> Drive:
        """`label` is what messages call it."""
        motor, allowed, counts = axis.motor, axis.tolerances, axis.counts_per_unit
        window = allowed.following + motor.speed * allowed.following_lag_s
        share = self._settings.commissioning * self._settings.commissioning_torque_percent / 100
        duty = Duty(
            move_counts_s=axis.limits.speed * counts,
            top_counts_s=motor.speed * counts,
            quick_stop_counts_s2=motor.acceleration * counts,
            following_window_counts=_DRIVE_WINDOW * window * counts,
            peak_torque_nm=motor.torque_nm,
            rated_torque_nm=motor.rated_torque_nm,
            torque_limit_nm=share * motor.torque_nm or None,
            finds_index=axis.homing.method == "switch_index",
            changes_quick_stop=changes_quick_stop,
        )
        return self._add(Drive(label, settings, self.cycle_s, duty))

    def add_encoder(
        self, label: str, settings: EncoderSettings, *, linear: bool = False
    ) -> Encoder:
        """A `linear` one is not asked for its steps per turn."""
        return self._add(Encoder(label, settings, self.cycle_s, linear=linear))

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
        module = IoModule(
            "the I/O module",
            settings,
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
        return self._add(module)

    def supervise(self, causes: dict[str, str]) -> None:
        """Add what is wrong to `causes`, the likeliest first cause first."""
        for bus in self._buses.values():
            if bus.fault:
                causes["bus_fault"] = bus.fault
            elif bus.errors:
                causes["bus_degraded" if bus.degraded else "bus_errors"] = bus.errors
        for device in self.devices:
            if device.lost:
                causes.setdefault("node_lost", device.lost)
            elif device.unsuitable:
                causes.setdefault("node_unsuitable", device.unsuitable)
            elif device.error and device.online and not isinstance(device, Drive):
                causes.setdefault("node_error", f"{device.label}: {device.error}")
        if self.emergency_chain and self.emergency_chain.low:
            causes["emergency_stop"] = "the emergency-stop chain is open"
        if self._slowness:
            causes["commissioning"] = self._slowness

    def keep_only(self, devices: Sequence[Device]) -> None:
        """Before the first cycle: leave all other devices alone."""
        for device in [device for device in self.devices if device not in devices]:
            self.devices.remove(device)
            self._bus_of(device).detach(device)

    def _bus_of(self, device: Device) -> Bus:
        return self._buses[self._settings.bus_of(device.settings)]

    def _add(self, device: DeviceT) -> DeviceT:
        self._bus_of(device).attach(device)
        self.devices.append(device)
        return device
