"""The scissor lift's table in the plant file. The defaults are those of the example."""

import math
from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from machines.scissor_lift.frame import Frame
from machines.scissor_lift.geometry import CLOSED
from runtime import SettingError, Settings
from runtime.devices import IoSettings, analogue, digital
from runtime.machine import Margin, PeopleCarrierSettings

LIVE_ZERO, LEVEL = 1000, 16_000
COUNTS_PER_BAR, COUNTS_PER_DEG, COUNTS_PER_MM = 100, 400, 20
VALVE_COUNTS = 10_000


class Hydraulics(Settings):
    bore_mm: float = Field(100, ge=20, le=400, description="The single-acting cylinder's bore.")
    relief_bar: float = Field(210, ge=20, le=300, description="The relief valve's pressure.")
    valve_l_min: float = Field(
        26, gt=0, le=1000, description="The flow through the fully open proportional valve."
    )
    valve_deadband_percent: float = Field(
        10, ge=0, le=50, description="The signal at which the proportional valve starts to open."
    )
    seal_friction_percent: float = Field(
        1, ge=0, le=2, description="The seals' friction, as a share of the cylinder's force."
    )
    dead_volume_l: float = Field(
        1, ge=0.2, le=3, description="The oil volume of the hose and the retracted cylinder."
    )
    bulk_modulus_bar: float = Field(
        10_000, ge=2000, le=20_000, description="The oil's bulk modulus."
    )
    worn_sinking_mm_h: float = Field(
        20, gt=0, le=1e4, description="The wear limit of the cylinder's sinking at rest."
    )
    worn_pins_mm: float = Field(
        3,
        gt=0,
        le=20,
        description="The wear limit of the pins' lost motion. Three times this stops the lift.",
    )

    @property
    def area_m2(self) -> float:
        return math.pi * (self.bore_mm / 2000) ** 2


class Io(IoSettings):
    key_input: int = digital(1, "High: the key switch is on.")
    reset_input: int = digital(2, "High: the reset button is pressed.")
    up_input: int = digital(3, "High: the up button is pressed.")
    down_input: int = digital(4, "High: the down button is pressed.")
    pump_output: int = digital(0, "High: the pump runs.")
    lowering_output: int = digital(1, "High: the lowering valve is open.")
    valve_channel: int = Field(
        0, ge=0, lt=4, description="The proportional valve's analogue output; 10,000 is fully open."
    )
    pressure_analogue: int = analogue(0, "The pressure at the valve block, in 0.01 bar plus 1000.")
    angle_analogue: int = analogue(1, "The arms' angle, in 0.0025° plus 1000.")
    stroke_analogue: int = analogue(2, "The cylinder's stroke, in 0.05 mm plus 1000.")
    tilt_analogue: int = analogue(3, "The base's tilt, in 0.0025° plus 16,000.")


class ScissorSettings(PeopleCarrierSettings):
    rated_load_kg: float = Field(350, ge=50, le=10_000, description="The platform's rated load.")
    platform_kg: float = Field(120, ge=10, le=5000, description="The empty platform's mass.")
    overload_percent: float = Field(
        110, ge=105, le=120, description="The overload limit, as a share of the rated load."
    )
    overload_while_moving: Literal["stop", "finish"] = Field(
        "stop", description="Whether an overload stops the move, or only blocks the next one."
    )
    speed_m_s: float = Field(0.15, ge=0.03, le=2, description="The platform's rated speed.")
    speed_limit_m_s: float = Field(0.4, ge=0.03, le=2, description="The highest permitted speed.")
    acceleration_m_s2: float = Field(0.15, ge=0.1, le=0.5, description="The acceleration limit.")
    jerk_m_s3: float = Field(0.4, ge=0.05, le=2, description="The jerk limit.")
    max_tilt_deg: float = Field(1.5, gt=0, le=10, description="More tilt than this blocks raising.")
    pause_above_closed_m: float = Field(
        0.6, ge=0.1, le=5, description="A descent pauses this far above the closed height."
    )
    pause_s: float = Field(3, ge=0, le=60, description="How long a descent must pause.")
    frame: Frame = Frame.model_validate({})
    hydraulics: Hydraulics = Hydraulics.model_validate({})
    io: Io = Io.model_validate({})

    def margins(self) -> list[Margin]:
        return [margin for _, _, margin in self._demands()]

    def _demands(self) -> Iterator[tuple[str, str, Margin]]:
        frame, oil = self.frame, self.hydraulics
        scissor, top_kg = (
            frame.scissor,
            self.platform_kg + self.rated_load_kg * self.overload_percent / 100,
        )
        yield "speed_m_s", "Lower it", Margin("speed_m_s", self.speed_m_s, self.speed_limit_m_s)
        stress, arm = frame.stress(top_kg)
        yield "frame.section_height_mm", f"Arm {arm} would fail: choose a larger section", stress
        bar = scissor.force(CLOSED, top_kg) / oil.area_m2 / 1e5
        yield (
            "hydraulics.bore_mm",
            "Choose a larger one",
            Margin("pressure_bar", bar, 0.9 * oil.relief_bar),
        )
        l_min = self.speed_m_s / scissor.gain(frame.top_angle) * oil.area_m2 * 60_000
        flow = Margin("flow_l_min", l_min, 0.75 * oil.valve_l_min)
        yield "speed_m_s", "The valve needs a quarter in reserve: lower it", flow
        stroke = Margin("stroke_mm", 1000 * scissor.stroke(frame.top_angle), 30_000 / COUNTS_PER_MM)
        yield "frame.length_m", "The stroke input has no more range", stroke

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, remedy, margin in self._demands():
            margin.require(key, remedy)
        if self.frame.scissor.height(CLOSED) + self.pause_above_closed_m >= self.frame.height_m:
            raise SettingError("pause_above_closed_m", "is at or above the top. Lower it.")
        return self
