"""What the shuttle learns about its own wear during ordinary jobs."""

from runtime import Stateful, clamp

_SEGMENT_M = 1.0
_FORGETTING = 0.998  # for each segment: a memory of about 500 m
_VALID_FROM_M = 5.0
_SLIP_PRIOR = 0.01  # keeps slip at zero until torques have differed enough to tell it from wear
_MOST_SHRINKAGE = 0.12


class WheelEstimate(Stateful, version=1):
    """Fits lost way = shrinkage·way + slip·∫(M / rated)·|d way| to each metre travelled.

    Worn wheels lose the same under any load; a slipping drive loses more with more torque.
    """

    m_per_rad: float
    shrinkage: float | None = None
    slip: float | None = None
    """At rated torque."""
    _sums: list[float]  # the normal equations
    _from_m: float = 0.0
    _way_m: float = 0.0
    _strain_m: float = 0.0

    def __init__(self, m_per_rad: float, rated_nm: float) -> None:
        self.m_per_rad = m_per_rad
        self._new_m_per_rad = m_per_rad
        self._rated_nm = rated_nm
        self._sums = [0.0] * 5

    def begin(self, position_m: float) -> None:
        self._from_m, self._way_m, self._strain_m = position_m, 0.0, 0.0

    def take(self, turned_rad: float, torque_nm: float, position_m: float) -> None:
        step_m = turned_rad * self._new_m_per_rad
        self._way_m += step_m
        self._strain_m += abs(step_m) * torque_nm / self._rated_nm
        if abs(self._way_m) >= _SEGMENT_M:
            way, strain = self._way_m, self._strain_m
            lost = way - (position_m - self._from_m)
            terms = way * way, way * strain, strain * strain, way * lost, strain * lost
            self.adopt([_FORGETTING * s + term for s, term in zip(self._sums, terms, strict=True)])
            self.begin(position_m)

    def forget(self) -> None:
        self.adopt([0.0] * len(self._sums))

    def export(self) -> list[float]:
        return list(self._sums)

    def adopt(self, sums: list[float]) -> None:
        self._sums = list(sums)
        ww, ws, ss, wl, sl = sums
        if ww < _VALID_FROM_M * _SEGMENT_M:
            self.m_per_rad, self.shrinkage, self.slip = self._new_m_per_rad, None, None
            return
        ss += _SLIP_PRIOR
        determinant = ww * ss - ws * ws
        shrinkage = (wl * ss - sl * ws) / determinant
        self.shrinkage = clamp(shrinkage, -_MOST_SHRINKAGE, _MOST_SHRINKAGE)
        self.slip = max(0.0, (sl * ww - wl * ws) / determinant)
        self.m_per_rad = self._new_m_per_rad * (1 - self.shrinkage)
