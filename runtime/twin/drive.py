"""A simulated CiA 402 drive with the habits of a maxon EPOS4."""

import math

from runtime.fieldbus import modes, objects, pdo
from runtime.fieldbus.frames import wrap
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.settings import DeviceSettings, DriveSettings
from runtime.twin import mapping
from runtime.twin.device import HEARTBEAT_LOST, Device
from runtime.twin.profile import Profile
from runtime.twin.servo_loop import Motor, ServoLoop
from runtime.twin.wire import Wire

_STATUS = {
    "switch on disabled": 0x0240,
    "ready to switch on": 0x0221,
    "switched on": 0x0233,
    "operation enabled": 0x1237,
    "quick stop active": 0x0217,
    "fault reaction active": 0x021F,
    "fault": 0x0208,
}
_DISABLED, _READY, _ON, _ENABLED, _STOPPING, _REACTING, _FAULT = _STATUS
# The controlword's mask and value, the states in which that is a command, and where it leads.
_COMMANDS = (
    (0x82, 0x00, (_READY, _ON, _ENABLED, _STOPPING), _DISABLED),
    (0x86, 0x02, (_READY, _ON), _DISABLED),
    (0x86, 0x02, (_ENABLED,), _STOPPING),
    (0x87, 0x06, (_DISABLED, _ON, _ENABLED), _READY),
    (0x8F, 0x07, (_READY, _ENABLED), _ON),
    (0x8F, 0x0F, (_READY, _ON, _STOPPING), _ENABLED),
)
_WITH_TORQUE = (_ENABLED, _STOPPING, _REACTING)
_PP, _PV, _CSP, _CSV = 1, 3, 8, 9
_NOMINAL_MA = 5000
_LATE_SET_POINT, _FOLLOWING_ERROR, _TORQUE_OFF = 0x8250, 0x8611, 0x8A88
_RPM = math.tau / 60
_PROBE_ON_INDEX = 0x15

_CONTROL, _MODE, _MODE_DISPLAY = objects.CONTROLWORD.key, objects.MODE.key, objects.MODE_DISPLAY.key
_TARGET, _TORQUE_OFFSET = objects.TARGET_POSITION.key, objects.TORQUE_OFFSET.key
_PERIOD, _WINDOW = objects.INTERPOLATION_PERIOD.key, objects.FOLLOWING_WINDOW.key
_STATUSWORD, _POSITION = objects.STATUSWORD.key, objects.ACTUAL_POSITION.key
_VELOCITY, _TORQUE = objects.ACTUAL_VELOCITY.key, objects.ACTUAL_TORQUE.key


