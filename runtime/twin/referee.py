"""Violations: what would have broken the machine, or hurt someone."""

from runtime.base.state import Record
from runtime.twin.drive import SimulatedDrive
from runtime.twin.safety import Brake, SafetyChain

STOP_S = 0.5
MOTOR_VIOLATIONS = {
    "overspeed": "The motor ran more than 10 % over its top speed.",
    "set_point_jump": "A set-point was over 2.5 cycles' travel at top speed from the last.",
    "driven_against_brake": "The motor pushed or turned against the closed brake, past a stop.",
    "load_not_held": "For 0.2 s neither the drive nor the brake held the load.",
    "moving_at_torque_off": "The motor still turned when the safety chain took the torque away.",
}

_Condition = tuple[str, str]  # its name and its axis


class Violation(Record, frozen=True):
    machine: str
    name: str
    time_s: float
    text: str
    axis: str = ""
    """On a machine that has several."""


class Referee:
    """Reports a condition once, when it has lasted for its time; then again after it has ended."""

    def __init__(self, machine: str, texts: dict[str, str]) -> None:
        self.violations: list[Violation] = []
        self._machine = machine
        self._texts = texts
        self._time_s = 0.0
        self._since_s: dict[_Condition, float] = {}
        self._seen: set[_Condition] = set()
        self._reported: set[_Condition] = set()

    def see(self, name: str, allowed_s: float = 0.0, axis: str = "") -> None:
        """Note that a condition holds in this step."""
        self._seen.add(condition := (name, axis))
        lasted_s = self._time_s - self._since_s.setdefault(condition, self._time_s)
        if lasted_s >= allowed_s and condition not in self._reported:
            self._reported.add(condition)
            text = f"{axis}: {self._texts[name]}" if axis else self._texts[name]
            time_s = round(self._time_s, 4)
            self.violations.append(Violation(self._machine, name, time_s, text, axis))

    def advance(self, dt_s: float) -> None:
        """End the step."""
        self._time_s += dt_s
        if self._since_s:
            self._since_s = {seen: self._since_s[seen] for seen in self._seen}
            self._reported &= self._seen
            self._seen = set()

    def watch_motor(
        self,
        drive: SimulatedDrive,
        brake: Brake | None,
        chain: SafetyChain,
        stop_s: float = STOP_S,
        axis: str = "",
    ) -> None:
        """`stop_s` is how long a quick stop may take, with the brake closed.

        Without a brake, the load must be one that stays where it is.
        """
        motor = drive.motor
        speed = abs(drive.speed_rad_s) / motor.max_speed_rad_s
        torque = abs(drive.torque_nm) / motor.rated_torque_nm
        if speed > 1.1:
            self.see("overspeed", axis=axis)
        if drive.longest_step > 2.5:
            self.see("set_point_jump", axis=axis)
        drive.longest_step = 0.0
        if brake and brake.closed:
            if drive.has_torque and (torque > 0.5 or speed > 0.01):
                self.see("driven_against_brake", stop_s, axis=axis)
        elif brake and not drive.has_torque:
            self.see("load_not_held", 0.2, axis=axis)
        if not chain.powered and speed > 0.01:
            self.see("moving_at_torque_off", axis=axis)
