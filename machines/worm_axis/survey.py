"""The full backlash test: reversals in the middle of every sector within reach."""

import math
import statistics

from runtime import Failed, Refused, Stateful, clamp
from runtime.motion import SETTLING_LIMIT_S, Axis, BacklashEstimate

_STROKE_DEG = 1.5
_REVERSALS = 3


class Survey(Stateful, version=1):
    """Swings to and fro at each station, then returns to where it began."""

    _route: list[tuple[float, int | None]]  # targets, and the sector each measures
    _measuring: int | None = None
    _reversals_before: int = 0
    _samples: dict[int, list[float]]

    def __init__(self, axis: Axis, estimate: BacklashEstimate, sectors: int) -> None:
        self._axis = axis
        self._estimate = estimate
        self._sectors = sectors
        self._stroke = max(_STROKE_DEG, 2 * axis.spec.tolerances.disagreement)
        self._route = []
        self._samples = {}

    @property
    def active(self) -> bool:
        return bool(self._route)

    def start(self) -> float:
        self._axis.require_reference()
        spec, home = self._axis.spec, self._axis.setpoint
        assert home is not None
        if not (stations := self._stations()):
            raise Refused(f"the test needs {2 * self._stroke:g}° of travel")
        self._route, self._samples, self._measuring = [], {}, None
        for station in stations:
            sector = self._estimate.sector_of(station)
            near, far = station - self._stroke / 2, station + self._stroke / 2
            self._route += [(near, None), (far, None)]
            self._route += [(far if swing % 2 else near, sector) for swing in range(_REVERSALS)]
        self._route.append((clamp(home, spec.low, spec.high), None))
        self._route.insert(0, (home, None))  # the leg that `advance` finds finished first
        limits = spec.limits
        ramps_s = 2 * (limits.speed / limits.acceleration + limits.acceleration / limits.jerk)
        leg_s = self._stroke / limits.speed + ramps_s + SETTLING_LIMIT_S
        return 3 * spec.span / limits.speed + len(self._route) * leg_s

    def cancel(self) -> None:
        self._route = []

    def advance(self) -> dict[int, float] | None:
        """Call it when the axis is at rest. At the end, it returns the backlash by sector."""
        self._route.pop(0)
        if self._measuring is not None:
            self._take_sample(self._measuring)
        if not self._route:
            return {sector: statistics.median(values) for sector, values in self._samples.items()}
        target, self._measuring = self._route[0]
        self._reversals_before = self._estimate.reversals
        self._axis.move_to(target)
        return None

    def _take_sample(self, sector: int) -> None:
        if self._estimate.reversals > self._reversals_before:
            self._samples.setdefault(sector, []).append(self._estimate.latest)
        elif self._estimate.flank_held:
            raise Failed(
                f"the mesh shows no play in sector {sector}: a standing load holds one flank, "
                "or it is set too tight. Take the load off, and measure again"
            )
        else:
            raise Failed(
                f"a reversal in sector {sector} gave no sample; lower max_acceleration_deg_s2"
            )

    def _stations(self) -> list[float]:
        """Return the middle of what can be reached of each sector."""
        spec, width = self._axis.spec, 360 / self._sectors
        stations = {}
        for sector in range(math.floor(spec.low / width), math.ceil(spec.high / width)):
            low, high = max(spec.low, sector * width), min(spec.high, (sector + 1) * width)
            if high - low >= 2 * self._stroke:
                stations[sector % self._sectors] = (low + high) / 2
        return sorted(stations.values())
