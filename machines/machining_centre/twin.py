"""The machining centre's twin: devices, switches, the cut and the referee round its axes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from machines.machining_centre.axes import AxisTable, ScrewAxis
from machines.machining_centre.config import MillSettings
from machines.machining_centre.cutting import FEED_SHARE, cutting_force, cutting_power
from machines.machining_centre.model import RPM, AxisModel
from machines.machining_centre.twin_axis import PitchError, Side, TrueAxis
from machines.machining_centre.twin_heat import TrueScrew
from machines.machining_centre.twin_truth import MillTruth, faults_of, truth_type
from runtime import SettingError, clamp
from runtime.machine import Value
from runtime.twin import (
    Brake,
    Motor,
    SimulatedEncoder,
    Twin,
    Wire,
    Work,
)

_LIMIT_SWITCH_MM, _END_STOP_MM = 5.0, 45.0  # beyond the soft limits
_CAM_DEG = 15.0
_CHIP_M, _CUTTING_M_S = 0.15e-3, 3.0
_SPINDLE_LAG_S = 0.1
_BROKEN_WIRE = 32767


class MillTwin(Twin[MillSettings, MillTruth]):
    settings_type = MillTruth
    violations: ClassVar = Twin.violations | {
        "end_stop": "An axis hit its mechanical stop.",
        "skew": "The two sides of an axis were further apart than its skew limit.",
        "whirl": "A screw reached its critical speed.",
        "motor_burnt": "A motor's heat was 20 % over its rated value.",
    }

    def __init__(
        self,
        name: str,
        machine: MillSettings,
        settings: MillTruth,
        wires: Mapping[str, Wire],
        seed: int,
    ) -> None:
        super().__init__(name, machine, settings, wires, seed)
        self.faults = faults_of(machine)
        self.spindle_w = 0.0
        self.io = self.make_io(machine.io)
        self.io.measure = self._analogue_inputs
        self.axes = {name: self._build(table) for name, table in machine.axes.items()}
        self.brakes = {
            n: Brake() for n, table in machine.axes.items() if table.brake_output is not None
        }
        self.scales = {
            n: self._scale(axis) for n, axis in self.axes.items() if axis.model.table.load_scale
        }
        self._seeded = self.rng.uniform(0.85, 1.15), self.rng.uniform(0.85, 1.15)
        self.just_set = {f"{name}.temperature_c" for name in self.axes}
        self.apply_settings()
        for name, axis in self.axes.items():
            table, truth = axis.model.table, getattr(settings, name)
            start = getattr(truth, f"start_{table.unit}")
            start = clamp(0.0, table.limits[0], table.limits[1]) if start is None else start
            skew = getattr(truth, "start_skew_mm", 0.0) * (len(axis.sides) - 1)
            axis.place(table.travel_at(start), skew, self.rng.uniform(-1, 1))

    @classmethod
    def settings_for(cls, machine: MillSettings) -> type[MillTruth]:
        return truth_type(machine)

    @classmethod
    def check(cls, machine: MillSettings, settings: MillTruth) -> None:
        for name, table in machine.axes.items():
            key, (low, high) = f"start_{table.unit}", table.limits
            start, room = getattr(getattr(settings, name), key), 0.02 * (high - low)
            if start is not None and not low - room <= start <= high + room:
                raise SettingError(f"{name}.{key}", f"is {start:g}. Give {low:g} to {high:g}.")

    def handles(self) -> list[str]:
        return ["cut_section_mm2", *(f"{name}.temperature_c" for name in self.machine.linear)]

    def apply_settings(self) -> None:
        s = self.settings
        for name, axis in self.axes.items():
            truth, unit = getattr(s, name), axis.model.table.travel_unit
            axis.friction_scale, axis.inertia_scale = self.friction_scale, self.inertia_scale
            axis.backlash = getattr(truth, f"backlash_{unit}")
            axis.pitch_error = getattr(truth, f"pitch_error_{unit}")
            if screw := axis.screw:
                axis.force_nm = truth.force_n / axis.model.newtons_per_nm / len(axis.sides)
                screw.heat_scale = self._seeded[0] if s.heat_scale is None else s.heat_scale
                screw.convection_scale = s.convection_scale or self._seeded[1]
                screw.air_c = self._air_c
                if truth.temperature_c is not None and f"{name}.temperature_c" in self.just_set:
                    screw.set_to(truth.temperature_c)
            axis.carry_over()

    def worn(self, more: float) -> dict[str, Any]:
        """The first linear axis works hardest, and each further one less."""
        worn: dict[str, Any] = {"friction_scale": min(self.friction_scale + 0.25 * more, 20)}
        for rank, (name, table) in enumerate(self.machine.linear.items(), 2):
            more_mm = 2 / rank * more * (table.worn_backlash_mm - table.backlash_mm)
            worn[name] = {"backlash_mm": min(self.axes[name].backlash + more_mm, 1)}
        return worn

    def work(self) -> Work:
        here, there = {}, {}
        for name, axis in self.axes.items():
            (low, high), key = axis.model.table.limits, f"{name}_{axis.model.table.unit}"
            here[key] = at = clamp(axis.position, low, high)
            way = min(1.2 * axis.model.limits.speed, 0.45 * (high - low))
            there[key] = at + math.copysign(way, low + high - 2 * at)
        for targets in (there, here) * 3:
            yield "move_to", targets

    def set_fault(self, name: str, active: bool) -> None:
        super().set_fault(name, active)
        self.io.silent = "io_silent" in self.active
        for key, axis in self.axes.items():
            axis.jammed = f"{key}.jam" in self.active
            if key in self.scales:
                self.scales[key].frozen = f"{key}.scale_frozen" in self.active
            for side, prefix in zip(axis.sides, (f"{key}.", f"{key}.second_"), strict=False):
                if name == f"{prefix}drive_dead":
                    side.drive.silent = active
                    side.drive.reboot()
                elif name == f"{prefix}drive_silent":
                    side.drive.silent = active
                binding = f"{prefix}binding" in self.active
                side.binding_nm = binding * axis.model.table.motor.rated_torque_nm / 2
                if active and name == f"{prefix}drive_fault":
                    side.drive.fail()

    def advance(self, dt_s: float) -> None:
        chain, pins = self.chain, self.machine.io
        valve = pins.coolant_output is not None and self.io.output(pins.coolant_output)
        flowing = valve and "coolant_lost" not in self.active
        inputs = self.common_inputs(pins) | _bit(pins.flow_input, flowing)
        self._cut(dt_s)
        for name, axis in self.axes.items():
            if brake := self.brakes.get(name):
                released = self.io.output(axis.model.table.brake_output or 0)
                brake.advance(dt_s, energised=chain.powered and released)
            if axis.screw:
                axis.screw.cooled = flowing
            axis.advance(dt_s, braked=bool(brake and brake.closed))
            for side in axis.sides:
                side.drive.torque_allowed = chain.powered
                self.referee.watch_motor(side.drive, brake, chain, axis=name)
            self._judge(name, axis)
            inputs |= self._switches(name, axis)
        self.io.inputs = inputs

    def truth(self) -> dict[str, Value]:
        truth: dict[str, Value] = {
            "spindle_load_percent": self._spindle_percent,
            "coolant_flowing": any(a.screw.cooled for a in self.axes.values() if a.screw),
        }
        for name, axis in self.axes.items():
            truth |= {f"{name}.{key}": value for key, value in self._truth_of(name, axis)}
        return truth

    def _truth_of(self, name: str, axis: TrueAxis) -> Iterator[tuple[str, Value]]:
        table, linkage = axis.model.table, axis.model.linkage
        yield f"position_{table.unit}", axis.position
        yield f"speed_{table.unit}_s", axis.speed / (linkage.gain(axis.position) if linkage else 1)
        yield f"backlash_{table.travel_unit}", axis.backlash
        if linkage:
            yield "travel_mm", axis.travel
        yield "friction_percent", 100 * axis.friction_scale
        yield "motor_heat_percent", 100 * max(side.heat for side in axis.sides)
        for side, prefix in zip(axis.sides, ("", "second_"), strict=False):
            yield f"{prefix}torque_nm", side.motor_nm
        if len(axis.sides) > 1:
            yield "skew_mm", axis.skew
        if axis.screw:
            yield "temperature_c", axis.screw.mean_c
            yield "growth_mm", axis.screw.growth_mm(axis.travel)
        if name in self.brakes:
            yield "brake_closed", self.brakes[name].closed

    @property
    def _air_c(self) -> float:
        return self.machine.room_c if self.settings.air_c is None else self.settings.air_c

    @property
    def _spindle_percent(self) -> float:
        return self.spindle_w / self.machine.spindle.power_kw / 10

    def _build(self, table: AxisTable) -> TrueAxis:
        model, motor, way = AxisModel.of(table), table.motor, self.rng.choice((-1, 1))
        sides: list[Side] = []
        index = table.travel_at(table.home)
        for settings in table.drives:
            rated = Motor(
                settings.counts_per_turn,
                motor.rated_torque_nm,
                peak_torque_nm=1.25 * motor.max_torque_nm,
                max_speed_rad_s=motor.max_speed_rpm * RPM,
                inertia_kg_m2=model.motor_inertia,
            )
            drive = self.make_drive(settings, rated)
            if isinstance(table, ScrewAxis):
                pitch = PitchError.of_screw(self.rng, way, table.screw.lead_mm)
                index += table.second_index_mm * len(sides)
            else:
                pitch = PitchError.of_wheel(self.rng)
            sides.append(Side(drive, pitch, index * model.rad_per_unit))
        if not isinstance(table, ScrewAxis):
            return TrueAxis(model, sides, None)
        return TrueAxis(model, sides, TrueScrew(table, self.machine.room_c, self.machine.cooling))

    def _scale(self, axis: TrueAxis) -> SimulatedEncoder:
        scale = axis.model.table.load_scale
        assert scale
        return self.make_encoder(
            scale, lambda: (axis.travel - axis.speed * scale.latency_ms / 1000) / scale.count_mm
        )

    def _cut(self, dt_s: float) -> None:
        """The cut's power goes with the feed, and its force opposes the linear axes' motion."""
        section_m2 = self.settings.cut_section_mm2 * 1e-6
        if not section_m2 and not self.spindle_w:
            return
        linear = [self.axes[name] for name in self.machine.linear]
        feed_mm_s = math.hypot(*(axis.speed for axis in linear))
        power_w = cutting_power(section_m2, feed_mm_s / 1000, _CHIP_M)
        self.spindle_w += (power_w - self.spindle_w) * min(1.0, dt_s / _SPINDLE_LAG_S)
        self.spindle_w *= self.spindle_w > 1e-3
        force_n = FEED_SHARE * cutting_force(self.spindle_w, _CUTTING_M_S)
        for axis in linear:
            own_n = force_n * abs(axis.speed) / (feed_mm_s or 1.0)
            axis.cut_nm = own_n / axis.model.newtons_per_nm / len(axis.sides)

    def _switches(self, name: str, axis: TrueAxis) -> int:
        """The home cam's edge is half a motor turn short of the index pulse."""
        model, travel = axis.model, axis.travel
        table = model.table
        past_edge = (travel - axis.home) * table.home_direction - math.pi / model.rad_per_unit
        stuck = bool(self.active) and f"{name}.home_switch_stuck" in self.active
        if not isinstance(table, ScrewAxis):
            return _bit(table.home_input, stuck or past_edge % 360 < _CAM_DEG)
        low, high = model.weight.xs[0], model.weight.xs[-1]
        if max(low - travel, travel - high) > _END_STOP_MM:
            self.referee.see("end_stop", axis=name)
        return (
            _bit(table.home_input, stuck or past_edge >= 0)
            | _bit(table.negative_limit_input, travel > low - _LIMIT_SWITCH_MM)
            | _bit(table.positive_limit_input, travel < high + _LIMIT_SWITCH_MM)
        )

    def _judge(self, name: str, axis: TrueAxis) -> None:
        table = axis.model.table
        if max(side.heat for side in axis.sides) > 1.2:
            self.referee.see("motor_burnt", axis=name)
        if isinstance(table, ScrewAxis) and axis.sides[0].rad_s:
            if abs(axis.skew) > table.skew_limit_mm:
                self.referee.see("skew", axis=name)
            if abs(axis.sides[0].rad_s) / RPM / table.reduction > table.allowed_rpm / 0.8:
                self.referee.see("whirl", axis=name)

    def _analogue_inputs(self) -> list[float]:
        pins, values = self.machine.io, [0.0] * 8
        if pins.spindle_analogue is not None:
            full_scale = self.machine.spindle.full_scale_percent
            values[pins.spindle_analogue] = 32767 * self._spindle_percent / full_scale
        if pins.air_analogue is not None:
            values[pins.air_analogue] = 10 * self._air_c
        for name, axis in self.axes.items():
            table = axis.model.table
            if isinstance(table, ScrewAxis) and table.temperature_analogue is not None:
                assert axis.screw
                reading = 10 * axis.screw.sensor_c + self.rng.uniform(-1, 1)
                broken = f"{name}.sensor_broken" in self.active
                values[table.temperature_analogue] = _BROKEN_WIRE if broken else reading
        return values


def _bit(channel: int | None, high: bool) -> int:
    return 0 if channel is None else high << channel
