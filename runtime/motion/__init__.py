"""An axis: trajectory, power, homing, compensation and supervision."""

from runtime.motion.axis import Axis
from runtime.motion.spec import AxisSpec, HomingSpec, Limits, MotorLimits, Tolerances, Wiring

__all__ = ["Axis", "AxisSpec", "HomingSpec", "Limits", "MotorLimits", "Tolerances", "Wiring"]
