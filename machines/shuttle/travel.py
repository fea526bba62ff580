"""Where the shuttle is in the lane, and driving it to a goal."""

from machines.shuttle.model import TravelModel
from machines.shuttle.wear import WheelEstimate
from runtime import Stateful
from runtime.devices import Encoder
from runtime.motion import Axis, InPosition, Limits

IN_POSITION_M = 0.0015
_FUSION_S = 0.1
_SLIP_SMOOTHING_S = 0.02
_SLIP_M = 0.007  # the fused position is this far from the sensor at 0.07 m/s of slip
_ROLL_M = 0.008
_REPLAN_M = 0.01
_SETTLING_S = 3.0


class Travel(Stateful, version=1):
    """The motor gives the position's changes, and the noisy distance sensor keeps it true.

    A move is planned in the motor's angle. What the wheels then gain or lose, and small changes
    of the goal, go into the axis's take-up, so the plan never has to brake harder.
    """

    known: bool = False
    position_m: float = 0.0
    speed_m_s: float = 0.0
    slip_m: float = 0.0
    """How far the sensor is from where the wheels should have taken it."""
    goal_m: float | None = None
    wheels: WheelEstimate
    _motor: float | None = None
    _parked_m: float = 0.0
    _in_position: InPosition
    _planned_m: float = 0.0
    _start: tuple[float, float, float, float] = (
        0.0,
        0.0,
        0.0,
        1.0,
    )  # position, motor angle, take-up and scale

    def __init__(self, model: TravelModel, axis: Axis, sensor: Encoder, count_mm: float) -> None:
        self.model = model
        self.wheels = WheelEstimate(model.travel.m_per_rad, model.motor.rated_torque_nm)
        self._axis = axis
        self.sensor = sensor
        self._in_position = InPosition("m", sensor.cycle_s, limit_s=_SETTLING_S)
        self._count_m = count_mm / 1000
        self._cycle_s = sensor.cycle_s

    @property
    def slipping(self) -> bool:
        return abs(self.slip_m) > _SLIP_M

    def supervise(self, causes: dict[str, str], *, coupled: bool, driven: bool) -> None:
        """`driven` is true while the motor is meant to be moving the shuttle."""
        sensor, feedback = self.sensor, self._axis.feedback
        coupled = coupled and feedback.aligned
        self._follow_motor(coupled)
        reading = sensor.counts * self._count_m + self.speed_m_s * sensor.age_s
        if not sensor.online:
            self.known = False
        elif not self.known:
            self.known, self.position_m, self._parked_m = True, reading, reading
        elif sensor.fresh and (feedback.fresh or not coupled):
            off = reading - self.position_m
            self.position_m += self._cycle_s / _FUSION_S * off
            self.slip_m += min(1.0, self._cycle_s / _SLIP_SMOOTHING_S) * (off - self.slip_m)
        if driven or not self._axis.power.holding:
            self._parked_m = self.position_m
        elif abs(rolled := self.position_m - self._parked_m) > _ROLL_M:
            causes["rolling"] = f"the shuttle has moved {abs(rolled) * 1000:.0f} mm by itself"
        self._in_position.supervise(causes)

    def towards(self, goal_m: float, limits: Limits) -> bool:
        """Call it in every cycle, with the wheels coupled. Returns whether it has arrived."""
        axis = self._axis
        if starting := self.goal_m is None:
            scale = self.wheels.m_per_rad
            self._start = self.position_m, axis.feedback.motor, axis.take_up.offset, scale
            self.wheels.begin(self.position_m)
        self.goal_m = goal_m
        start_m, start_rad, start_offset, scale = self._start
        if starting or abs(goal_m - self._planned_m) > _REPLAN_M:
            self._planned_m = goal_m
            self._in_position.begin()
            in_rad = Limits(limits.speed / scale, limits.acceleration / scale, limits.jerk / scale)
            axis.trajectory.move_to(start_rad + (goal_m - start_m) / scale - start_offset, in_rad)
        lost_m = start_m + (axis.feedback.motor - start_rad) * scale - self.position_m
        axis.take_up.target = start_offset + (lost_m + goal_m - self._planned_m) / scale
        if not axis.trajectory.moving:
            off_m = abs(goal_m - self.position_m)
            if self._in_position.wait(off_m, inside=off_m < IN_POSITION_M):
                self.halt()
        return self.goal_m is None

    def halt(self) -> None:
        self.goal_m = None
        self._axis.take_up.target = None

    def _follow_motor(self, coupled: bool) -> None:
        feedback = self._axis.feedback
        before, self._motor = self._motor, feedback.motor if coupled else None
        self.speed_m_s = feedback.motor_speed * self.wheels.m_per_rad if coupled else 0.0
        if coupled and before is not None:
            turned = feedback.motor - before
            self.position_m += turned * self.wheels.m_per_rad
            if self.goal_m is not None and not self.slipping:
                self.wheels.take(
                    turned, self._axis.wiring.drive.torque_nm, self.position_m + self.slip_m
                )
