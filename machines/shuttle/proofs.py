"""Small turns of the motor that show whether a clutch really is open, or really holds.

A coil's current says only what the clutch was told. Each proof ends with the name of a fault and
its figures, or with nothing.
"""

import math
from typing import Literal

from machines.shuttle.config import ShuttleSettings
from machines.shuttle.lift import Lift
from runtime import Stateful
from runtime.motion import FEEDBACK_DELAY_CYCLES, Axis, Limits, PushTest

Proof = Literal["travel_open", "lift_open", "travel_holds", "lift_holds"]
Finding = tuple[str, str]

_LIFT_MM = 0.8  # eight counts of the height sensor
_BRISK = Limits(200, 2000, 80_000)
_TRAVEL_TURN = 1.5, Limits(50, 600, 40_000)  # 5 mm, should it drive through the brake
_FOLLOWS = 0.7
_STANDS = 0.25
_DRAG_NM = 0.1
_SENSOR_LAG_S = 0.016


class Proofs(Stateful, version=1):
    running: Proof | None = None
    _way: int = 1
    _from_mm: float = 0.0
    _push: PushTest
    _work_j: float = 0.0
    _last_rad: float = 0.0
    _turn_rad: float = 1.0
    _cycles_left: int = 0

    def __init__(self, settings: ShuttleSettings, axis: Axis, lift: Lift, cycle_s: float) -> None:
        self._axis = axis
        self._lift = lift
        self._proof_nm = settings.clutches.proof_nm
        self._free_nm = 1.5 * settings.motor.friction_nm + _DRAG_NM
        self._braked_nm = settings.travel.brake_n * settings.travel.m_per_rad / 2
        self._tail_cycles = FEEDBACK_DELAY_CYCLES + math.ceil(_SENSOR_LAG_S / cycle_s)
        self._push = PushTest(axis)

    def start(self, proof: Proof) -> None:
        lift, axis = self._lift, self._axis
        lift_turn = lift.model.angle_at(_LIFT_MM), _BRISK
        self._turn_rad, limits = _TRAVEL_TURN if proof == "travel_open" else lift_turn
        # Downwards wherever there is room: a loaded jack then needs the least torque.
        self._way = 1 if lift.height_mm < 3 * _LIFT_MM or lift.on_bottom_switch else -1
        self.running, self._from_mm = proof, lift.height_mm
        self._work_j, self._last_rad = 0.0, axis.feedback.motor
        self._cycles_left = self._tail_cycles
        if proof == "travel_holds":
            self._push.start(self._way, self._proof_nm)
        else:
            axis.trajectory.move_to(axis.trajectory.position + self._way * self._turn_rad, limits)

    def advance(self, suspect: str) -> Finding | None:
        """Carry the proof on. A drag that shows only as torque is blamed on `suspect`."""
        axis, proof = self._axis, self.running
        if proof == "travel_holds":
            return self._advance_push()
        self._work_j += axis.wiring.drive.torque_nm * (axis.feedback.motor - self._last_rad)
        self._last_rad = axis.feedback.motor
        if not axis.trajectory.moving:
            self._cycles_left -= 1
        if self._cycles_left > 0:
            return None
        self.running = None
        return self._judge(proof, suspect)

    def _advance_push(self) -> Finding | None:
        if (held := self._push.advance()) is None:
            return None
        self.running, peak_nm = None, self._push.peak_nm
        fault = "slips" if peak_nm > 3 * self._free_nm else "fails_to_close"
        detail = f"it held {peak_nm:.1f} Nm against the brake, not {self._proof_nm:g} Nm"
        return None if held else (f"travel_clutch_{fault}", detail)

    def _judge(self, proof: Proof | None, suspect: str) -> Finding | None:
        # From rest to rest, inertia gives back what it took, and only friction is left.
        mean_nm = self._work_j / self._turn_rad
        moved_mm = self._way * (self._lift.height_mm - self._from_mm)
        moved = f"the deck moved {moved_mm:.1f} mm while the motor turned for {_LIFT_MM:g} mm"
        needed = f"the motor needed {mean_nm:.2f} Nm to turn with both clutches open"
        if proof == "lift_holds":
            fault = (
                "slips"
                if moved_mm > _STANDS * _LIFT_MM or mean_nm > 3 * self._free_nm
                else "fails_to_close"
            )
            return None if moved_mm > _FOLLOWS * _LIFT_MM else (f"lift_clutch_{fault}", moved)
        if proof == "travel_open" and mean_nm > self._braked_nm:
            return "travel_clutch_sticks", needed
        if proof == "lift_open" and moved_mm > _STANDS * _LIFT_MM:
            if self._way < 0 and mean_nm < self._free_nm:  # it went down without the motor's help
                return "load_sinking", f"the deck sank {moved_mm:.1f} mm with the lift clutch open"
            return f"lift_clutch_{'sticks' if moved_mm > _FOLLOWS * _LIFT_MM else 'drags'}", moved
        return (f"{suspect}_clutch_drags", needed) if suspect and mean_nm > self._free_nm else None
