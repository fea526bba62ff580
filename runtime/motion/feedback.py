"""Where the motor and the load are, in the axis's coordinates."""

from runtime.base.clamp import clamp
from runtime.base.state import Stateful
from runtime.motion.spec import AxisSpec, Wiring

_SMOOTHING_S = 0.04
_SMOOTHING_STEPS = 2.0


class Feedback(Stateful, version=1):
    """`gap` is motor less load: backlash, wind-up and transmission error together."""

    aligned: bool = False
    """Both sensors are online and tied to the same coordinates."""
    referenced: bool = False
    """Those coordinates are the machine's."""
    doubted: bool = False
    """The sensors have disagreed, so the absolute one gives no reference until `home`."""
    fresh: bool = False
    """All of its sensors have answered in this cycle."""
    motor: float = 0.0
    """Where the motor is."""
    motor_speed: float = 0.0
    """Since the last feedback."""
    load: float = 0.0
    """Where the load's sensor reads, or else the motor's."""
    gap: float = 0.0
    """Motor less load."""
    smooth_gap: float = 0.0
    _since_fresh_s: float | None = None
    _motor_offset: float = 0.0
    _load_offset: float = 0.0

    def __init__(self, spec: AxisSpec, wiring: Wiring, cycle_s: float) -> None:
        self._spec = spec
        self._drive = wiring.drive
        self._encoder = wiring.encoder
        self._cycle_s = cycle_s
        self._smoothing = min(1.0, cycle_s / _SMOOTHING_S)
        self._flicker = _SMOOTHING_STEPS * spec.backlash.encoder_step if spec.backlash else 0.0

    @property
    def position(self) -> float:
        """The load's position with the flicker taken out, and no lag in motion."""
        return self.motor - self.smooth_gap

    def motor_at(self, counts: float) -> float:
        return counts / self._spec.counts_per_unit + self._motor_offset

    def counts_at(self, motor: float) -> float:
        return (motor - self._motor_offset) * self._spec.counts_per_unit

    def update(self) -> None:
        drive, encoder = self._drive, self._encoder
        if not drive.online:
            self._since_fresh_s = None  # it may come back counting from anywhere
        elif self._since_fresh_s is not None:
            self._since_fresh_s += self._cycle_s
        if drive.fresh:
            motor, since_s = self.motor_at(drive.counts), self._since_fresh_s
            self.motor_speed = (motor - self.motor) / since_s if since_s else 0.0
            self.motor, self._since_fresh_s = motor, 0.0
        if not drive.online or (encoder and not encoder.online):
            self.forget()
        self.fresh = drive.fresh and (encoder is None or encoder.fresh)
        if self.fresh and self.aligned:
            self.load = self._measure_load() + self._load_offset
            self.gap = gap = self.motor - self.load
            smooth = self.smooth_gap + self._smoothing * (gap - self.smooth_gap)
            # Crossing the backlash is no flicker, and must not be smoothed into a false move.
            self.smooth_gap = clamp(smooth, gap - self._flicker, gap + self._flicker)

    def align(self) -> None:
        """Tie the motor's count to the load's position. Call it with fresh feedback."""
        spec, encoder = self._spec, self._encoder
        if encoder is None:
            self.load = self.motor
        else:
            # Of the positions that give this reading, take the one nearest to mid-travel.
            reach = encoder.span / encoder.counts_per_turn * spec.units_per_encoder_turn
            measured = self._measure_load()
            self._load_offset = reach * round(((spec.low + spec.high) / 2 - measured) / reach)
            self.load = measured + self._load_offset
        self._motor_offset += self.load - self.motor
        self.motor, self.gap, self.smooth_gap = self.load, 0.0, 0.0
        self.aligned = True
        self.referenced = spec.homing.method == "absolute" and not self.doubted

    def shift(self, distance: float) -> None:
        """Move the coordinates, so that every position reads `distance` more."""
        self._motor_offset += distance
        self.motor += distance
        self.load += distance
        if self._encoder:
            self._load_offset += distance

    def shift_motor(self, distance: float) -> None:
        """Move the motor's coordinates alone."""
        self._motor_offset += distance
        self.motor += distance

    def close_gap(self) -> float:
        """At rest, tie the motor's coordinates to the load again. Return how far they moved."""
        distance = -self.smooth_gap
        self.shift_motor(distance)
        self.gap, self.smooth_gap = self.gap + distance, 0.0
        return distance

    def doubt(self) -> None:
        """The sensors disagree, and nobody knows which one is right."""
        self.doubted, self.referenced = True, False

    def forget(self) -> None:
        self.aligned = self.referenced = False

    def _measure_load(self) -> float:
        if (encoder := self._encoder) is None:
            return self.motor
        turns = encoder.counts / encoder.counts_per_turn
        since_reading = self.motor_speed * encoder.age_s
        return turns * self._spec.units_per_encoder_turn + since_reading
