"""The plant file's keys for a motor."""

from typing import ClassVar

from pydantic import Field

from runtime.base.settings import Settings
from runtime.motion.spec import MotorLimits


class MotorSettings(Settings):
    """A table, or a part of one, with a motor's data. A kind gives defaults through `inherited`."""

    LOAD_SHARE: ClassVar[float] = 0.9
    """The most of a motor's speed and acceleration that the load may use. The rest compensates."""

    rated_torque_nm: float = Field(gt=0, le=1e3, description="The motor's continuous torque.")
    max_torque_nm: float = Field(gt=0, le=1e4, description="More torque than this is a stall.")
    inertia_kg_m2: float = Field(
        ge=1e-8, le=10, description="The inertia of the rotor and all that always turns with it."
    )
    friction_nm: float = Field(ge=0, le=100, description="The no-load friction, at the motor.")

    def limits(self, speed: float, acceleration: float) -> MotorLimits:
        """Return its limits, given its top speed and its steepest ramp in the axis's unit."""
        return MotorLimits(speed, acceleration, self.max_torque_nm, self.rated_torque_nm)
