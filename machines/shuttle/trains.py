"""The two drive trains, behind one face: ask for a side, and move it once it is engaged."""

from typing import Literal

from runtime import PendingCauses, Stateful

Side = Literal["travel", "lift"]

SLIP_TEXT = "the wheels turned, but the distance sensor did not follow"


class Train(Stateful, version=1):
    """As it stands, this is the train with a motor for each side, where both are always engaged."""

    lift_slip_alarm = "lift_mismatch"

    found: PendingCauses

    def __init__(self) -> None:
        self.found = PendingCauses()

    @property
    def busy(self) -> bool:
        return False

    def coupled(self, side: Side) -> bool:
        return True

    def engage(self, side: Side) -> bool:
        """Call it in every cycle until it returns true."""
        return True

    def on_travel_slip(self) -> None:
        self.found.add("wheel_slip", SLIP_TEXT)

    def halt(self) -> None:
        """Give up a changeover."""

    def advance(self) -> None:
        """Called in every cycle, before the axes move."""
