"""Many tests here run on a copy of a rig, which must be as good as the rig."""

import pytest

from tests.support.copying import freeze
from tests.support.rig import Lift, Mill, Shuttle, Worm


@pytest.mark.parametrize(
    ("sort", "example", "command", "arguments"),
    [
        (Worm, None, "move_to", {"position_deg": 50}),
        (Shuttle, "shuttle", "count", {}),
        (Lift, "screw_platform", "go_to_landing", {"landing": 1}),
        (Lift, "scissor_lift", "move_to", {"height_m": 3}),
        (Mill, "x", "move_to", {"x_mm": 500}),
    ],
)
def test_a_copy_runs_on_by_itself_exactly_as_its_original(make, sort, example, command, arguments):
    rig = make(sort, example, cycle_ms=20)
    rig.start(command, **arguments)
    rig.wait(0.5)
    before = rig.twin.truth()
    with freeze(rig)() as copy:
        outputs = list(copy.cycles(1))
        assert rig.twin.truth() == before != copy.twin.truth()
        assert list(rig.cycles(1)) == outputs
        assert rig.twin.truth() == copy.twin.truth()
