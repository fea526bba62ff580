"""A CiA 402 drive in the cycle."""

from collections.abc import Sequence

from runtime.base.state import Record
from runtime.devices.drive import Drive, DriveState
from runtime.devices.settings import BusSettings
from runtime.fieldbus import frames, modes, objects
from runtime.fieldbus.dialogue import Dialogue, Talk
from runtime.fieldbus.drive_set_up import DriveFindings, DriveSetUp, set_ramp
from runtime.fieldbus.frames import Frame, wrap
from runtime.fieldbus.node import Node
from runtime.fieldbus.pdo import Values
from runtime.fieldbus.procedure import Outcome
from runtime.fieldbus.set_up import SetUp

_STATES = (
    (0x4F, 0x40, DriveState.SWITCH_ON_DISABLED),
    (0x6F, 0x21, DriveState.READY_TO_SWITCH_ON),
    (0x6F, 0x23, DriveState.SWITCHED_ON),
    (0x6F, 0x27, DriveState.OPERATION_ENABLED),
    (0x6F, 0x07, DriveState.QUICK_STOP_ACTIVE),
    (0x4F, 0x0F, DriveState.FAULT_REACTION_ACTIVE),
    (0x4F, 0x08, DriveState.FAULT),
)
_STATE_BY_STATUS = tuple(
    next((name for mask, value, name in _STATES if status & mask == value), DriveState.NOT_READY)
    for status in range(0x70)
)
_DISABLE_VOLTAGE, _QUICK_STOP, _FAULT_RESET = 0x00, 0x02, 0x80
_TOWARDS_ENABLED = {
    DriveState.SWITCH_ON_DISABLED: 0x06,
    DriveState.READY_TO_SWITCH_ON: 0x07,
    DriveState.SWITCHED_ON: 0x0F,
    DriveState.OPERATION_ENABLED: 0x0F,
}
_NEEDS_COMMUNICATION_RESET = (0x8120, 0x8130)
_WARNING, _LIMITED, _FOLLOWS = 0x0080, 0x0800, 0x1000
_RESET_PULSE_CYCLES = 5
_PROBE_ON_INDEX = 0x15  # enabled, first event only, on the index pulse's rising edge
_PROBE_STORED = 0x02


class DriveNode(Node[Drive], version=1):
    profile = 402

    mode: modes.Mode
    _status: int = 0
    _reported_counts: int = 0
    _reset_cycles: int = 0
    _resetting: bool = False
    _needs_restart: bool = False
    _sets_quick_stop: bool = False

    def __init__(self, drive: Drive, bus: BusSettings) -> None:
        self.mode = mode = modes.MODES[drive.settings.mode](drive)
        drive.takes, drive.target_every_cycles = mode.takes, mode.target_every_cycles
        self._sign = -1 if drive.settings.reversed else 1
        self._follows = _FOLLOWS * mode.cyclic
        super().__init__(drive, bus, inputs=3)

    def configure(self, talk: Dialogue) -> Talk[SetUp]:
        return DriveSetUp(talk, self.device, self.bus).run()

    def adopt(self, findings: Record | None) -> None:
        assert isinstance(findings, DriveFindings)
        drive, self.mode.units = self.device, findings.units
        drive.reports_torque = bool(findings.units.reading_nm)
        drive.takes_feedforward = bool(findings.units.offset_nm)
        drive.rated_nm, drive.braking_counts_s2 = findings.rated_nm, findings.braking_counts_s2
        drive.wanted = "off"
        self._sets_quick_stop = findings.sets_quick_stop
        self.note_error(findings.error_code)

    def take_inputs(self, values: Sequence[int], since_s: float) -> None:
        drive, (status, position, torque) = self.device, values
        self._status = status
        drive.state = _STATE_BY_STATUS[status & 0x6F]
        drive.warning = (status & _WARNING) != 0
        drive.obeying = status & (self._follows | _LIMITED) == self._follows
        drive.torque_nm = self._sign * torque * self.mode.units.reading_nm
        step = wrap(self._sign * position - self._reported_counts)
        drive.counts = self._reported_counts = self._reported_counts + step
        if drive.delay_s and drive.online:  # it has moved on since
            drive.counts += round(step * drive.delay_s / since_s)

    def give_outputs(self) -> Values:
        drive = self.device
        if drive.request:
            self.procedure.start(drive.request)
            drive.request = None
        following = drive.wanted == "on" and drive.enabled
        if not following:
            # A drive acts on whatever target it finds when it is enabled.
            drive.target_counts = drive.counts
            drive.target_counts_s = drive.feedforward_nm = 0.0
        return self.mode.values(self._controlword(), self._status, following)

    def take_emergency(self, code: int, *, notice: bool) -> None:
        """Its statusword says whether it has faulted. The code only explains that."""
        self.note_error(code)
        self._needs_restart |= code in _NEEDS_COMMUNICATION_RESET

    def recover(self) -> None:
        if not self.device.faulted:
            return
        if self._needs_restart:
            self.restart()
        else:
            self._resetting = True

    def farewell(self) -> Frame:
        if self.device.duty.torque_limit_nm:  # a restart brings its stored limit back
            return frames.NMT, bytes((frames.NMT_RESET_NODE, self.node_id))
        return super().farewell()

    def errand(self, name: str, talk: Dialogue) -> Talk[Outcome]:
        if name == "quick_stop":
            entry, unit = objects.QUICK_STOP_DECELERATION, self.mode.units.acceleration_counts_s2
            if self._sets_quick_stop:
                return Outcome(
                    (yield from set_ramp(talk, entry, self.device.braking_counts_s2, unit))
                )
            yield from talk.look(entry)
            return Outcome(f"has no {entry} that can be set")
        if name == "index":
            problem = yield from talk.write(objects.PROBE_FUNCTION, 0)
            return Outcome(
                problem or (yield from talk.write(objects.PROBE_FUNCTION, _PROBE_ON_INDEX))
            )
        stored = ((yield from talk.read(objects.PROBE_STATUS)) or 0) & _PROBE_STORED
        return Outcome("", (yield from talk.read(objects.PROBE_POSITION)) if stored else None)

    def take_outcome(self, name: str, outcome: Outcome) -> None:
        drive = self.device
        if name != "quick_stop" and not outcome.problem and outcome.value is None and drive.enabled:
            self.procedure.start("await_index")
            return
        drive.busy, drive.refusal = False, outcome.problem
        if outcome.value is not None:
            drive.index_counts = drive.counts + wrap(self._sign * outcome.value - drive.counts)

    def go_offline(self, event: str) -> None:
        super().go_offline(event)
        self.device.request, self.device.busy = None, False
        self._needs_restart &= event != "booted"

    def _controlword(self) -> int:
        drive = self.device
        if self._resetting:
            # The drive acts on the rising edge, and only if the cause has gone: so keep pulsing.
            self._resetting = False
            self._reset_cycles += 1
            return _FAULT_RESET if self._reset_cycles // _RESET_PULSE_CYCLES % 2 else 0
        if drive.wanted == "on":
            return _TOWARDS_ENABLED.get(drive.state, _QUICK_STOP)
        return _QUICK_STOP if drive.wanted == "quick_stop" else _DISABLE_VOLTAGE
