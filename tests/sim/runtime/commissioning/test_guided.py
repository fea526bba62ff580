"""The guided check finds the mistakes that are planted in a twin."""

import pytest

from runtime.commissioning.findings import Findings
from runtime.commissioning.guided import check_wiring
from tests.support.rig import accept, at_cycle

WORM, PLATFORM, MILL = "worm_axis", "screw_platform", "machining_centre"
BOTH_REVERSED = {"drive.reversed": True, "encoder.reversed": True}
SWAPPED_DRIVES = {"linear.x.drive.node": 6, "linear.z1.drive.node": 1}
SWAPPED_BRAKES = {"linear.y.brake_output": 2, "rotary.b.brake_output": 0}
SWAPPED_LIMITS = {"io.negative_limit_input": 2, "io.positive_limit_input": 1}


@at_cycle(20)
@pytest.mark.parametrize(
    ("example", "only"),
    [
        *((example, None) for example in ("shuttle", PLATFORM, "scissor_lift")),
        (MILL, "y"),
        *accept((WORM, None), ("shuttle_crank", None), (MILL, None)),
    ],
)
def test_a_machine_that_is_wired_right_passes(carry_out, example, only):
    assert carry_out(check_wiring, example, only=only).findings == Findings()


@at_cycle(20)
@pytest.mark.parametrize(
    ("example", "axis", "built", "mistakes"),
    [
        (WORM, None, {"drive.reversed": True}, ["reversed_motor"]),
        (WORM, None, {"encoder.reversed": True}, ["reversed_sensor"]),
        (WORM, None, BOTH_REVERSED, ["reversed_sensor", "reversed_motor"]),
        (WORM, None, {"gear.upstream_ratio": 33}, ["wrong_ratio"]),
        (WORM, None, {"gear.upstream_ratio": 46}, ["wrong_ratio"]),
        (WORM, None, SWAPPED_LIMITS, ["wrong_input", "wrong_input"]),
        (WORM, None, {"io.emergency_input": 5}, ["wrong_input"]),
        (PLATFORM, None, {"drive.belt_ratio": 1.8}, ["wrong_ratio"]),
        ("shuttle", None, {"distance_sensor.reversed": False}, ["reversed_sensor"]),
        (MILL, "b", {"rotary.b.reduction": 400}, ["wrong_ratio"]),
        *accept(
            (PLATFORM, None, {"drive.reversed": True}, ["reversed_motor"]),
            ("shuttle", None, {"drive.reversed": True}, ["reversed_motor"]),
            ("shuttle_crank", None, {"travel.ratio": 16}, ["wrong_ratio"]),
            (MILL, "x", {"linear.x.drive.reversed": True}, ["reversed_motor"]),
        ),
    ],
    ids=str,
)
def test_a_planted_mistake_is_found_with_the_settings_that_mend_it(
    carry_out, example, axis, built, mistakes
):
    run = carry_out(check_wiring, example, built, axis, only=axis)
    assert run.mistakes == mistakes
    assert run.findings.settings == pytest.approx(built, rel=0.02)


@at_cycle(20)
@pytest.mark.parametrize(
    ("example", "axis", "own", "mistake"),
    [
        (WORM, None, {"built": {"io.brake_output": 1}}, "held_fast"),
        (WORM, None, {"twin__inverted_inputs": [2]}, "inverted_input"),
        (WORM, None, {"built": {"io.emergency_input": 25}}, "no_answer"),
        (
            WORM,
            None,
            {"each_cycle": lambda t: t.set_fault("encoder_frozen", True)},
            "sensor_stands",
        ),
        (PLATFORM, None, {"twin__load_kg": 1500}, "held_fast"),
        (MILL, "y", {"only": "y", "built": {"linear.y.second_drive.reversed": True}}, "held_fast"),
        (MILL, "x", {"only": "x z1", "built": SWAPPED_DRIVES}, "no_motion"),
        (MILL, "b", {"only": "y b", "built": SWAPPED_BRAKES}, "held_fast"),
        ("shuttle_crank", None, {"built": {"drive.node": 5, "lift_drive.node": 1}}, "held_fast"),
        (WORM, None, {"twin__start_deg": 170, "twin__limit_switch_margin_deg": 0.05}, "no_room"),
        (WORM, None, {"built": {"encoder.zero_counts": 1_010_000}}, "wrong_zero"),
    ],
)
def test_a_mistake_that_no_setting_mends_is_named(carry_out, example, axis, own, mistake):
    run = carry_out(check_wiring, example, axis=axis, **own)
    assert (run.mistakes, run.findings.settings) == ([mistake], {})


@at_cycle(20)
def test_an_input_that_changes_by_itself_is_not_taken_for_the_switch(carry_out):
    faked = []

    def each_cycle(twin):
        if twin.io.worked and not faked:
            faked.append(True)
            twin.io.worked = 1 << 4

    assert carry_out(check_wiring, WORM, each_cycle=each_cycle).findings == Findings()
    assert faked
