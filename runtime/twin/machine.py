"""What a kind's twin is. The entry-point group `mekik.twins` names one for each kind."""

import math
import random
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import Field

from runtime.base.errors import suggest
from runtime.base.settings import SettingError
from runtime.devices.settings import DeviceSettings, DriveSettings, EncoderSettings, IoSettings
from runtime.machine.declaration import Value
from runtime.machine.kinds import Call
from runtime.machine.settings import MachineSettings
from runtime.twin.defects import Defects, DefectSettings
from runtime.twin.device import Device
from runtime.twin.drive import SimulatedDrive
from runtime.twin.encoder import SimulatedEncoder
from runtime.twin.io_module import SimulatedIo
from runtime.twin.referee import MOTOR_VIOLATIONS, Referee
from runtime.twin.safety import SafetyChain
from runtime.twin.servo_loop import Motor
from runtime.twin.wire import Wire

STEP_S = 0.001
"""The longest step that the drives' loops allow."""

Work = Iterator[Call | dict[str, Any] | float]
"""Commands to give, changes to the twin's settings, and seconds to wait."""

_RUN_IN = 0.04  # of the life: its time constant

COMMON_FAULTS = {
    "bus_off": "The machine's bus goes bus-off, until cleared.",
    "cable_out": "The cable between the PC and the machine's bus is pulled, until cleared.",
    "emergency_stop": "The emergency stop is pressed, until cleared.",
}


class TwinSettings(DefectSettings):
    """The table `twin` of a machine."""

    friction_scale: float | None = Field(
        None, ge=0, le=20, description="True friction / the model's. Unset: 0.8 to 1.2, by seed."
    )
    inertia_scale: float | None = Field(
        None, ge=0.5, le=3, description="True inertia / the model's. Unset: 0.9 to 1.1, by seed."
    )
    late_tolerance_ms: float = Field(
        6, ge=0, le=10_000, description="A set-point later than this faults the drive (0x8250)."
    )
    serial: int = Field(1, ge=0, le=255, description="Change it to get other serial numbers.")
    selector_remote: bool = Field(True, description="The local/remote selector is at remote.")
    busy_hours_a_day: float = Field(6, ge=0, le=24, description="Work hours a day, for age_days.")
    life_h: float = Field(
        4000, ge=1, le=1e7, description="The hours of work until the weakest part is worn out."
    )
    worked_h: float = Field(0, ge=0, description="The hours worked so far. age_days adds to them.")
    run_in_percent: float = Field(
        10, ge=0, le=50, description="The share of a life's wear that comes early, in running in."
    )
    wear_scatter_percent: float = Field(
        30, ge=0, le=200, description="The scatter of one day's duty and wear."
    )


class PanelTwinSettings(TwinSettings):
    """For the twin of a machine that has a `Panel`."""

    busy_hours_a_day: float = Field(
        0.25, ge=0, le=24, description="Work hours a day, for age_days."
    )
    life_h: float = Field(
        250, ge=1, le=1e7, description="The hours of work until the weakest part is worn out."
    )
    buttons: list[str] = Field([], description="The push buttons that somebody holds.")
    key: bool = Field(False, description="The key switch is on.")

    def require_buttons(self, known: list[str]) -> None:
        """Raise `SettingError` if `buttons` names one that is not known."""
        for name in self.buttons:
            if name not in (*known, "reset"):
                raise SettingError("buttons", f'has "{name}". {suggest(name, [*known, "reset"])}')


MachineT = TypeVar("MachineT", bound=MachineSettings)
TruthT = TypeVar("TruthT", bound=TwinSettings)


