"""A CiA 402 drive."""

from collections.abc import Iterator, Sequence
from typing import Literal

from runtime.clamp import clamp
from runtime.fieldbus import drive_units, frames, modes, objects, torque_limit
from runtime.fieldbus.frames import Frame, wrap
from runtime.fieldbus.node import DEAF, Node
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.settings import BusSettings, DriveSettings

Wanted = Literal["off", "on", "quick_stop"]

_STATES = (
    (0x4F, 0x40, "switch on disabled"),
    (0x6F, 0x21, "ready to switch on"),
    (0x6F, 0x23, "switched on"),
    (0x6F, 0x27, "operation enabled"),
    (0x6F, 0x07, "quick stop active"),
    (0x4F, 0x0F, "fault reaction active"),
    (0x4F, 0x08, "fault"),
)
_STATE_BY_STATUS = tuple(
    next((name for mask, value, name in _STATES if status & mask == value), "not ready")
    for status in range(0x70)
)
_DISABLE_VOLTAGE, _QUICK_STOP, _FAULT_RESET = 0x00, 0x02, 0x80
_TOWARDS_ENABLED = {
    "switch on disabled": 0x06,
    "ready to switch on": 0x07,
    "switched on": 0x0F,
    "operation enabled": 0x0F,
}
_WATCHING = objects.HEARTBEAT_CONSUMER, objects.CONNECTION_LOST_OPTION
_NEEDS_COMMUNICATION_RESET = (0x8120, 0x8130)
_LIMITED = 0x0800
_FOLLOWS = _TAKEN = 0x1000  # in the cyclic modes, and in profile position
_RESET_PULSE_CYCLES = 5
_PROBE_ON_INDEX = 0x15  # enabled, first event only, on the index pulse's rising edge
_PROBE_STORED = 0x02


