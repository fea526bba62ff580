"""What an overload and a tilted base allow."""

import pytest

from tests.sim.machines.scissor_lift.common import CLOSED_M, cruise
from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


def test_an_overload_is_not_lifted_from_the_stop(make_scissor):
    lift = make_scissor(twin__load_kg=420, overload_while_moving="finish")
    assert lift.call("move_to", height_m=3).reason.startswith("overload")
    assert lift.height < CLOSED_M + 0.1


def test_at_rest_it_blocks_both_ways_until_the_load_is_off(make_scissor):
    lift = make_scissor(twin__start_m=3)
    lift.set(load_kg=410)
    lift.wait(2)
    assert [lift.call("move_to", height_m=h).result for h in (2, 4)] == ["refused"] * 2
    lift.set(load_kg=350)
    lift.wait(2)
    lift.do("move_to", height_m=2.8)


@pytest.mark.parametrize(("policy", "result"), [("stop", "failed"), ("finish", "done")])
def test_while_moving_the_policy_decides(make_scissor, policy, result):
    lift = make_scissor(twin__start_m=3, twin__load_kg=340, overload_while_moving=policy)
    call = cruise(lift, 3.6)
    lift.set(load_kg=420)
    assert (lift.finish(call).result, lift.active()) == (result, ["overload"])


@pytest.mark.parametrize("tilt_deg", [-2, *accept(2)])
def test_tilt_stops_and_blocks_raising_but_not_lowering(make_scissor, tilt_deg):
    lift = make_scissor(twin__start_m=3)
    call = cruise(lift, 6)
    lift.set(tilt_deg=tilt_deg)
    assert lift.finish(call).reason.startswith("tilt")
    assert lift.call("move_to", height_m=6).result == "refused"
    lift.do("move_to", height_m=3.1)
