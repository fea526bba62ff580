"""The machining centre's table in the plant file."""

import re
from typing import Self

from pydantic import Field, model_validator

from machines.machining_centre.axes import (
    AxisTable,
    LinearAxis,
    RotaryAxis,
    ScrewAxis,
    TiltAxis,
)
from machines.machining_centre.model import AxisModel
from machines.machining_centre.parts import Cooling, Spindle
from runtime import SettingError, suggest
from runtime.devices import (
    IoSettings,
    analogue,
    channels_in,
    digital,
    require_distinct,
)
from runtime.machine import MachineSettings, Margin
from runtime.motion import MotorSettings

_GROUPS = ("linear", "tilt", "rotary")
_NAME = re.compile("[a-z][0-9]?")


class MillIo(IoSettings):
    coolant_output: int | None = digital(None, "High: the coolant valve is open.")
    flow_input: int | None = digital(None, "High: coolant flows.")
    spindle_analogue: int | None = analogue(None, "The spindle's load.")
    air_analogue: int | None = analogue(None, "The air's temperature, in 0.1 °C.")


class MillSettings(MachineSettings):
    linear: dict[str, LinearAxis] = Field({})
    tilt: dict[str, TiltAxis] = Field({})
    rotary: dict[str, RotaryAxis] = Field({})
    homing_order: list[list[str]] = Field(
        [], description="Groups of axes that home together. Unset: one axis after another."
    )
    room_c: float = Field(22, ge=0, le=45, description="The screws' reference temperature.")
    io: MillIo = MillIo.model_validate({})
    cooling: Cooling = Cooling.model_validate({})
    spindle: Spindle = Spindle.model_validate({})

    @property
    def axes(self) -> dict[str, AxisTable]:
        return {**self.linear, **self.tilt, **self.rotary}

    @property
    def homing_groups(self) -> list[list[str]]:
        return self.homing_order or [[name] for name in self.axes]

    def channels(self, sort: str) -> dict[str, int]:
        """Return the I/O module's channels of one sort, by their keys."""
        channels = channels_in(self.io, sort, "io.")
        for key, axis in self.keyed():
            channels |= channels_in(axis, sort, f"{key}.")
        return channels

    def warnings(self) -> list[str]:
        tables = ((axis.pitch_table(), axis) for axis in self.axes.values())
        return [text for table, axis in tables if table for text in table.warnings(*axis.limits)]

    def keyed(self) -> list[tuple[str, AxisTable]]:
        return [(f"{g}.{name}", axis) for g in _GROUPS for name, axis in getattr(self, g).items()]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_names()
        self._check_order()
        require_distinct(self.channels)
        for key, axis in self.keyed():
            cooled = isinstance(axis, ScrewAxis) and axis.screw.bore_mm
            if cooled and self.io.coolant_output is None:
                raise SettingError(
                    "io.coolant_output", f"is missing, and {key} has a bore. Add it."
                )
            speed, torque, *_ = axis_margins("", axis)
            speed.require(f"{key}.max_speed_{axis.unit}_s", "Lower it")
            torque.require(
                f"{key}.motor.max_torque_nm", "Lengthen the ramps, or use a larger motor"
            )
        return self

    def _check_names(self) -> None:
        if not self.axes:
            raise SettingError("linear", "is missing: there are no axes. Add a table linear.x.")
        taken: dict[str, str] = {}
        for key, _ in self.keyed():
            name = key.partition(".")[2]
            if not _NAME.fullmatch(name):
                raise SettingError(key, "is not a usable name. Use a small letter, as in x or z1.")
            if (other := taken.setdefault(name, key)) != key:
                raise SettingError(key, f"has the name of {other}. Give each axis its own.")

    def _check_order(self) -> None:
        named = [name for group in self.homing_groups for name in group]
        for name in (*named, *self.axes):
            if name not in self.axes:
                raise SettingError("homing_order", f'has "{name}". {suggest(name, self.axes)}')
            if (count := named.count(name)) != 1:
                raise SettingError("homing_order", f'has "{name}" {count} times. Give it once.')


def axis_margins(prefix: str, axis: AxisTable) -> list[Margin]:
    model, motor = AxisModel.of(axis), axis.motor
    margins = [
        Margin(
            f"{prefix}motor_speed_rpm",
            model.top_rpm,
            MotorSettings.LOAD_SHARE * motor.max_speed_rpm,
        ),
        Margin(f"{prefix}peak_torque_nm", model.peak_torque_nm, motor.max_torque_nm),
    ]
    if not isinstance(axis, TiltAxis):  # it may ask for more, for a while
        margins.append(
            Margin(f"{prefix}running_torque_nm", model.running_torque_nm, motor.rated_torque_nm)
        )
    if isinstance(axis, ScrewAxis):
        asked_rpm = model.top_rpm / axis.reduction * axis.max_speed / model.limits.speed
        margins.append(Margin(f"{prefix}screw_speed_rpm", asked_rpm, axis.allowed_rpm))
    return margins


def margins(settings: MillSettings) -> list[Margin]:
    return [m for name, axis in settings.axes.items() for m in axis_margins(f"{name}.", axis)]
