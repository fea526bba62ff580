"""The deck: its height, its moves, and what its sensors must agree on."""

from machines.shuttle.model import FRICTION_RESERVE, LiftModel
from runtime import Stateful, clamp
from runtime.devices import Encoder, Pin
from runtime.motion import FEEDBACK_DELAY_CYCLES, Average, Axis, Limits

AT_END_MM = 1.0
TRIAL_MM = 3.0  # less than any clearance under a pallet
_FOLLOWED_MM = 1.5
_FLICKER_MM = 0.2
_SMOOTHING_S = 0.02
_SLIP_MEMORY_S = 0.3
_SLIP_MM = 0.9
_ADRIFT_MM = 3.0  # near dead centre, where a wrong guess of the angle is worth half of that
_CREEP_MM = 0.6
_OFF_STROKE_MM = 10.0
_STEEP = 0.5  # of the mean rise for a turn of the motor
_LEARNED_RESERVE, _MOST_FRICTION = 1.15, 2.0
_DRAG = 1.2  # of the rated torque
_STRAIN_S = 0.04
_STRAIN_SHARE = 1.6  # of the rated load's torque; leaves room for friction and the loop's overshoot
_STRAIN_LAG_RAD = 4.0


class Lift(Stateful, version=1):
    """Moves are planned in the motor's angle, which is smooth even at the crank's dead centre.

    The height sensor only ties that angle to the deck, and nudges it when they differ.
    """

    known: bool = False
    height_mm: float = 0.0
    slipping: bool = False
    """The deck does not follow the motor."""
    doubted: bool = False
    """It has not followed since such an alarm, so the sensor may be frozen."""
    crept_mm: float = 0.0
    """How far it has moved while not driven, if that is more than flicker."""
    goal: float | None = None
    efficiency: Average
    _limits: Limits
    _easing: bool = False
    _zero: float | None = None  # the motor's angle with the deck down
    _top: float = 0.0  # and with it up, as last seen where the deck rises steeply
    _rest_mm: float = 0.0
    _set_off_mm: float = 0.0
    _off_mm: float = 0.0
    _slip_mm: float = 0.0
    _stands_at_mm: float = 0.0
    _chased_mm: float = 0.0  # the nudges since the deck last moved
    _steady_nm: float = 0.0
    _steady_cycles: int = 0

    def __init__(
        self,
        model: LiftModel,
        axis: Axis,
        sensor: Encoder,
        count_mm: float,
        limits: tuple[Pin, Pin],
        rated_kg: float,
    ) -> None:
        self.efficiency = Average()
        self.model = model
        self._axis = axis
        self._sensor = sensor
        self._count_mm = count_mm
        self._bottom_switch, self._top_switch = limits
        self._cycle_s = sensor.cycle_s
        self._limits = model.limits(0)
        self._rated_kg = rated_kg
        self._rated_nm = model.raising_nm(rated_kg)
        self._rubbing_nm = self._rated_nm - model.raising_nm(rated_kg, 0.0)
        self._steep_m_rad = _STEEP * model.stroke_mm / 1000 / model.stroke_rad
        self._smoothing = min(1.0, self._cycle_s / _SMOOTHING_S)

    @property
    def down(self) -> bool:
        return self.known and self.height_mm <= AT_END_MM

    @property
    def up(self) -> bool:
        return self.known and self.height_mm >= self.model.stroke_mm - AT_END_MM

    @property
    def on_bottom_switch(self) -> bool:
        return self._bottom_switch.low

    @property
    def angle(self) -> float:
        return self._axis.feedback.motor - (self._zero or 0.0)

    @property
    def _unnudged_mm(self) -> float:
        """The height by the motor alone, since the deck last rose steeply."""
        return self.model.height_mm(self._axis.feedback.motor - self._top + self.model.stroke_rad)

    @property
    def _friction_scale(self) -> float:
        """The most friction to reckon with, over the model's: a worn lift is run more slowly."""
        model, efficiency = self.model, self.efficiency.value
        learned = (
            (1 / efficiency - model.passed) / model.rubbed if efficiency and model.rubbed else 0.0
        )
        return clamp(_LEARNED_RESERVE * learned, FRICTION_RESERVE, _MOST_FRICTION)

    @property
    def strained(self) -> bool:
        """The load is plainly too heavy, without waiting for the scales."""
        most_nm = _STRAIN_SHARE * self.model.raising_nm(self._rated_kg, self._friction_scale)
        return self._steady_nm > most_nm or self._axis.servo.following_error > _STRAIN_LAG_RAD

    def most_drag_nm(self, *, known: bool) -> float | None:
        """Return the most that friction explains, or None if it could explain any.

        In a lift that locks itself it can: at rest, and under a pallet that is not weighed.
        """
        speed, self_locking = self._axis.trajectory.speed, self._rubbing_nm > self._rated_nm / 2
        if not self.model.lift.feedforward or (self_locking and not (known and speed)):
            return None
        most_nm = _DRAG * self.model.motor.rated_torque_nm
        if not known and speed > 0:  # an overload is for `strained`, and no alarm
            most_nm = max(most_nm, _STRAIN_SHARE * self._rated_nm)
        return most_nm + (self._friction_scale - 1) * self._rubbing_nm

    def supervise(self, causes: dict[str, str], *, coupled: bool, watch_creep: bool) -> None:
        sensor, axis = self._sensor, self._axis
        reading = sensor.counts * self._count_mm
        if not sensor.online:
            self.known = False
        elif sensor.fresh:
            smooth = self.height_mm + self._smoothing * (reading - self.height_mm)
            self.height_mm = clamp(smooth, reading - _FLICKER_MM, reading + _FLICKER_MM)
            self.known = True
        if not (coupled and self.known and axis.feedback.aligned):
            self.untie()
        elif sensor.fresh and axis.feedback.fresh:
            self._tie(reading)
        self.slipping = abs(self._slip_mm) > _SLIP_MM
        if self.goal is None:
            self._set_off_mm = self.height_mm
        elif abs(self.height_mm - self._set_off_mm) > _FOLLOWED_MM and not self.slipping:
            self.doubted = False
        if coupled or not watch_creep:
            self._rest_mm = self.height_mm
        crept = self.height_mm - self._rest_mm
        self.crept_mm = crept if abs(crept) > _CREEP_MM else 0.0
        self._watch_ends(causes, reading)
        # Only at a steady speed is the torque the load's. The feedback shows that a little later.
        steady = self.goal is not None and not axis.trajectory.acceleration
        self._steady_cycles = self._steady_cycles + 1 if steady else 0
        torque_nm = axis.wiring.drive.torque_nm * (self._steady_cycles > FEEDBACK_DELAY_CYCLES + 1)
        self._steady_nm += min(1.0, self._cycle_s / _STRAIN_S) * (torque_nm - self._steady_nm)

    def towards(self, angle: float, pallet_kg: float) -> bool:
        """Call it in every cycle, with the lift coupled. Returns whether it has arrived."""
        if self._zero is None:
            return False
        model, reference = self.model, self._axis.trajectory
        if angle != self.goal:
            self._easing = angle > self.angle and self.height_mm > model.lift.clearance_mm / 2
            limits = model.starting_limits if self._easing else model.limits
            self.goal, self._limits = angle, limits(pallet_kg, self._friction_scale)
            self._plan()
        elif not reference.moving:
            self.goal = None
        elif self._easing and not reference.acceleration:  # at full speed; braking needs no easing
            self._easing, self._limits = False, model.limits(pallet_kg, self._friction_scale)
            self._plan()
        return self.goal is None

    def untie(self) -> None:
        """Forget how the motor's angle and the sensor went together."""
        self._zero, self._slip_mm, self._chased_mm = None, 0.0, 0.0

    def halt(self) -> None:
        self.goal = None

    def feedforward(
        self, angle: float, speed: float, acceleration: float, pallet_kg: float
    ) -> float:
        if self._zero is None or not self.model.lift.feedforward:
            return 0.0
        angle += self._axis.take_up.offset - self._zero
        return self.model.torque(angle, speed, acceleration, pallet_kg)

    def _watch_ends(self, causes: dict[str, str], reading_mm: float) -> None:
        at_bottom, at_top = self.on_bottom_switch, self._top_switch.low
        speed = self._axis.trajectory.speed if self.goal is not None else 0.0
        if (speed > 0 and at_top) or (speed < 0 and at_bottom):
            causes["lift_overtravel"] = f"the lift ran onto its end switch at {reading_mm:.1f} mm"
        below = reading_mm < -_OFF_STROKE_MM and not at_bottom
        above = reading_mm > self.model.stroke_mm + _OFF_STROKE_MM and not at_top
        if self.known and (below or above):
            causes["off_stroke"] = f"the height sensor reads {reading_mm:.0f} mm"

    def _tie(self, reading_mm: float) -> None:
        model = self.model
        self._slip_mm *= 1 - self._cycle_s / _SLIP_MEMORY_S
        if self._zero is None:
            self._zero = self._axis.feedback.motor - self._angle_of(self.height_mm)
            self._top, self._off_mm = self._zero + model.stroke_rad, 0.0
        if abs(self.height_mm - self._stands_at_mm) > _CREEP_MM:
            self._stands_at_mm, self._chased_mm = self.height_mm, 0.0
        modelled_mm = model.height_mm(self.angle)
        self._off_mm += self._smoothing * (modelled_mm - reading_mm - self._off_mm)
        if abs(self._off_mm) > _FLICKER_MM:
            self._zero += self.angle - self._angle_of(modelled_mm - self._off_mm)
            self._chased_mm += self._off_mm
            self._slip_mm, self._off_mm = self._slip_mm + self._off_mm, 0.0
            if abs(self._chased_mm) > _ADRIFT_MM:  # just short of its goal, the motor only creeps
                self._slip_mm = self._chased_mm
            # Near dead centre a frozen sensor looks almost right, and would nudge it into its stop.
            if model.gain(self.angle) > self._steep_m_rad:
                self._top = self._zero + model.stroke_rad
            elif abs(adrift_mm := self._unnudged_mm - reading_mm) > _ADRIFT_MM:
                self._slip_mm = adrift_mm  # the nudges came too slowly to add up
            if self.goal is not None:
                self._plan()

    def _angle_of(self, height_mm: float) -> float:
        # Near dead centre a count of the sensor is worth degrees, so a guess must not pass the top.
        model, top = self.model, self.model.stroke_rad
        return min(model.angle_at(height_mm), top + AT_END_MM / model.stroke_mm * top)

    def _plan(self) -> None:
        assert self._zero is not None
        assert self.goal is not None
        target = min(self._zero + self.goal, self._top)
        self._axis.trajectory.move_to(target - self._axis.take_up.offset, self._limits)
