"""An axis: trajectory, power, homing, compensation and supervision."""

from runtime.motion.average import Average
from runtime.motion.axis import Axis
from runtime.motion.backlash import BacklashEstimate
from runtime.motion.drag import DragWatch
from runtime.motion.gantry import Gantry, GantrySpec
from runtime.motion.heat import MotorHeat
from runtime.motion.holding import PushTest
from runtime.motion.in_position import SETTLING_LIMIT_S, InPosition
from runtime.motion.interpolation import LinearInterpolation
from runtime.motion.jog import Jog
from runtime.motion.motor import MotorSettings
from runtime.motion.pitch import PitchCorrection
from runtime.motion.pitch_table import PitchTable, read_pitch_table
from runtime.motion.spec import (
    FEEDBACK_DELAY_CYCLES,
    AxisSpec,
    BacklashSpec,
    CompensationMode,
    HomingMethod,
    HomingSpec,
    Limits,
    MotorLimits,
    Tolerances,
    Wiring,
)
from runtime.motion.tables import Table
from runtime.motion.trajectory import Trajectory

__all__ = [
    "FEEDBACK_DELAY_CYCLES",
    "SETTLING_LIMIT_S",
    "Average",
    "Axis",
    "AxisSpec",
    "BacklashEstimate",
    "BacklashSpec",
    "CompensationMode",
    "DragWatch",
    "Gantry",
    "GantrySpec",
    "HomingMethod",
    "HomingSpec",
    "InPosition",
    "Jog",
    "Limits",
    "LinearInterpolation",
    "MotorHeat",
    "MotorLimits",
    "MotorSettings",
    "PitchCorrection",
    "PitchTable",
    "PushTest",
    "Table",
    "Tolerances",
    "Trajectory",
    "Wiring",
    "read_pitch_table",
]
