"""Setting a CiA 402 drive up. It is asked for no more than its duty needs."""

from runtime.base.state import Record
from runtime.devices.drive import Drive
from runtime.devices.settings import BusSettings
from runtime.fieldbus import communication, frames, mapping, modes, sdo, units
from runtime.fieldbus import objects as o
from runtime.fieldbus.communication import waive
from runtime.fieldbus.dialogue import Dialogue, Pause, Talk
from runtime.fieldbus.drive_scale import Scale
from runtime.fieldbus.mapping import Wanted
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.pdo import Pdo
from runtime.fieldbus.set_up import SetUp
from runtime.fieldbus.units import DriveUnits

_PER_MILLE = 1000
_RAMP_AND_HOLD, _RAMP_AND_DISABLE = 6, 2
_SAFE_REACTIONS = (3, 1, 2)  # quick stop, fault, disable voltage
_RAMP_ROUNDING = 0.02
_MODE_POLL_S, _MODE_POLLS = 0.02, 40


class DriveFindings(Record, frozen=True):
    units: DriveUnits
    rated_nm: float
    braking_counts_s2: float
    sets_quick_stop: bool
    error_code: int


def set_ramp(talk: Dialogue, entry: Entry, counts_s2: float, unit: float) -> Talk[str]:
    value = max(round(counts_s2 / unit), 1)
    return talk.set(entry, value, within=_RAMP_ROUNDING)