class Twin(ABC, Generic[MachineT, TruthT]):
    """It is built to the machine's settings, but `settings` has the last word on the truth."""

    settings_type: ClassVar[type[TwinSettings]] = TwinSettings
    """Its table in the plant file."""
    faults: dict[str, str] = COMMON_FAULTS
    """What can be injected: texts by name."""
    violations: ClassVar[dict[str, str]] = MOTOR_VIOLATIONS
    """What its referee can report: texts by name."""
    io: SimulatedIo
    """The module that has the emergency-stop chain."""

    def __init__(
        self, name: str, machine: MachineT, settings: TruthT, wires: Mapping[str, Wire], seed: int
    ) -> None:
        self.name = name
        self.machine = machine
        """The machine's settings, as it is truly built."""
        self.settings = settings
        """Its own settings, which may change while it runs."""
        self.just_set: set[str] = set()
        """The keys of the last change. Some settings are events, which may be repeated."""
        self.active: set[str] = set()
        """The faults that have begun and not been cleared."""
        self.rng = random.Random(f"{seed} {name}")
        """For all of its randomness, so that a seed repeats a run."""
        self.referee = Referee(name, self.violations)
        """`see(name, allowed_s)` notes a violation, and `watch_motor` looks for a motor's."""
        self.chain = SafetyChain()
        """The wired safety chain. `powered` is false once it has taken the torque away."""
        self._wires = wires
        self._wear_rng = random.Random(f"{seed} {name} wear")
        self._defect_rng = random.Random(f"{seed} {name} defects")
        self._seeded_friction = self.rng.uniform(0.8, 1.2)
        self._seeded_inertia = self.rng.uniform(0.9, 1.1)

    @property
    def friction_scale(self) -> float:
        """The true friction over the model's."""
        scale = self.settings.friction_scale
        return self._seeded_friction if scale is None else scale

    @property
    def inertia_scale(self) -> float:
        """The true inertia over the model's."""
        return self.settings.inertia_scale or self._seeded_inertia

    def wire_of(self, device: DeviceSettings) -> Wire:
        """Return the simulated bus that a device is on."""
        return self._wires[self.machine.bus_of(device)]

    def serial_of(self, device: DeviceSettings) -> int:
        """Make up a serial number for a device."""
        name = f"{self.name} {device.bus or ''}{device.node} {self.settings.serial}"
        return zlib.crc32(name.encode())

    def make_drive(self, settings: DriveSettings, motor: Motor) -> SimulatedDrive:
        """Put a simulated drive on its bus."""
        return SimulatedDrive(self.wire_of(settings), settings, motor, self.serial_of(settings))

    def make_io(self, settings: IoSettings) -> SimulatedIo:
        """Put a simulated I/O module on its bus."""
        return SimulatedIo(self.wire_of(settings), settings.node, self.serial_of(settings))

    def make_encoder(
        self,
        settings: EncoderSettings,
        measure: Callable[[], float],
        *,
        span: int = 1 << 32,
        step_counts: int = 1,
    ) -> SimulatedEncoder:
        """Put a simulated sensor on its bus. `measure` gives the true counts."""
        wire, serial = self.wire_of(settings), self.serial_of(settings)
        return SimulatedEncoder(
            wire, settings, measure, span=span, step_counts=step_counts, serial=serial, rng=self.rng
        )

    def common_inputs(self, pins: IoSettings) -> int:
        """Return the bits of the digital inputs that every kind has."""
        inputs = (not self.chain.pressed) << pins.emergency_input
        if pins.remote_input is not None:
            inputs |= self.settings.selector_remote << pins.remote_input
        return inputs

    @classmethod
    def settings_for(cls, machine: MachineT) -> type[TwinSettings]:
        """A kind whose parts are named in the plant file adds a table for each."""
        return cls.settings_type

    def handles(self) -> list[str]:
        """Name the settings that the panel offers. Each is a number or a truth value."""
        return []

    @classmethod
    def check(cls, machine: MachineT, settings: TruthT) -> None:
        """Raise `SettingError` for settings that do not fit this machine."""

    def change(self, settings: TruthT, keys: set[str]) -> None:
        self.settings, self.just_set = settings, keys
        self.apply_settings()
        self._apply_common_settings()

    def finish(self) -> None:
        """Called once, when it has made its devices."""
        self._devices: dict[str, Device] = {}
        for key, bus, settings in self.machine.devices():
            if isinstance(device := self._wires[bus].devices.get(settings.node), Device):
                self._devices[key] = device
                device.pose_as(settings)
        self._defects = Defects(self._devices, self.io, self._defect_rng)
        self._apply_common_settings()

    def step(self, dt_s: float) -> None:
        self.chain.advance(dt_s)
        self._defects.advance(dt_s)
        self.advance(dt_s)
        self.referee.advance(dt_s)

    def _apply_common_settings(self) -> None:
        for device in self._devices.values():
            if isinstance(device, SimulatedDrive):
                device.late_tolerance_s = self.settings.late_tolerance_ms / 1000
        self._defects.apply(self.settings, self.just_set)

    def set_fault(self, name: str, active: bool) -> None:
        """Begin or end one of `faults`. A fault that is one event ignores its end."""
        self.active = self.active | {name} if active else self.active - {name}
        if name == "bus_off":
            self._wires[self.machine.bus].set_bus_off(active)
        elif name == "cable_out":
            self._wires[self.machine.bus].pull_cable(active)
        elif name == "emergency_stop":
            self.chain.pressed = active

    def age(self, days: float) -> tuple[float, dict[str, Any]]:
        """Return the hours that it works in so many days, and the settings that it then has."""
        s = self.settings

        def scatter() -> float:
            variance = (s.wear_scatter_percent / 100) ** 2 / max(days, 1)
            return self._wear_rng.gammavariate(1 / variance, variance) if variance else 1.0

        def share(hours: float) -> float:
            run_in, lives = s.run_in_percent / 100, hours / s.life_h
            return run_in * (1 - math.exp(-lives / _RUN_IN)) + (1 - run_in) * lives

        hours = days * min(24, s.busy_hours_a_day * scatter())
        more = (share(s.worked_h + hours) - share(s.worked_h)) * scatter()
        return hours, {"worked_h": s.worked_h + hours, **self.worn(more)}

    def worn(self, more: float) -> dict[str, Any]:
        """Return the settings after its weakest part has lost so much more of its allowance."""
        return {}

    def work(self) -> Work:
        """Yield a short spell of ordinary work, from which its machine can learn its wear."""
        return iter(())

    def apply_settings(self) -> None:
        """Make the physics agree with `settings`, which have changed."""

    @abstractmethod
    def advance(self, dt_s: float) -> None:
        """Move the mechanism on, in steps of at most 1 ms, and tell the referee."""

    @abstractmethod
    def truth(self) -> dict[str, Value]:
        """Return the real values, under the signals' names where there is such a signal."""
