"""Violations: what would have broken the machine, or hurt someone."""

from runtime.state import Record
from runtime.twin.drive import SimulatedDrive
from runtime.twin.safety import Brake, SafetyChain

MOTOR_VIOLATIONS = {
    "overspeed": "The motor ran more than 10 % over its top speed.",
    "set_point_jump": "A set-point was over 2.5 cycles' travel at top speed from the last.",
    "driven_against_brake": "The motor pushed or turned against the closed brake, past a stop.",
    "load_not_held": "For 0.2 s neither the drive nor the brake held the load.",
    "moving_at_torque_off": "It was still moving when the safety chain took the torque away.",
}


class Violation(Record, frozen=True):
    machine: str
    name: str
    time_s: float
    text: str


class Referee:
    """Reports a condition once, when it has lasted for its time; then again after it has ended."""

    def __init__(self, machine: str, texts: dict[str, str]) -> None:
        self.violations: list[Violation] = []
        self._machine = machine
        self._texts = texts
        self._time_s = 0.0
        self._since_s: dict[str, float] = {}
        self._seen: set[str] = set()
        self._reported: set[str] = set()

    def see(self, name: str, allowed_s: float = 0.0) -> None:
        """Note that a condition holds in this step."""
        self._seen.add(name)
        lasted_s = self._time_s - self._since_s.setdefault(name, self._time_s)
        if lasted_s >= allowed_s and name not in self._reported:
            self._reported.add(name)
            violation = Violation(self._machine, name, round(self._time_s, 4), self._texts[name])
            self.violations.append(violation)

    def advance(self, dt_s: float) -> None:
        """End the step."""
        self._time_s += dt_s
        if self._since_s:
            self._since_s = {name: self._since_s[name] for name in self._seen}
            self._reported &= self._seen
            self._seen = set()

    def watch_motor(
        self, drive: SimulatedDrive, brake: Brake | None, chain: SafetyChain, stop_s: float = 0.5
    ) -> None:
        """`stop_s` is how long a quick stop may take, with the brake closed.

        Without a brake, the load must be one that stays where it is.
        """
        motor = drive.motor
        speed = abs(drive.speed_rad_s) / motor.max_speed_rad_s
        torque = abs(drive.torque_nm) / motor.rated_torque_nm
        if speed > 1.1:
            self.see("overspeed")
        if drive.longest_step > 2.5:
            self.see("set_point_jump")
        drive.longest_step = 0.0
        if brake and brake.closed:
            if drive.has_torque and (torque > 0.5 or speed > 0.01):
                self.see("driven_against_brake", stop_s)
        elif brake and not drive.has_torque:
            self.see("load_not_held", 0.2)
        if not chain.powered and speed > 0.01:
            self.see("moving_at_torque_off")