class DriveSetUp:
    def __init__(self, talk: Dialogue, drive: Drive, bus: BusSettings) -> None:
        self._talk = talk
        self._drive = drive
        self._settings = drive.settings
        self._bus = bus
        self._mode = modes.MODES[drive.settings.mode]

    def run(self) -> Talk[SetUp]:
        talk, mode, node_id = self._talk, self._mode, self._settings.node
        has_mode = yield from self._compare_modes()
        told = yield from talk.read_all(*units.ENTRIES)
        scale = Scale(talk, self._drive, told)
        scale.compare_counts()
        velocity = yield from scale.compare_speed(mode.speed_entry)
        acceleration, braking, sets_quick_stop = yield from self._set_ramps(scale)
        sign = yield from communication.set_watch(talk, self._settings, self._bus)
        yield from self._set_reactions()
        if has_mode:
            yield from mode.prepare(talk, self._drive.cycle_s)
            yield from self._set_mode()
        outputs = yield from mapping.map_outputs(talk, node_id, mode.outputs, keep=True)
        rpdos = outputs.pdos + (yield from self._speed_by_sdo(outputs))
        rated_nm = yield from self._rated_nm(told.get(o.VENDOR))
        yield from scale.compare_torque(rated_nm)
        tpdos, reading_nm = yield from self._map_feedback(rated_nm)
        yield from self._limit_torque(rated_nm, told.get(o.VENDOR))
        offsets = any(entry.key == o.TORQUE_OFFSET.key for entry in outputs.chosen.values())
        sizes = DriveUnits(velocity, acceleration, offsets * rated_nm / _PER_MILLE, reading_nm)
        error = yield from talk.look(o.ERROR_CODE)
        code = (error and error.value) or 0
        findings = DriveFindings(sizes, rated_nm, braking, sets_quick_stop, code)
        return SetUp(rpdos, tpdos, sign, findings)

    def _compare_modes(self) -> Talk[bool]:
        """A drive that does not tell its modes is simply tried."""
        talk, settings = self._talk, self._settings
        if self._drive.duty.finds_index:
            probe = yield from talk.read_all(o.PROBE_FUNCTION, o.PROBE_STATUS, o.PROBE_POSITION)
            if len(probe) < 3:
                talk.lack(
                    f"has no touch probe (0x{o.PROBE_FUNCTION.index:04X}), so it cannot find the "
                    "index pulse. Choose another way of homing, or another drive"
                )
        has = modes.names_in((yield from talk.read(o.SUPPORTED_MODES)) or 0)
        if not has or settings.mode in has:
            return True
        usable = " or ".join(f'"{name}"' for name in settings.modes if name in has)
        remedy = f"Set mode = {usable}" if usable else "This kind of machine works in none"
        talk.lack(f"has no {settings.mode.upper()} mode, only {', '.join(has)}. {remedy}", "mode")
        return False

    def _set_ramps(self, scale: Scale) -> Talk[tuple[float, float, bool]]:
        """Make them as steep as allowed, so that mekik's own are the ones that count.

        Return their unit, the ramp of a quick stop, and whether that can be changed.
        """
        talk, needed = self._talk, self._drive.duty.quick_stop_counts_s2
        wanted = [o.QUICK_STOP_DECELERATION]
        if not self._mode.cyclic:
            wanted += [o.PROFILE_ACCELERATION, o.PROFILE_DECELERATION]
        by_sdo = {setting.index for setting in self._settings.sdo}
        there = yield from talk.read_all(*(entry for entry in wanted if entry.index not in by_sdo))
        unit = scale.unit(o.ACCELERATION_UNIT, needed=bool(there))
        problems = {entry: f"has no {entry} to set" for entry in wanted if entry not in there}
        if (yield from scale.compare_acceleration(unit, [*there])) and unit:
            for entry in there:
                if problem := (yield from set_ramp(talk, entry, needed, unit)):
                    problems[entry] = problem
        # What a drive is seen to keep counts for more than what the plant file says of it.
        kept = {entry: (there.get(entry) or 0) * unit for entry in problems}
        for entry in (entry for entry in problems if 0 < kept[entry] < needed):
            scale.too_gentle(entry, kept[entry], "keeps")
        unseen = (problem for entry, problem in problems.items() if not kept[entry])
        own = self._own_ramp(", and ".join(unseen), scale.per_turn / 60)
        own = kept.get(o.QUICK_STOP_DECELERATION) or own
        fixed = problems.get(o.QUICK_STOP_DECELERATION)
        if fixed and self._drive.duty.changes_quick_stop:
            talk.lack(f"{fixed}, but this machine changes that ramp as it works")
        return unit, own if fixed else needed, not fixed

    def _own_ramp(self, problem: str, rpm: float) -> float:
        """Return the ramp that the drive keeps where none can be set."""
        given, needed = self._settings.own_ramp_rpm_s, self._drive.duty.quick_stop_counts_s2 / rpm
        if problem and (given or 0) < round(needed):
            found = f"keeps a ramp of {given:g} rpm/s" if given else problem
            remedy = "Set its own ramps with its maker's tool, and give them as own_ramp_rpm_s"
            text = f"{found}, and the plant file needs {needed:.0f} rpm/s. {remedy}"
            self._talk.lack(text, "own_ramp_rpm_s", round(needed))
        return (given or needed) * rpm

    def _set_reactions(self) -> Talk[None]:
        """What it does by itself: at the end of a quick stop, without its master, in a jam."""
        talk, settings = self._talk, self._settings
        if problem := (yield from talk.set(o.QUICK_STOP_OPTION, _RAMP_AND_HOLD)):
            if settings.load_may_hang:
                waive(talk, settings, "allow_no_stop_hold", problem)
            there = yield from talk.has(o.QUICK_STOP_OPTION)
            if there and (problem := (yield from talk.set(o.QUICK_STOP_OPTION, _RAMP_AND_DISABLE))):
                talk.lack(f"{problem}, so it would not stop on its ramp. Use another drive")
        if (yield from talk.has(o.CONNECTION_LOST_OPTION)):
            for reaction in _SAFE_REACTIONS:
                if not (problem := (yield from talk.set(o.CONNECTION_LOST_OPTION, reaction))):
                    break
            else:
                waive(talk, settings, "allow_no_heartbeat_consumer", problem)
        # mekik watches the following error itself, so the drive's window is only a second line.
        widest = talk.highest(o.FOLLOWING_WINDOW)
        window = min(round(self._drive.duty.following_window_counts), widest)
        yield from talk.write(o.FOLLOWING_WINDOW, window)

    def _set_mode(self) -> Talk[None]:
        talk, number, shown = self._talk, self._mode.number, None
        for attempt in range(2):
            if attempt:  # some drives change their mode only when disabled, or not under Halt
                yield from talk.write(o.CONTROLWORD, 0)
            if problem := (yield from talk.write(o.MODE, number)):
                talk.lack(f"{problem}. Choose another mode", "mode")
                return
            for _ in range(_MODE_POLLS):
                if (shown := (yield from talk.read(o.MODE_DISPLAY))) in (None, number):
                    return
                yield Pause(_MODE_POLL_S)
        talk.lack(f"still shows {shown} in {o.MODE_DISPLAY}, not {number}. Choose another mode")

    def _speed_by_sdo(self, outputs: mapping.Layout) -> Talk[tuple[Pdo, ...]]:
        """Some simple drives take their target velocity only so."""
        entry = o.TARGET_VELOCITY
        if self._mode is not modes.ProfileVelocity or 0 in outputs.chosen:
            return ()
        if problem := (yield from self._talk.write(entry, 0, any_size=False)):
            self._talk.lack(problem)
        header, first = (sdo.download_command(entry.size), entry.index, 0), len(self._mode.outputs)
        places = (first, first + 1, first + 2, 0)
        return (Pdo(frames.SDO_REQUEST + self._settings.node, "<BHBi", places, header),)

    def _rated_nm(self, vendor: int | None) -> Talk[float]:
        """The drive's own figure comes first: its torques are thousandths of that."""
        rated = yield from self._talk.read(o.RATED_TORQUE)
        if rated == 0 and vendor == o.MAXON:  # which works it out of the motor's data
            self._talk.lack(f"has no motor data: {o.RATED_TORQUE} is 0. Commission it first")
        if rated:
            return rated * units.rated_torque_unit_nm(vendor)
        if o.RATED_TORQUE in self._talk.unknown:  # on paper, any will do
            return self._drive.duty.rated_torque_nm or 1.0
        return self._drive.duty.rated_torque_nm or 0.0

    def _map_feedback(self, rated_nm: float) -> Talk[tuple[tuple[Pdo, ...], float]]:
        """Return the TPDOs, and the torque of one unit of its reading. Without any, that is 0."""
        talk, settings = self._talk, self._settings
        at_rated = settings.rated_torque_counts
        # Without a rated current, the current is in the maker's own unit.
        scaled = at_rated or (yield from talk.has(o.RATED_CURRENT))
        sources = (o.ACTUAL_TORQUE, o.ACTUAL_CURRENT)[: 2 if scaled else 1] if rated_nm else ()
        wanted = Wanted((o.STATUSWORD,)), Wanted((o.ACTUAL_POSITION,)), Wanted(sources, True)
        inputs = yield from mapping.map_inputs(talk, settings.node, wanted)
        if 2 in inputs.chosen:
            return inputs.pdos, rated_nm / (at_rated or _PER_MILLE)
        key, problem = "", f"cannot send {o.ACTUAL_TORQUE} or {o.ACTUAL_CURRENT}"
        if not rated_nm:
            problem = f"has no value in {o.RATED_TORQUE}, and its kind of machine gives none"
        elif not scaled and (yield from talk.has(o.ACTUAL_CURRENT)):
            key, problem = "rated_torque_counts", f"has {o.ACTUAL_CURRENT} in a unit of its own"
        if key and not settings.allow_no_torque_feedback:
            talk.lack(f"{problem}. Give {key}: what that reads at rated torque", key)
        elif settings.needs_torque:
            talk.lack(f"{problem}, and this kind of machine is not safe without its torque")
        else:
            waive(talk, settings, "allow_no_torque_feedback", problem)
        return inputs.pdos, 0.0

    def _limit_torque(self, rated_nm: float, vendor: int | None) -> Talk[None]:
        """Lower the drive's own limit until it restarts. One that has none is left as it is."""
        talk, limit_nm = self._talk, self._drive.duty.torque_limit_nm
        if not (limit_nm and rated_nm):
            return
        limits: dict[Entry, int | None] = {o.MAX_TORQUE: _PER_MILLE}
        if not (yield from talk.has(o.MAX_TORQUE)):
            limits = {o.MAX_CURRENT: _PER_MILLE}
        if vendor == o.MAXON:
            limits[o.MAXON_CURRENT_LIMIT] = yield from talk.read(o.MAXON_NOMINAL_CURRENT)
        for entry, at_rated in limits.items():
            if at_rated and (present := (yield from talk.read(entry))) is not None:
                yield from talk.need(entry, min(present, round(limit_nm / rated_nm * at_rated)))
