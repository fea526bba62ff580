"""Axes on two motors, and axes that would sink. `make accept` prints the manual's figures."""

import pytest

from tests.support.rig import accept, at_cycle

LIMIT_MM = {"y": 1, "z": 1, "a": 2}
FAULTS = [
    (axis, side + fault, way)
    for axis in LIMIT_MM
    for side in ("", "second_")
    for fault in ("drive_fault", "drive_dead")
    for way in (1, -1)
]
SAMPLE = [("y", "drive_fault", 1), ("z", "second_drive_dead", -1)]


def run_at_full_speed(make_mill, axis, way, seed=1):
    if axis == "a":
        steep = {"a__min_deg": 36, "a__home_deg": 36.3}
        mill = make_mill("a", seed=seed, **steep)
        mill.do("move_to", a_deg=41)
        call = mill.start("move_to", a_deg=41 + 4 * way)
    else:
        mill = make_mill(axis, seed=seed, **{f"twin__{axis}__start_mm": 600})
        call = mill.start("move_to", **{f"{axis}_mm": 600 + 600 * way})
    mill.wait(1.5)
    assert abs(mill.axes[axis].speed) > (16 if axis == "a" else 165)
    return mill, call


@pytest.mark.parametrize(
    ("axis", "fault", "way", "seed"),
    [(*case, 1) for case in SAMPLE] + accept(*((*c, n) for c in FAULTS for n in (2, 3))),
)
def test_when_one_motor_fails_both_stop_within_the_skew_limit(make_mill, axis, fault, way, seed):
    assert skew_after(make_mill, axis, fault, way, seed)[1] < LIMIT_MM[axis]


@pytest.mark.parametrize(("axis", "way"), [("z", 1), *accept(("y", 1), ("y", -1), ("a", -1))])
def test_a_pulled_cable_stops_the_pair_but_twists_it_further(make_mill, axis, way):
    """The drive that is cut off brakes at its peak torque, before its partner can be told."""
    mill, worst_mm = skew_after(make_mill, axis, "drive_silent", way)
    assert worst_mm < 2.5
    assert set(mill.take_violations()) <= {"skew"}


def skew_after(make_mill, axis, fault, way, seed=1):
    """Also check that it stops, and that it is square again after a reset."""
    mill, call = run_at_full_speed(make_mill, axis, way, seed)
    true, worst_mm = mill.axes[axis], 0
    mill.fault(f"{axis}.{fault}")
    for _ in mill.cycles(1):
        worst_mm = max(worst_mm, abs(true.skew))
    print(f"\n{axis}.{fault}: skew {worst_mm:.2f} mm")
    assert mill.finish(call).result == "failed"
    assert [side.rad_s for side in true.sides] == pytest.approx([0, 0], abs=0.05)
    mill.fault(f"{axis}.{fault}", False)
    mill.do_each("reset", "enable", "home")
    mill.do("move_to", **{"a_deg": 38} if axis == "a" else {f"{axis}_mm": 500})
    assert abs(true.skew) < 0.02
    return mill, worst_mm


@pytest.mark.parametrize(
    ("seed", "targets"), [(1, [1020]), *accept(*((n, [1020, 980]) for n in range(1, 11)))]
)
def test_y_hardly_drops_at_enable_disable_and_emergency_stop(make_mill, seed, targets):
    mill = make_mill("y", seed=seed, enable=False, twin__y__start_mm=1000)
    drops = {}

    def watch(name, act):
        before, lowest = mill.at("y"), mill.at("y")
        act()
        for _ in mill.cycles(1.5):
            lowest = min(lowest, mill.at("y"))
        drops[name] = max(drops.get(name, 0), before - lowest)
        assert mill.at("y") - before < 0.05
        assert mill.truth("y.brake_closed") == (name != "enable")

    for target in targets:
        watch("enable", lambda: mill.start("enable"))
        mill.do("move_to", y_mm=target)
        watch("disable", lambda: mill.start("disable"))
        watch("enable", lambda: mill.start("enable"))
        watch("emergency stop", lambda: mill.fault("emergency_stop"))
        mill.fault("emergency_stop", False)
        mill.do("reset")
    print("\n" + ", ".join(f"{name} {1000 * mm:.1f} µm" for name, mm in drops.items()))
    assert max(drops.values()) < 0.05


@at_cycle(20)
def test_screws_that_differ_share_their_torque(make_mill):
    mill = make_mill("y", twin__y__pitch_error_mm=0.1, twin__y__start_skew_mm=0.3)
    mill.start("move_to", y_mm=2000)
    mill.wait(2)
    leans = []
    for _ in range(9):
        mill.wait(1)
        leans.append(mill.signal("y.skew_mm"))
        assert mill.truth("y.torque_nm") == pytest.approx(mill.truth("y.second_torque_nm"), abs=2)
    assert max(leans) - min(leans) > 0.05  # which would have been 3 Nm


@at_cycle(20)
def test_homing_squares_a_pair_by_its_index_pulses(make_mill):
    mill = make_mill(
        "y", ["y.scale"], home=False, twin__y__start_skew_mm=0.3, y__second_index_mm=1.2
    )
    assert mill.truth("y.skew_mm") == pytest.approx(0.3)
    mill.do("home")
    assert abs(mill.truth("y.skew_mm")) < 0.03
    assert abs(mill.signal("y.skew_mm")) < 0.03


@at_cycle(20)
def test_a_side_that_binds_stops_the_pair(make_mill):
    mill, call = run_at_full_speed(make_mill, "y", 1)
    mill.wait(0.6)
    mill.fault("y.second_binding")
    assert "y's second drive (node 3) gives" in mill.finish(call).reason
    assert mill.active() == ["y.unequal_torque"]


@at_cycle(20)
def test_a_pair_with_a_scale_that_starts_racked_finds_where_it_is_square(make_mill):
    mill = make_mill("y", twin__y__start_skew_mm=0.8)
    for target in (500, 0):
        mill.do("move_to", y_mm=target)
    assert abs(mill.truth("y.skew_mm")) < 0.02
    assert abs(mill.signal("y.skew_mm")) < 0.05