class Drive(Node):
    """Positions are unwrapped counts, and all values have the axis's sign."""

    profile = 402
    settings: DriveSettings

    def __init__(
        self,
        label: str,
        settings: DriveSettings,
        bus: BusSettings,
        cycle_s: float,
        *,
        quick_stop_counts_s2: float,
        following_window_counts: float,
        torque_limit_nm: float | None = None,
    ) -> None:
        self.mode = modes.MODES[settings.mode]
        inputs = [objects.STATUSWORD, objects.ACTUAL_POSITION, objects.ACTUAL_TORQUE]
        super().__init__(label, settings, bus, cycle_s, self.mode.outputs, [inputs])
        self.torque_limit_nm = torque_limit_nm
        """For commissioning. It is told to give no more."""
        self.units = drive_units.DriveUnits()
        self.state = "not ready"
        self.warning = False
        self.counts = 0
        self.torque_nm = 0.0
        """The motor's, as of the last feedback."""
        self.wanted: Wanted = "off"
        self.target_counts = 0
        self.target_counts_s = 0.0
        self.feedforward_nm = 0.0
        self._sign = -1 if settings.reversed else 1
        self._quick_stop_counts_s2 = self.braking_counts_s2 = quick_stop_counts_s2
        """The second is the ramp that it was last given."""
        self._following_window_counts = following_window_counts
        self._handshake = modes.Handshake()
        self._status = 0
        self._reset_cycles = 0
        self._reset_asked = False

    @property
    def enabled(self) -> bool:
        return self.online and self.state == "operation enabled"

    @property
    def has_torque(self) -> bool:
        """As of its last feedback, which is old if it is not online."""
        return self.state in ("operation enabled", "quick stop active", "fault reaction active")

    @property
    def faulted(self) -> bool:
        return self.online and self.state in ("fault", "fault reaction active")

    @property
    def obeying(self) -> bool:
        """By its own word it follows the set-points, and no limit of its own is in the way."""
        ignoring = self.mode.cyclic and not self._status & _FOLLOWS
        return not (ignoring or self._status & _LIMITED)

    def ask(self) -> None:
        self.sdo.read(objects.SUPPORTED_MODES)
        self.sdo.read(objects.ERROR_CODE, optional=True)
        drive_units.ask(self.sdo, self.settings)
        if self.torque_limit_nm:
            torque_limit.ask(self.sdo)

    def objections(self) -> Iterator[str]:
        supported, mode = self.sdo.value(objects.SUPPORTED_MODES), self.settings.mode
        if supported is not None and mode not in (has := modes.names_in(supported)):
            usable = " or ".join(f'"{name}"' for name in self.settings.modes if name in has)
            remedy = f"Set mode = {usable}" if usable else "This kind of machine works in none"
            yield f"has no {mode.upper()} mode, only {', '.join(has) or 'its own'}. {remedy}"
        yield from drive_units.objections(self.sdo, self.settings)

    def remedy_for(self, entry: Entry | None) -> str:
        waiver = ". Use another drive, or set allow_no_heartbeat_consumer = true"
        return DEAF + waiver if entry in _WATCHING else drive_units.remedy_for(entry)

    def configure(self) -> None:
        sdo, waived = self.sdo, self.settings.allow_no_heartbeat_consumer
        self.units = drive_units.work_out(sdo, self.settings)
        self.error_code = sdo.value(objects.ERROR_CODE) or 0
        self._error_predates_set_up = True
        self.wanted = "off"
        self.watch_master(optional=waived)
        self.set_quick_stop(self._quick_stop_counts_s2)
        sdo.set(objects.QUICK_STOP_OPTION, 6)  # ramp down, then hold while the brake closes
        sdo.set(objects.CONNECTION_LOST_OPTION, 3, optional=waived)  # quick stop
        window = min(round(self._following_window_counts), 0x7FFF_FFFF)
        sdo.set(objects.FOLLOWING_WINDOW, window, optional=not self.mode.cyclic)
        if self.mode.cyclic:
            sdo.set(objects.INTERPOLATION_PERIOD, round(self.cycle_s * 1000))
            sdo.confirm(objects.INTERPOLATION_EXPONENT, -3)
        else:  # as steep as allowed, so that mekik's ramps are the ones that count
            for entry in (objects.PROFILE_ACCELERATION, objects.PROFILE_DECELERATION):
                sdo.set(entry, self._ramp(self._quick_stop_counts_s2))
        if self.torque_limit_nm:
            torque_limit.lower(sdo, self.torque_limit_nm / self.units.rated_nm)
        sdo.write(objects.MODE, self.mode.number)

    def verify(self) -> None:
        self.sdo.confirm(objects.MODE_DISPLAY, self.mode.number)

    def farewell(self) -> Frame:
        if self.torque_limit_nm:  # a restart brings its stored limit back
            return frames.NMT, bytes((frames.NMT_RESET_NODE, self.node_id))
        return super().farewell()

    def take_inputs(self, number: int, values: tuple[int, ...]) -> None:
        status, position, torque = values
        self._status = status
        self.state = _STATE_BY_STATUS[status & 0x6F]
        self.warning = (status & 0x80) != 0
        self.counts += wrap(self._sign * position - self.counts)
        self.torque_nm = self._sign * torque * self.units.torque_nm

    def give_outputs(self, number: int) -> Sequence[int]:
        following, mode = self.wanted == "on" and self.enabled, self.mode.name
        if not following:
            # A drive acts on whatever target it finds when it is enabled.
            self.target_counts, self.target_counts_s, self.feedforward_nm = self.counts, 0.0, 0.0
        if mode == "csp":
            target = wrap(self._sign * self.target_counts)
        else:
            target = round(self._sign * self.target_counts_s / self.units.velocity_counts_s)
        if self.mode.cyclic:
            torque = round(self._sign * self.feedforward_nm / self.units.torque_nm)
            return self._controlword(), target, clamp(torque, -32767, 32767)
        if mode == "pv":
            return target, self._controlword()
        if number:
            return (self._controlword() | self._handshake.control_bits * following,)
        return self._next_set_point(max(1, abs(target)), following=following)

    def make_safe(self) -> None:
        if self.wanted == "on":
            self.wanted = "quick_stop"

    @property
    def stopping(self) -> bool:
        return self.wanted == "quick_stop"

    def recover(self) -> None:
        if not self.faulted:
            return
        if self.error_code in _NEEDS_COMMUNICATION_RESET and not self._error_predates_set_up:
            self.restart()
        else:
            self._reset_asked = True

    def set_quick_stop(self, counts_s2: float) -> None:
        """Change the ramp, until the next set-up. It holds once `sdo` is no longer busy."""
        self.braking_counts_s2 = counts_s2
        self.sdo.set(objects.QUICK_STOP_DECELERATION, self._ramp(counts_s2))

    def arm_index(self) -> None:
        """Have the drive store the position of the next index pulse."""
        self.sdo.clear()
        self.sdo.write(objects.PROBE_FUNCTION, 0)
        self.sdo.write(objects.PROBE_FUNCTION, _PROBE_ON_INDEX)

    def poll_index(self) -> int | None:
        """Return the counts at the index pulse, once the drive has passed one and told of it."""
        sdo = self.sdo
        if sdo.busy or sdo.error:
            return None
        if (position := sdo.value(objects.PROBE_POSITION)) is not None:
            return self.counts + wrap(self._sign * position - self.counts)
        stored = (sdo.value(objects.PROBE_STATUS) or 0) & _PROBE_STORED
        sdo.read(objects.PROBE_POSITION if stored else objects.PROBE_STATUS)
        return None

    def _ramp(self, counts_s2: float) -> int:
        return min(max(round(counts_s2 / self.units.acceleration_counts_s2), 1), 0xFFFF_FFFF)

    def _next_set_point(self, speed: int, *, following: bool) -> tuple[int, int]:
        target = wrap(self._sign * self.target_counts)
        if following:
            self._handshake.offer(target, speed, acknowledged=bool(self._status & _TAKEN))
        else:
            self._handshake.rest_at(target)
        return self._handshake.set_point

    def _controlword(self) -> int:
        if self._reset_asked:
            # The drive acts on the rising edge, and only if the cause has gone: so keep pulsing.
            self._reset_asked = False
            self._reset_cycles += 1
            return _FAULT_RESET if self._reset_cycles // _RESET_PULSE_CYCLES % 2 else 0
        if self.wanted == "on":
            return _TOWARDS_ENABLED.get(self.state, _QUICK_STOP)
        return _QUICK_STOP if self.wanted == "quick_stop" else _DISABLE_VOLTAGE
