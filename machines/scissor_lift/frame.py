"""The settings of a scissor's frame, which the plant file and `mekik size scissor` share."""

import math
from typing import Self

from pydantic import Field, model_validator

from machines.mechanics import GRAVITY
from machines.scissor_lift import statics
from machines.scissor_lift.geometry import CLOSED, STEEPEST, Scissor
from machines.scissor_lift.statics import Section
from runtime import SettingError, Settings
from runtime.machine import Margin

_MOST_EXTENSION = 1.8


class Frame(Settings):
    height_m: float = Field(6, ge=0.5, le=100, description="The platform's top height.")
    length_m: float = Field(
        2.3, ge=0.5, le=10, description="The platform's length, which the closed arms span."
    )
    stages: int | None = Field(
        None, ge=3, le=5, description="The number of stages. Unset: the fewest that will do."
    )
    pin_offset: float = Field(
        0.125,
        ge=0.05,
        le=0.4,
        description="The cylinder pins' offset from the arms' ends, in arm lengths.",
    )
    section_height_mm: float = Field(
        140, ge=20, le=600, description="The height of the arms' box section, on each side."
    )
    section_width_mm: float = Field(70, ge=10, le=600, description="The box section's width.")
    section_wall_mm: float = Field(4, ge=1, le=40, description="The box section's wall thickness.")
    density_kg_m3: float = Field(7800, ge=0, le=20_000, description="The arms' density.")
    yield_mpa: float = Field(355, gt=0, le=2000, description="The arms' yield strength.")
    safety_factor: float = Field(1.5, ge=1, le=20, description="The safety factor against yield.")

    @property
    def allowed_stress_mpa(self) -> float:
        return self.yield_mpa / self.safety_factor

    @property
    def section(self) -> Section:
        return Section(
            self.section_height_mm / 1000, self.section_width_mm / 1000, self.section_wall_mm / 1000
        )

    @property
    def scissor(self) -> Scissor:
        """With the fewest stages that keep the arms under 60°, and the cylinder buildable."""
        arm_m = self.length_m / math.cos(CLOSED)
        for stages in [self.stages] if self.stages else [3, 4, 5]:
            scissor = Scissor(
                stages, arm_m, self.pin_offset, self.section.area * arm_m * self.density_kg_m3
            )
            if self.height_m <= _reach_m(scissor):
                return scissor
        raise SettingError(
            "height_m",
            f"is {self.height_m:g}, but {stages} stages of {arm_m:.3g} m reach only "
            f"{_reach_m(scissor):.2f} m, with arms under 60° and a cylinder that opens to at most "
            f"{_MOST_EXTENSION:g} times its length. Lower it, or lengthen the platform.",
        )

    @property
    def top_angle(self) -> float:
        return self.scissor.angle(self.height_m)

    def stress(self, top_kg: float) -> tuple[Margin, int]:
        """Return the margin of the worst arm over the whole travel, and its number."""
        stress, arm = statics.worst_stress(
            self.scissor, self.section, self.top_angle, top_kg * GRAVITY
        )
        return Margin("arm_stress_mpa", stress / 1e6, self.allowed_stress_mpa), arm

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if 2 * self.section_wall_mm >= min(self.section_height_mm, self.section_width_mm):
            raise SettingError(
                "section_wall_mm", f"is {self.section_wall_mm:g}, which fills the box. Lower it."
            )
        if self.height_m < (least_m := self.scissor.height(CLOSED) + 0.2):
            raise SettingError(
                "height_m",
                f"is {self.height_m:g}, hardly above closed. Give at least {least_m:.2f}.",
            )
        return self


def _reach_m(scissor: Scissor) -> float:
    # c² = L²·((1 − 2e)² + 8e·sin²θ), solved for the longest cylinder.
    longest = _MOST_EXTENSION * scissor.cylinder(CLOSED) / scissor.arm
    sine = math.sqrt((longest**2 - (1 - 2 * scissor.offset) ** 2) / (8 * scissor.offset))
    return scissor.stages * scissor.arm * min(sine, math.sin(STEEPEST))
