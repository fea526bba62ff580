"""Holding a drive's units and limits against the plant file."""

import math

from runtime.devices.drive import Drive
from runtime.fieldbus import objects as o
from runtime.fieldbus import units
from runtime.fieldbus.dialogue import Dialogue, Talk
from runtime.fieldbus.objects import Entry

_KEYS = {
    o.VELOCITY_UNIT: ("velocity_unit", "rpm or counts_s"),
    o.ACCELERATION_UNIT: ("acceleration_unit", "rpm_s, turns_s2 or counts_s2"),
}
_ROUNDING = 1e-6
_SAME_MOTOR, _SAME_PEAK = 0.5, 0.98


class Scale:
    """What a drive has told of its units."""

    def __init__(self, talk: Dialogue, drive: Drive, told: units.Told) -> None:
        self._talk = talk
        self._drive = drive
        self._told = told
        self.per_turn = float(drive.settings.counts_per_turn)
        """The plant file's, in which the duty is given."""

    def compare_counts(self) -> None:
        talk, wanted = self._talk, self._drive.settings.counts_per_turn
        try:
            found = units.counts_per_turn(self._told)
        except units.UnknownUnit as unknown:
            talk.lack(
                f"{unknown}. Set it to count in increments, with sdo or its maker's tool",
                "counts_per_turn",
            )
            return
        if found is None:
            sources = o.ENCODER_INCREMENTS, o.MAXON_COUNTS_PER_TURN
            talk.unknown += [entry for entry in sources if self._told.get(entry, 0) is None]
        elif not math.isclose(found[0], wanted):
            talk.lack(
                f"has {found[0]:.10g} counts a turn by {found[1]}, but counts_per_turn is "
                f"{wanted}. Correct that key, or the drive's factor group",
                "counts_per_turn",
                found[0],
            )

    def unit(self, entry: Entry, *, needed: bool) -> float:
        """Return the unit of velocity or acceleration, or 0 if it is not known.

        A guess could be wrong by the counts of a turn, in the ramp of a quick stop too.
        """
        talk, (key, choices) = self._talk, _KEYS[entry]
        given = units.given_unit(self._drive.settings, entry)
        try:
            told = units.told_unit(self._told, entry, self.per_turn)
        except units.UnknownUnit as unknown:
            told, problem = None, str(unknown)
        else:
            problem = f"does not tell its {entry.name} in 0x{entry.index:04X}"
        if told and given and not math.isclose(told, given):
            talk.lack(f"tells another unit in {entry} than {key} gives. Remove that key")
        elif needed and not (told or given):
            talk.lack(f"{problem}. Give {key} from its manual: {choices}", key)
        return told or given or 0.0

    def compare_speed(self, sent_in: Entry | None) -> Talk[float]:
        """Return the unit of velocity. It is needed also to judge a limit that may be too low."""
        duty, rpm = self._drive.duty, self.per_turn / 60
        in_doubt = (
            0 < ((yield from self._talk.read(o.MAX_PROFILE_VELOCITY)) or 0) < duty.top_counts_s
        )
        unit = self.unit(o.VELOCITY_UNIT, needed=in_doubt or sent_in is not None)
        needs = (
            f"the plant file's moves need {duty.move_counts_s / rpm:.0f} rpm, "
            f"and {duty.top_counts_s / rpm:.0f} rpm with compensation"
        )
        limits = yield from self._limits({o.MAX_MOTOR_SPEED: rpm, o.MAX_PROFILE_VELOCITY: unit})
        if sent_in:
            limits[sent_in] = self._talk.highest(sent_in) * unit
        for entry, limit in limits.items():
            if 0 < limit < duty.top_counts_s * (1 - _ROUNDING):
                allows = f"allows {limit / rpm:.0f} rpm in {entry}"
                self._too_little(
                    "speed", f"{allows}, but {needs}", limit / duty.top_counts_s, entry
                )
        return unit

    def compare_acceleration(self, unit: float, ramps: list[Entry]) -> Talk[bool]:
        """Return whether the drive takes the steepest ramp."""
        needed = self._drive.duty.quick_stop_counts_s2
        limits = yield from self._limits({o.MAX_ACCELERATION: unit, o.MAX_DECELERATION: unit})
        limits |= {entry: self._talk.highest(entry) * unit for entry in ramps}
        short = {e: limit for e, limit in limits.items() if 0 < limit < needed * (1 - _ROUNDING)}
        for entry, limit in short.items():
            self.too_gentle(entry, limit, "allows")
        return not short

    def too_gentle(self, entry: Entry, counts_s2: float, verb: str) -> None:
        needed, rpm = self._drive.duty.quick_stop_counts_s2, self.per_turn / 60
        has = f"{verb} {counts_s2 / rpm:.0f} rpm/s in {entry}"
        text = f"{has}, but the plant file needs {needed / rpm:.0f} rpm/s"
        self._too_little("acceleration", text, counts_s2 / needed, entry)

    def compare_torque(self, rated_nm: float) -> Talk[None]:
        """Below the plant file's peak, its margins would be untrue and a stall would never show."""
        talk, duty = self._talk, self._drive.duty
        if duty.rated_torque_nm and (share := rated_nm / duty.rated_torque_nm) < _SAME_MOTOR:
            text = f"is set to {rated_nm:.3g} Nm in {o.RATED_TORQUE}, but rated_torque_nm is "
            remedy = "Set the drive up for its motor, or correct that key"
            talk.lack(f"{text}{duty.rated_torque_nm:g}. {remedy}", "torque", share, o.RATED_TORQUE)
            return
        limits = yield from self._limits(
            dict.fromkeys((o.MAX_TORQUE, o.MAX_CURRENT), rated_nm / 1000)
        )
        for entry, limit_nm in limits.items():
            if (
                not duty.torque_limit_nm
                and 0 < (share := limit_nm / duty.peak_torque_nm) < _SAME_PEAK
            ):
                text = f"allows {limit_nm:.3g} Nm in {entry}, but max_torque_nm is "
                remedy = "Lower that key, or raise the drive's limit if its motor allows"
                talk.lack(f"{text}{duty.peak_torque_nm:g}. {remedy}", "torque", share, entry)

    def _limits(self, sizes: dict[Entry, float]) -> Talk[dict[Entry, float]]:
        """Return them in counts. 0 is a limit that is not set, or whose unit is not known."""
        limits = {}
        for entry, size in sizes.items():
            limits[entry] = ((yield from self._talk.read(entry)) or 0) * size
        return limits

    def _too_little(self, what: str, text: str, share: float, entry: Entry) -> None:
        keys = self._drive.settings.keys_for.get(what, ())
        lower = f"Lower {' and '.join(keys) or f'the {what}'}"
        remedy = f"{lower}, or raise the drive's limit if its motor allows"
        self._talk.lack(f"{text}. {remedy}", what, share, entry)
