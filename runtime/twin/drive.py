"""A simulated CiA 402 drive. Without a file of its own, it is a maxon EPOS4."""

import math

from runtime.base.clamp import clamp
from runtime.devices.drive import DriveState
from runtime.devices.settings import DeviceSettings, DriveSettings
from runtime.fieldbus import objects, sdo
from runtime.fieldbus.frames import wrap
from runtime.fieldbus.objects import Entry
from runtime.twin import drive_entries
from runtime.twin.device import HEARTBEAT_LOST, Device
from runtime.twin.dictionary import Abort
from runtime.twin.drive_parameters import Parameters
from runtime.twin.habits import Habits
from runtime.twin.profile import Profile
from runtime.twin.servo_loop import Motor, ServoLoop
from runtime.twin.wire import Wire

_STATUS = {
    DriveState.SWITCH_ON_DISABLED: 0x0240,
    DriveState.READY_TO_SWITCH_ON: 0x0221,
    DriveState.SWITCHED_ON: 0x0233,
    DriveState.OPERATION_ENABLED: 0x1237,
    DriveState.QUICK_STOP_ACTIVE: 0x0217,
    DriveState.FAULT_REACTION_ACTIVE: 0x021F,
    DriveState.FAULT: 0x0208,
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
_PP, _PV, _IP, _CSP, _CSV = 1, 3, 7, 8, 9
_LATE_SET_POINT, _FOLLOWING_ERROR, _TORQUE_OFF = 0x8250, 0x8611, 0x8A88
_OVERVOLTAGE = 0x3210
_PROBE_ON_INDEX = 0x15
_INTERPOLATE, _HALT = 0x010, 0x100
_COASTS, _DISABLES, _FIRST_THAT_HOLDS = 0, 2, 5  # options for a quick stop
_IGNORES, _FAULTS, _SWITCHES_OFF = 0, 1, 2  # options for a lost connection
_FIRST_OWN_INDEX = 0x2000

_CONTROL, _MODE, _MODE_IN_USE = objects.CONTROLWORD.key, objects.MODE.key, objects.MODE_DISPLAY.key
_TARGET, _TORQUE_OFFSET = objects.TARGET_POSITION.key, objects.TORQUE_OFFSET.key
_STATUSWORD, _POSITION = objects.STATUSWORD.key, objects.ACTUAL_POSITION.key
_VELOCITY, _TORQUE = objects.ACTUAL_VELOCITY.key, objects.ACTUAL_TORQUE.key
_CURRENT = objects.ACTUAL_CURRENT.key


class SimulatedDrive(Device):
    """The mechanism calls `turn` in every step."""

    more_entries = drive_entries.OF_OTHER_MAKERS

    def __init__(self, wire: Wire, settings: DriveSettings, motor: Motor, serial: int) -> None:
        super().__init__(wire, settings.node, 0x0002_0192, objects.MAXON, serial)
        self.motor = motor
        self.late_tolerance_s = 0.0
        self.state = _DISABLED
        """Its CiA 402 state."""
        self.has_torque = False
        """It drives the motor."""
        self.torque_allowed = True
        """False while the safety chain holds it in safe torque off."""
        self.torque_nm = 0.0
        """In the last step, in the drive's own direction."""
        self.speed_rad_s = 0.0
        """The same."""
        self.longest_step = 0.0
        """Of the set-points since this was last cleared, in cycles' travel at top speed."""
        self._sign = -1.0 if settings.reversed else 1.0
        self._settings = settings
        self._loop = ServoLoop(motor)
        self._profile: Profile | None = None
        self._angle_rad = 0.0
        self._count_offset = 0
        self._last_control = 0
        self._set_point_age_s, self._interval_s = 0.0, 0.001
        self._mode_wait_s: float | None = None
        self._needs_communication_reset = False
        self._index_turn: int | None = None
        drive_entries.add_epos4(self.dictionary, settings, motor)
        drive_entries.commission(self.dictionary, motor)
        self._read_parameters()

    @property
    def counts(self) -> int:
        """What its counter reads."""
        return wrap(math.floor(self._angle_rad / self._rad_per_count) + self._count_offset)

    @property
    def error_code(self) -> int:
        """Of its fault, or 0."""
        return self.dictionary[objects.ERROR_CODE]

    def pose_as(self, settings: DeviceSettings) -> None:
        super().pose_as(settings)
        dictionary, counts = self.dictionary, self.counts
        if not settings.eds_file:
            dictionary.store(objects.RATED_TORQUE, 0)  # its unit goes with the vendor
            if dictionary[objects.VENDOR] != objects.MAXON:
                dictionary.add(objects.MAX_TORQUE, 0xFFFF, writable=True)
        drive_entries.commission(dictionary, self.motor)
        self._read_parameters()
        self._count_offset += counts - self.counts

    def take_up(self, habits: Habits) -> None:
        if habits.starts_halted and not self.habits.starts_halted:
            self.dictionary.store(objects.CONTROLWORD, _HALT)
        super().take_up(habits)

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

    def fail(self, code: int = _OVERVOLTAGE, *, ramp: bool = False) -> None:
        """Fault with an emergency code, by default for overvoltage, at once or after a ramp."""
        if self.state not in (_FAULT, _REACTING) or not ramp:
            self._go(_REACTING if ramp and self.has_torque else _FAULT)
            self.dictionary[objects.ERROR_CODE] = code
        self.send_emergency(code)

    def advance(self, dt_s: float) -> None:
        super().advance(dt_s)
        if self._index_turn is not None:
            self._watch_index()
        if self._mode_wait_s is not None:
            self._change_mode(dt_s)
        if not self.has_torque:
            return
        self._set_point_age_s += dt_s
        mode, period_s = self._values[_MODE_IN_USE], self._parameters.period_s
        error_counts = abs(self._loop.reference_rad - self._angle_rad) / self._rad_per_count
        if not self.torque_allowed:
            self.fail(_TORQUE_OFF)
        elif self.state != _ENABLED:
            if not self._loop.speed_rad_s:
                self._end_stop()
        elif mode >= _IP and period_s and self._set_point_age_s > period_s + self.late_tolerance_s:
            self.fail(_LATE_SET_POINT, ramp=True)
        elif mode not in (_PV, _CSV) and error_counts > self._parameters.window_counts:
            self.fail(_FOLLOWING_ERROR, ramp=True)

    def sample(self) -> None:
        values, status, parameters = self._values, _STATUS[self.state], self._parameters
        values[_STATUSWORD] = self._profile.status(status) if self._profile else status
        values[_POSITION] = self.counts
        values[_VELOCITY] = round(self.speed_rad_s / parameters.velocity_rad_s)
        reading = clamp(round(self.torque_nm / parameters.reading_nm), -32768, 32767)
        values[_TORQUE] = values[_CURRENT] = reading

    def write(self, entry: Entry, value: int) -> None:
        if (
            entry.key == _MODE
            and not drive_entries.modes_of(self.dictionary) << 1 >> max(value, 0) & 1
        ):
            raise Abort(sdo.OUT_OF_RANGE)
        super().write(entry, value)
        if entry.key == objects.PROBE_FUNCTION.key:
            armed = value == _PROBE_ON_INDEX
            self._index_turn = math.floor(self._angle_rad / math.tau) if armed else None
            self.dictionary[objects.PROBE_STATUS] = int(armed)
        elif entry.key in (_MODE, _CONTROL, objects.TARGET_VELOCITY.key):
            self.on_outputs()
        elif entry.index >= _FIRST_OWN_INDEX:
            self._read_parameters()

    def on_outputs(self) -> None:
        values = self._values
        if values[_MODE] != values[_MODE_IN_USE] and self._mode_wait_s is None:
            self._mode_wait_s = self.habits.mode_delay_ms / 1000
            self._change_mode(0.0)
        self._obey(values[_CONTROL])
        if self.state != _ENABLED:
            return
        mode, loop, parameters = values[_MODE_IN_USE], self._loop, self._parameters
        self._interval_s, self._set_point_age_s = self._set_point_age_s or self._interval_s, 0.0
        if self._profile:
            self._profile.take(self._rad_to(values[_TARGET]))
        elif mode == _CSP:
            self._interpolate(values[_TARGET])
        elif mode == _CSV:
            loop.run_at(self.dictionary[objects.TARGET_VELOCITY] * parameters.velocity_rad_s)
        elif mode == _IP and values[_CONTROL] & _INTERPOLATE:
            get = self.dictionary.get
            if get(objects.INTERPOLATION_BUFFER, 1):
                self._interpolate(
                    get(objects.INTERPOLATION_DATA, get(objects.BARE_INTERPOLATION_DATA))
                )
        if mode >= _CSP:
            loop.feedforward_nm = values.get(_TORQUE_OFFSET, 0) * parameters.rated_nm / 1000

    def on_communication_error(self, code: int) -> None:
        option = self.dictionary.get(objects.CONNECTION_LOST_OPTION, _FAULTS)
        if code == HEARTBEAT_LOST and option == _IGNORES:
            self.send_emergency(code)
            return
        self._needs_communication_reset |= code == HEARTBEAT_LOST
        self.fail(code, ramp=option != _SWITCHES_OFF)

    def on_reset(self, *, whole: bool) -> None:
        self._needs_communication_reset = False
        self._read_parameters()
        if whole:
            self._go(_DISABLED)
            self._count_offset -= self.counts
            self._index_turn = None
        elif self.state == _ENABLED:
            self._go(_STOPPING)

    def _read_parameters(self) -> None:
        self._parameters = Parameters(self.dictionary, self._settings, self.motor)
        self._rad_per_count = self._parameters.rad_per_count

    def _change_mode(self, dt_s: float) -> None:
        self._mode_wait_s = (self._mode_wait_s or 0.0) - dt_s
        if self._mode_wait_s <= 0 and not self._values[_CONTROL] & _HALT:
            self._values[_MODE_IN_USE], self._mode_wait_s = self._values[_MODE], None

    def _interpolate(self, target: int) -> None:
        """Without an entry for the period, it goes by the time between the last two set-points."""
        period_s = self._parameters.period_s or self._interval_s
        self._loop.interpolate(self._rad_to(target), period_s)
        step = abs(self._loop.speed_rad_s) / self.motor.max_speed_rad_s
        self.longest_step = max(step, self.longest_step)

    def _rad_to(self, target: int) -> float:
        reference = self._loop.reference_rad / self._rad_per_count - 0.5
        whole = round(reference)
        counts = wrap(target - self._count_offset - whole) + whole - reference
        return counts * self._rad_per_count

    def _end_stop(self) -> None:
        if self.state == _REACTING:
            self._go(_FAULT)
        elif self.dictionary.get(objects.QUICK_STOP_OPTION, _DISABLES) < _FIRST_THAT_HOLDS:
            self._go(_DISABLED)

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

    def _go(self, state: DriveState) -> None:
        if (
            state == _STOPPING
            and self.dictionary.get(objects.QUICK_STOP_OPTION, _DISABLES) == _COASTS
        ):
            state = _DISABLED
        self.state, self.has_torque, parameters = state, state in _WITH_TORQUE, self._parameters
        profiled = state == _ENABLED and self._values[_MODE_IN_USE] in (_PP, _PV)
        self._profile = Profile(self.dictionary, parameters, self._loop) if profiled else None
        if state == _ENABLED:
            self._loop.start(self._angle_rad, parameters.torque_limit_nm())
        elif self.has_torque:
            deceleration = parameters.ramp_rad_s2(objects.QUICK_STOP_DECELERATION)
            self._loop.ramp_down(self.speed_rad_s, deceleration)

    def _watch_index(self) -> None:
        assert self._index_turn is not None
        turn = math.floor(self._angle_rad / math.tau)
        if turn != self._index_turn:
            index = round(max(turn, self._index_turn) * self._parameters.counts_per_turn)
            self.dictionary[objects.PROBE_POSITION] = wrap(index + self._count_offset)
            self.dictionary[objects.PROBE_STATUS] = 0x03
            self._index_turn = None