class SimulatedDrive(Device):
    """The mechanism calls `turn` in every step.

    Where the plant file has a profile mode, it is a drive without the cyclic ones.
    """

    def __init__(self, wire: Wire, settings: DriveSettings, motor: Motor, serial: int) -> None:
        super().__init__(wire, settings.node, 0x0002_0192, objects.MAXON, serial)
        self.motor = motor
        self.late_tolerance_s = 0.0
        self.state = _DISABLED
        self.has_torque = False
        self.torque_allowed = True
        """False while the safety chain holds it in safe torque off."""
        self.torque_nm = 0.0
        self.speed_rad_s = 0.0
        self.longest_step = 0.0
        """Of the set-points since this was last cleared, in cycles' travel at top speed."""
        self._sign = -1.0 if settings.reversed else 1.0
        self._rad_per_count = motor.rad_per_count
        self._loop = ServoLoop(motor)
        self._profile: Profile | None = None
        self._angle_rad = 0.0
        self._count_offset = 0
        self._last_control = 0
        self._set_point_age_s = 0.0
        self._needs_communication_reset = False
        self._index_turn: int | None = None
        self._fill_dictionary(cyclic=modes.MODES[settings.mode].cyclic)

    @property
    def counts(self) -> int:
        return wrap(math.floor(self._angle_rad / self._rad_per_count) + self._count_offset)

    @property
    def error_code(self) -> int:
        return self.dictionary[objects.ERROR_CODE]

    def pose_as(self, settings: DeviceSettings) -> None:
        super().pose_as(settings)
        if settings.identity().get(objects.VENDOR, objects.MAXON) != objects.MAXON:
            milli = round(self.motor.rated_torque_nm * 1e3)
            self.dictionary.add(objects.RATED_TORQUE, milli, writable=True)
            self.dictionary.add(objects.MAX_TORQUE, 0xFFFF, writable=True)

    def set_counts(self, angle_rad: float, counts: int) -> None:
        """Let the motor stand at `angle_rad`, and its counter read `counts`."""
        self._angle_rad = self._sign * angle_rad
        self._count_offset += counts - self.counts

    def turn(self, dt_s: float, angle_rad: float, speed_rad_s: float) -> float:
        """Take the shaft's angle and speed at the start of a step, and return the torque."""
        sign, count_rad = self._sign, self._rad_per_count
        self._angle_rad = angle_rad = sign * angle_rad
        self.speed_rad_s = speed_rad_s = sign * speed_rad_s
        if not self.has_torque:
            self.torque_nm = 0.0
            return 0.0
        if self._profile:
            self._profile.advance(dt_s)
        measured = (math.floor(angle_rad / count_rad) + 0.5) * count_rad
        self.torque_nm = torque_nm = self._loop.torque(dt_s, measured, speed_rad_s)
        return sign * torque_nm

    def observe(self, angle_rad: float) -> None:
        """Take the shaft's angle at the end of the last step."""
        self._angle_rad = self._sign * angle_rad

    def fail(self, code: int, *, ramp: bool = False) -> None:
        """Fault with an emergency code, at once or after a ramp."""
        if self.state not in (_FAULT, _REACTING) or not ramp:
            self._go(_REACTING if ramp and self.has_torque else _FAULT)
            self.dictionary[objects.ERROR_CODE] = code
        self.send_emergency(code)

    def advance(self, dt_s: float) -> None:
        super().advance(dt_s)
        if self._index_turn is not None:
            self._watch_index()
        if not self.has_torque:
            return
        self._set_point_age_s += dt_s
        period_s = self._values.get(_PERIOD, 0) / 1000
        error_counts = abs(self._loop.reference_rad - self._angle_rad) / self._rad_per_count
        if not self.torque_allowed:
            self.fail(_TORQUE_OFF)
        elif self.state == _REACTING and not self._loop.speed_rad_s:
            self._go(_FAULT)
        elif self.state != _ENABLED or self._values[_MODE] not in (_PP, _CSP, _CSV):
            pass
        elif period_s and self._set_point_age_s > period_s + self.late_tolerance_s:
            self.fail(_LATE_SET_POINT, ramp=True)
        elif self._values[_MODE] != _CSV and error_counts > self._values[_WINDOW]:
            self.fail(_FOLLOWING_ERROR, ramp=True)

    def sample(self) -> None:
        values, status = self._values, _STATUS[self.state]
        values[_STATUSWORD] = self._profile.status(status) if self._profile else status
        values[_POSITION] = self.counts
        values[_VELOCITY] = round(self.speed_rad_s / _RPM)
        values[_TORQUE] = round(1000 * self.torque_nm / self.motor.rated_torque_nm)

    def write(self, entry: Entry, value: int) -> None:
        super().write(entry, value)
        if entry == objects.PROBE_FUNCTION:
            armed = value == _PROBE_ON_INDEX
            self._index_turn = math.floor(self._angle_rad / math.tau) if armed else None
            self.dictionary[objects.PROBE_STATUS] = int(armed)

    def on_outputs(self) -> None:
        values = self._values
        values[_MODE_DISPLAY] = values[_MODE]
        self._obey(values[_CONTROL])
        if self.state != _ENABLED:
            return
        self._set_point_age_s = 0.0
        loop, motor = self._loop, self.motor
        if self._profile:
            self._profile.take(self._to_target_rad())
            return
        if values[_MODE] == _CSP:
            loop.interpolate(self._to_target_rad(), (values.get(_PERIOD) or 1) / 1000)
            if (step := abs(loop.speed_rad_s) / motor.max_speed_rad_s) > self.longest_step:
                self.longest_step = step
        elif values[_MODE] == _CSV:
            loop.run_at(self.dictionary[objects.TARGET_VELOCITY] * _RPM)
        loop.feedforward_nm = values.get(_TORQUE_OFFSET, 0) * motor.rated_torque_nm / 1000

    def on_communication_error(self, code: int) -> None:
        self._needs_communication_reset |= code == HEARTBEAT_LOST
        self.fail(code, ramp=True)

    def on_reset(self, *, whole: bool) -> None:
        self._needs_communication_reset = False
        if whole:
            self._go(_DISABLED)
            self._count_offset -= self.counts
            self._index_turn = None
        elif self.state == _ENABLED:
            self._go(_STOPPING)

    def _to_target_rad(self) -> float:
        reference = self._loop.reference_rad / self._rad_per_count - 0.5
        whole = round(reference)
        counts = wrap(self._values[_TARGET] - self._count_offset - whole) + whole - reference
        return counts * self._rad_per_count

    def _obey(self, control: int) -> None:
        rising, self._last_control = control & ~self._last_control, control
        if self.state == _FAULT:
            if rising & 0x80 and self.torque_allowed and not self._needs_communication_reset:
                self._go(_DISABLED)
                self.dictionary[objects.ERROR_CODE] = 0
                self.send_emergency(0)
        elif control & 0x8F != 0x0F or self.state != _ENABLED:
            for mask, value, sources, target in _COMMANDS:
                if control & mask == value and self.state in sources:
                    if self.torque_allowed or target not in _WITH_TORQUE:
                        self._go(target)
                    return

    def _go(self, state: str) -> None:
        self.state, self.has_torque = state, state in _WITH_TORQUE
        profiled = state == _ENABLED and self._values[_MODE] in (_PP, _PV)
        self._profile = Profile(self.dictionary, self._loop) if profiled else None
        if state == _ENABLED:
            self._loop.start(self._angle_rad, self._limit_nm())
        elif self.has_torque:
            deceleration = self.dictionary[objects.QUICK_STOP_DECELERATION] * _RPM
            self._loop.ramp_down(self.speed_rad_s, deceleration)

    def _limit_nm(self) -> float:
        values = self.dictionary
        by_current = values[objects.MAXON_CURRENT_LIMIT] / values[objects.MAXON_NOMINAL_CURRENT]
        by_torque = self._values.get(objects.MAX_TORQUE.key, math.inf) / 1000
        return min(by_current, by_torque) * self.motor.rated_torque_nm

    def _watch_index(self) -> None:
        assert self._index_turn is not None
        turn = math.floor(self._angle_rad / math.tau)
        if turn != self._index_turn:
            index = max(turn, self._index_turn) * self.motor.counts_per_turn
            self.dictionary[objects.PROBE_POSITION] = wrap(index + self._count_offset)
            self.dictionary[objects.PROBE_STATUS] = 0x03
            self._index_turn = None

    def _fill_dictionary(self, *, cyclic: bool) -> None:
        add, o = self.dictionary.add, objects
        for entry in (o.CONTROLWORD, o.MODE, o.TARGET_POSITION, o.TARGET_VELOCITY):
            add(entry, writable=True, mappable=True)
        add(o.PROFILE_VELOCITY, 1000, writable=True, mappable=True)
        for entry in (o.STATUSWORD, o.MODE_DISPLAY, o.ACTUAL_POSITION, o.ACTUAL_VELOCITY):
            add(entry, mappable=True)
        for entry in (o.ACTUAL_TORQUE, o.ERROR_CODE, o.PROBE_STATUS, o.PROBE_POSITION):
            add(entry, mappable=True)
        add(o.PROBE_FUNCTION, writable=True)
        add(o.CONNECTION_LOST_OPTION, 3, writable=True, allowed=(2, 3))
        add(o.QUICK_STOP_OPTION, 6, writable=True, allowed=(6,))
        for entry in (o.PROFILE_ACCELERATION, o.PROFILE_DECELERATION, o.QUICK_STOP_DECELERATION):
            add(entry, 10_000, writable=True, allowed=range(1, 1 << 32))
        add(o.FOLLOWING_WINDOW, 2000, writable=True)
        if cyclic:
            add(o.TORQUE_OFFSET, writable=True, mappable=True)
            add(o.INTERPOLATION_PERIOD, 0, writable=True, allowed=range(101))
            add(o.INTERPOLATION_EXPONENT, -3)
        peak = self.motor.peak_torque_nm / self.motor.rated_torque_nm
        add(o.MAXON_NOMINAL_CURRENT, _NOMINAL_MA, writable=True, allowed=range(1, 1 << 32))
        add(o.MAXON_CURRENT_LIMIT, math.ceil(peak * _NOMINAL_MA), writable=True)
        add(o.RATED_TORQUE, round(self.motor.rated_torque_nm * 1e6), writable=True)  # in µNm
        add(o.POSITION_UNIT, 0x00B5_0000)
        add(o.VELOCITY_UNIT, 0x00B4_4700)
        add(o.ACCELERATION_UNIT, 0x00C0_0300)
        add(o.SUPPORTED_MODES, 0x3A5 if cyclic else 0x25)
        add(o.MAXON_COUNTS_PER_TURN, self.motor.counts_per_turn)
        targets = [[o.MODE], [o.TARGET_POSITION], [o.TARGET_VELOCITY]]
        actuals = [[o.MODE_DISPLAY], [o.ACTUAL_POSITION], [o.ACTUAL_VELOCITY]]
        rpdos = [[o.CONTROLWORD, *rest] for rest in ([], *targets)]
        tpdos = [[o.STATUSWORD, *rest] for rest in ([], *actuals)]
        mapping.add_pdos(self.dictionary, self.node_id, pdo.RPDO_PARAMETERS, rpdos, on=4)
        mapping.add_pdos(self.dictionary, self.node_id, pdo.TPDO_PARAMETERS, tpdos, on=1)
