"""What a simulated drive's entries mean for its motor, in SI units."""

import contextlib
import math

from runtime.devices.settings import DriveSettings
from runtime.fieldbus import objects as o
from runtime.fieldbus import units
from runtime.fieldbus.objects import Entry
from runtime.twin.dictionary import Dictionary
from runtime.twin.servo_loop import Motor

_RPM = math.tau / 60
_FACTORY_RAMP_RPM_S = 10_000
_OWN_COUNTS_AT_RATED = 2500  # of a current that has no rated value to be a share of


class Parameters:
    """The entries decide. Where they do not tell, the drive is as the plant file says."""

    def __init__(self, dictionary: Dictionary, settings: DriveSettings, motor: Motor) -> None:
        self._dictionary = dictionary
        self._settings = settings
        self._told = told = {e: dictionary[e] for e in units.ENTRIES if e in dictionary}
        self.counts_per_turn = float(motor.counts_per_turn)
        with contextlib.suppress(units.UnknownUnit):
            self.counts_per_turn, _ = units.counts_per_turn(told) or (self.counts_per_turn, None)
        self.rad_per_count = math.tau / self.counts_per_turn
        self.velocity_rad_s = self._unit(o.VELOCITY_UNIT)
        self._acceleration_rad_s2 = self._unit(o.ACCELERATION_UNIT)
        rated = dictionary.get(o.RATED_TORQUE) * units.rated_torque_unit_nm(told.get(o.VENDOR))
        self.rated_nm = rated or motor.rated_torque_nm
        shares = o.ACTUAL_TORQUE in dictionary or o.RATED_CURRENT in dictionary
        at_rated = settings.rated_torque_counts or (1000 if shares else _OWN_COUNTS_AT_RATED)
        self.reading_nm = self.rated_nm / at_rated
        exponent = dictionary.get(o.INTERPOLATION_EXPONENT, -3)
        self.period_s = dictionary.get(o.INTERPOLATION_PERIOD) * units.power_of_ten(exponent)
        self.window_counts = dictionary.get(o.FOLLOWING_WINDOW) or math.inf

    def ramp_rad_s2(self, entry: Entry) -> float:
        by_sdo = any(setting.index == entry.index for setting in self._settings.sdo)
        if self._dictionary.get(entry) and not by_sdo:
            return self._dictionary[entry] * self._acceleration_rad_s2
        return (self._settings.own_ramp_rpm_s or _FACTORY_RAMP_RPM_S) * _RPM

    def torque_limit_nm(self) -> float:
        get = self._dictionary.get
        shares = [get(o.MAX_TORQUE) / 1000, get(o.MAX_CURRENT) / 1000]
        if self._told.get(o.VENDOR) == o.MAXON:
            shares.append(get(o.MAXON_CURRENT_LIMIT) / (get(o.MAXON_NOMINAL_CURRENT) or 1))
        return min(filter(None, shares), default=math.inf) * self.rated_nm

    def _unit(self, entry: Entry) -> float:
        counts = units.given_unit(self._settings, entry)
        with contextlib.suppress(units.UnknownUnit):
            counts = units.told_unit(self._told, entry, self.counts_per_turn) or counts
        return counts * self.rad_per_count if counts else _RPM
