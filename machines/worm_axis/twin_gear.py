"""The twin's gear train: a motor and a load, with two plays and a spring between them."""

import math
from dataclasses import dataclass

from machines.mechanics import slide
from machines.worm_axis.model import DriveTrain
from runtime import clamp
from runtime.twin import STEP_S, SimulatedDrive

_BLEND_RAD = math.radians(2)  # one tooth takes over from the last across this
_WORM_SHARE = 0.7  # of the transmission error; the wheel's eccentricity is the rest
_OIL_DRAG_S = 0.3  # the load's viscous friction, as a share of its dry friction for each rad/s


@dataclass(frozen=True)
class Teeth:
    """All in radians at the output."""

    backlash: tuple[float, ...]
    upstream: float
    error: float
    worm_turns: float
    phases: tuple[float, float]

    def play(self, angle: float) -> float:
        """Return the whole backlash at `angle`."""
        if (count := len(self.backlash)) == 1:
            return self.backlash[0]
        width = math.tau / count
        edge = round(angle / width)
        share = clamp(0.5 + (angle - edge * width) / min(_BLEND_RAD, width), 0.0, 1.0)
        before, after = self.backlash[(edge - 1) % count], self.backlash[edge % count]
        return before + (after - before) * share

    def transmission_error(self, angle: float) -> float:
        worm = _WORM_SHARE * math.sin(self.worm_turns * angle + self.phases[0])
        return self.error * (worm + (1 - _WORM_SHARE) * math.sin(angle + self.phases[1]))


class GearTrain:
    """The worm stays put until the planetary's play is crossed, since friction holds it."""

    def __init__(self, train: DriveTrain, teeth: Teeth, stiffness_nm_rad: float) -> None:
        self.train = train
        self.teeth = teeth
        self.load_nm = 0.0
        self.jammed = False
        self.motor_rad = self.motor_rad_s = self.motor_nm = 0.0
        self.load_rad = self.load_rad_s = 0.0
        self._stiffness = stiffness_nm_rad
        self._worm_rad = 0.0  # as it shows at the output
        self._mesh_nm = 0.0

    def place(self, load_rad: float, within_play: float) -> None:
        """Stand the load at an angle, and the motor from -1 to 1 of the way to a flank."""
        teeth = self.teeth
        centre = load_rad + teeth.transmission_error(load_rad)
        self.load_rad = load_rad
        self._worm_rad = centre + within_play * (teeth.play(load_rad) - teeth.upstream) / 2
        self.motor_rad = (centre + within_play * teeth.play(load_rad) / 2) * self.train.ratio

    def advance(self, dt_s: float, drive: SimulatedDrive, brake_nm: float) -> None:
        steps = math.ceil(dt_s / STEP_S - 1e-9)
        step_s, train, teeth = dt_s / steps, self.train, self.teeth
        ahead = self.load_rad + self.load_rad_s * dt_s
        error, half_play = teeth.transmission_error(ahead), (teeth.play(ahead) - teeth.upstream) / 2
        slack, ratio, inertia = teeth.upstream / 2, train.ratio, train.motor_inertia
        motor_rad, motor_rad_s, resistance = self.motor_rad, self.motor_rad_s, inertia / step_s
        for _ in range(steps):
            mesh_nm = self._mesh_nm
            self.motor_nm = motor_nm = drive.turn(step_s, motor_rad, motor_rad_s)
            motor_rad_s = slide(
                motor_rad_s * inertia / step_s + motor_nm - mesh_nm * train.passed,
                train.motor_friction + abs(mesh_nm) * train.rubbed + brake_nm,
                resistance,
            )
            motor_rad += motor_rad_s * step_s
            shaft = motor_rad / ratio
            self._worm_rad = worm_rad = clamp(self._worm_rad, shaft - slack, shaft + slack)
            self._move_load(step_s, worm_rad - error - self.load_rad, half_play)
        self.motor_rad, self.motor_rad_s = motor_rad, motor_rad_s
        drive.observe(motor_rad)

    def _move_load(self, step_s: float, lead: float, half_play: float) -> None:
        """Take a backward Euler step, which stays stable however stiff the mesh is."""
        train, stiffness = self.train, self._stiffness
        friction = math.inf if self.jammed else train.load_friction
        push = self.load_rad_s * train.load_inertia / step_s + self.load_nm
        resistance = train.load_inertia / step_s + train.load_friction * _OIL_DRAG_S
        speed = slide(push, friction, resistance)
        lead_then = lead - speed * step_s
        if -half_play <= lead_then <= half_play:
            self._mesh_nm = 0.0
        else:
            squeeze = lead - half_play if lead_then > 0.0 else lead + half_play
            speed = slide(push + stiffness * squeeze, friction, resistance + stiffness * step_s)
            self._mesh_nm = stiffness * (squeeze - speed * step_s)
        self.load_rad_s = speed
        self.load_rad += speed * step_s
