"""Which Python names are public. What is listed here is kept in every later release.

The packages' `__all__` give the names. Of a dataclass, all fields are public, and of any other
class only the members below.
"""

from runtime.motion.compensation import Compensation
from runtime.motion.feedback import Feedback
from runtime.motion.homing import Homing
from runtime.motion.power import Power
from runtime.motion.servo import Servo
from runtime.motion.take_up import TakeUp

PACKAGES = (
    "runtime",
    "runtime.devices",
    "runtime.machine",
    "runtime.motion",
    "runtime.twin",
    "machines.mechanics",
)
AXIS_PARTS = (Feedback, Power, Homing, Servo, TakeUp, Compensation)
"""A kind reaches them through an axis, and never makes one."""

_DEVICE = "label cycle_s online fresh"
_SIMULATED = "silent reboot"
MEMBERS = {
    # runtime
    "PendingCauses": "__init__ add supervise",
    "SettingError": "__init__ key problem",
    "Statechart": "__init__ state age_s fire allows",
    "Stateful": "derived rebuild",
    # runtime.devices
    "DeviceSettings": "keys_for",
    "Drive": f"{_DEVICE} torque_nm reports_torque set_quick_stop busy refusal",
    "DriveSettings": "modes needs_torque load_may_hang",
    "Encoder": f"{_DEVICE} counts age_s least_counts_per_turn",
    "IoModule": f"{_DEVICE} read analogue_inputs analogue_outputs lasting_outputs",
    "IoSettings": "channels",
    "Pin": "high low write",
    # runtime.machine
    "Alarms": "active present describe find standing_cause",
    "Hardware": "cycle_s add_drive add_encoder add_io",
    "MachineSettings": "devices warnings",
    "Margin": "holds require",
    "Mechanism": "__init__ hardware alarms axes panel takes_remote paused pace at_rest powered "
    "unpowered permit blocked supervise work move halt quick_stop power_on power_off clear_faults "
    "build learned_parts export_learned adopt_learned pass_time",
    "Panel": "__init__",
    "Signal": "is_available",
    # runtime.motion
    "Average": "__init__ value take forget export adopt",
    "Axis": "__init__ spec wiring feedback power trajectory homing servo take_up compensation "
    "online position setpoint motor at_rest require_reference target_for move_to jog home halt "
    "remade rebase supervise plan drive",
    "AxisSpec": "span",
    "BacklashEstimate": "__init__ overall by_sector worst latest reversals flank_held sector_of "
    "take close discard replace forget export adopt",
    "Compensation": "estimate",
    "DragWatch": "__init__ watch",
    "Feedback": "referenced aligned fresh position load motor motor_speed gap shift doubt",
    "Gantry": "__init__ skew squaring",
    "Homing": "active longest_s",
    "InPosition": "__init__ begin wait supervise",
    "Jog": "plan",
    "LinearInterpolation": "__init__ path shares speed top_speed lay run stop advance",
    "MotorHeat": "__init__ share advance",
    "MotorSettings": "LOAD_SHARE limits",
    "PitchCorrection": "__init__ side extra tabled_backlash offset tie absorb follow",
    "PitchTable": "MAX_ROWS offsets require_within warnings",
    "Power": "on off holding request brake_held free_brake",
    "PushTest": "__init__ start advance peak_nm",
    "Servo": "following_error",
    "Table": "of inverse",
    "TakeUp": "offset target",
    "Trajectory": "__init__ position speed acceleration moving move_to stop rest_at follow advance",
    "Wiring": "drives",
    # runtime.twin
    "Brake": "__init__ closed advance",
    "PanelTwinSettings": "require_buttons",
    "Referee": "see watch_motor",
    "SafetyChain": "powered",
    "SimulatedDrive": "__init__ torque_allowed turn observe fail state has_torque torque_nm "
    f"speed_rad_s counts set_counts error_code {_SIMULATED}",
    "SimulatedEncoder": f"__init__ frozen slip_counts {_SIMULATED}",
    "SimulatedIo": f"__init__ inputs measure output analogue_output dropped {_SIMULATED}",
    "Twin": "__init__ settings_type settings_for check faults violations machine settings just_set "
    "io active rng chain referee friction_scale inertia_scale wire_of serial_of common_inputs "
    "make_drive make_io make_encoder handles set_fault apply_settings advance truth work worn",
    # machines.mechanics
    "Thread": "lead_angle self_locking_friction lever friction",
}
