"""Finding the reference at a switch, or at the motor's first index pulse after it.

mekik drives the search itself rather than using the drive's homing mode, so that every
check of an ordinary move also guards this one.
"""

from enum import StrEnum, auto

from runtime.base.causes import PendingCauses
from runtime.base.state import Stateful
from runtime.base.statechart import Statechart, Transitions
from runtime.motion.feedback import Feedback
from runtime.motion.spec import AxisSpec, Limits, Wiring
from runtime.motion.trajectory import Trajectory


class HomingState(StrEnum):
    IDLE = auto()
    SEEKING = auto()
    TURNING = auto()
    LEAVING = auto()
    INDEXING = auto()
    STOPPING = auto()


S = HomingState
# fmt: off
SEQUENCE: Transitions[HomingState] = (
    (S.IDLE,                                                    "start",    S.SEEKING),
    (S.SEEKING,                                                 "pressed",  S.TURNING),
    (S.TURNING,                                                 "at_rest",  S.LEAVING),
    (S.LEAVING,                                                 "released", S.INDEXING),
    ((S.LEAVING, S.INDEXING),                                   "found",    S.STOPPING),
    ((S.SEEKING, S.TURNING, S.LEAVING, S.INDEXING, S.STOPPING), "end",      S.IDLE),
)
# fmt: on

_SEARCH_SPANS = 1.1
_OVERRUN = 0.05  # of the span. A switch may stay pressed to the end of travel, and this much more
_OVERRUN_S = 1.0  # or this long at the search speed, which covers its braking
_INDEX_TURNS = 1.5


class Homing(Stateful, version=1):
    """Each search is a move of limited length, and has failed if that move comes to its end."""

    chart: Statechart[HomingState]
    failure: PendingCauses
    index_counts: list[int]
    """Where each motor's index pulse was found."""
    _found_at: float = 0.0

    def __init__(
        self, spec: AxisSpec, wiring: Wiring, feedback: Feedback, trajectory: Trajectory
    ) -> None:
        self.chart = Statechart(SEQUENCE)
        self.failure = PendingCauses()
        self.index_counts = []
        self._spec = spec
        self._wiring = wiring
        self._feedback = feedback
        self._trajectory = trajectory
        self._search = _SEARCH_SPANS * spec.span
        end = spec.high if spec.homing.direction > 0 else spec.low
        cam = 0.0 if spec.endless else abs(end - spec.homing.position)
        self._leave = cam + max(_OVERRUN * spec.span, spec.homing.search_speed * _OVERRUN_S)
        motor_turn = wiring.drive.settings.counts_per_turn / spec.counts_per_unit
        self._index = _INDEX_TURNS * motor_turn

    @property
    def active(self) -> bool:
        """A search is under way."""
        return self.chart.state is not S.IDLE

    @property
    def longest_s(self) -> float:
        """The longest that a search can take."""
        homing = self._spec.homing
        return self._search / homing.search_speed + (self._leave + self._index) / homing.creep_speed

    def start(self) -> None:
        homing = self._spec.homing
        self.chart.fire("start")
        self._go(homing.direction * self._search, homing.search_speed)

    def cancel(self) -> None:
        if self.active:
            self.chart.fire("end")

    def advance(self) -> float | None:
        """Take the next step. At the end, return the shift that puts the coordinates right."""
        state, switch, trajectory = self.chart.state, self._wiring.home_switch, self._trajectory
        homing = self._spec.homing
        assert switch is not None
        if state is S.SEEKING and switch.high:
            self.chart.fire("pressed")
            trajectory.stop()
        elif state is S.LEAVING and switch.low:
            self._on_release()
        elif state is S.INDEXING and self._poll_indices():
            self._on_found(
                self._feedback.motor_at(self.index_counts[0]) - self._feedback.smooth_gap
            )
        elif trajectory.moving:
            pass
        elif state is S.TURNING:
            self.chart.fire("at_rest")
            self._go(-homing.direction * self._leave, homing.creep_speed)
        elif state is S.STOPPING:
            self.chart.fire("end")
            return homing.position - self._found_at
        else:
            self._fail(state)
        return None

    def _on_release(self) -> None:
        homing = self._spec.homing
        if homing.method == "switch":
            self._on_found(self._feedback.position)
        else:
            self.chart.fire("released")
            for drive in self._wiring.drives:
                drive.find_index()
            self._go(-homing.direction * self._index, homing.creep_speed)

    def _poll_indices(self) -> bool:
        polled = [drive.index_counts for drive in self._wiring.drives]
        self.index_counts = [counts for counts in polled if counts is not None]
        return None not in polled

    def _on_found(self, position: float) -> None:
        self._found_at = position
        self.chart.fire("found")
        self._trajectory.stop()

    def _fail(self, state: HomingState) -> None:
        refusal = next((d.refusal for d in self._wiring.drives if d.refusal), None)
        what, distance = {
            S.SEEKING: ("the home switch was not found", self._search),
            S.LEAVING: ("the home switch did not release", self._leave),
            S.INDEXING: (refusal or "no index pulse came", self._index),
        }[state]
        self.failure.add("homing_failed", f"{what} within {distance:.3g} {self._spec.unit}")
        self.chart.fire("end")

    def _go(self, distance: float, speed: float) -> None:
        limits = self._spec.limits
        self._trajectory.move_to(
            self._trajectory.position + distance, Limits(speed, limits.acceleration, limits.jerk)
        )
