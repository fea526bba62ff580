"""A simulated drive's own ramps, in profile position and profile velocity."""

import math

from runtime.base.clamp import clamp
from runtime.fieldbus import objects
from runtime.twin.dictionary import Dictionary
from runtime.twin.drive_parameters import Parameters
from runtime.twin.servo_loop import ServoLoop

_POSITION_MODE = 1
_NEW_SET_POINT, _AT_ONCE = 0x10, 0x20
_TAKEN = 0x1000


class Profile:
    """It lasts while the drive is enabled. It has no buffer for set-points that are to wait."""

    def __init__(self, dictionary: Dictionary, parameters: Parameters, loop: ServoLoop) -> None:
        self._dictionary = dictionary
        self._loop = loop
        self._unit_rad_s = parameters.velocity_rad_s
        self._up_rad_s2 = parameters.ramp_rad_s2(objects.PROFILE_ACCELERATION)
        self._down_rad_s2 = parameters.ramp_rad_s2(objects.PROFILE_DECELERATION)
        self._positioning = dictionary[objects.MODE_DISPLAY] == _POSITION_MODE
        self._raised = bool(dictionary[objects.CONTROLWORD] & _NEW_SET_POINT)
        self._taken = False
        self._left_rad = self._wanted_rad_s = self._speed_rad_s = 0.0

    def status(self, word: int) -> int:
        """Bit 12 tells that the set-point is taken, or in profile velocity that it stands."""
        bit = self._taken if self._positioning else not self._speed_rad_s
        return word & ~_TAKEN | _TAKEN * bit

    def take(self, to_target_rad: float) -> None:
        values = self._dictionary
        if not self._positioning:
            self._wanted_rad_s = values[objects.TARGET_VELOCITY] * self._unit_rad_s
            return
        control = values[objects.CONTROLWORD]
        was_raised, self._raised = self._raised, bool(control & _NEW_SET_POINT)
        self._taken &= self._raised
        if self._raised and not was_raised and (control & _AT_ONCE or not self._left_rad):
            self._left_rad, self._taken = to_target_rad, True
            self._wanted_rad_s = values[objects.PROFILE_VELOCITY] * self._unit_rad_s

    def advance(self, dt_s: float) -> None:
        speed, wanted, left = self._speed_rad_s, self._wanted_rad_s, self._left_rad
        faster, slower = self._up_rad_s2 * dt_s, self._down_rad_s2 * dt_s
        if self._positioning:
            braking = slower * (math.sqrt(0.25 + 2 * abs(left) / (slower * dt_s)) - 0.5)
            wanted = math.copysign(min(wanted, braking, abs(left) / dt_s), left)
        change = slower if (wanted - speed) * speed < 0 else faster
        self._speed_rad_s = speed = clamp(wanted, speed - change, speed + change)
        if self._positioning:
            self._left_rad -= speed * dt_s
            self._loop.interpolate(speed * dt_s, dt_s)
        else:
            self._loop.run_at(speed)
