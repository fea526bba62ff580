"""Identification, judged by the twins' truth. `make accept` prints the manual's figures."""

import dataclasses

import pytest

from machines.worm_axis.model import DriveTrain
from runtime.commissioning.guided import check_wiring
from runtime.commissioning.identification import identify
from runtime.commissioning.session import Stopped
from runtime.fieldbus import objects
from tests.support.device_files import NO_TORQUE, drive_file
from tests.support.rig import accept, at_cycle, example_plant

WORM, PLATFORM, MILL = "worm_axis", "screw_platform", "machining_centre"


def test_a_ramp_that_the_drive_refuses_ends_the_identification(carry_out):
    def each_cycle(twin):
        twin.drive.dictionary.objects[objects.QUICK_STOP_DECELERATION.key] = dataclasses.replace(
            twin.drive.dictionary.objects[objects.QUICK_STOP_DECELERATION.key],
            allowed=range(10_000, 1 << 32),
        )

    run = carry_out(identify, WORM, each_cycle=each_cycle)
    assert (run.mistakes, run.findings.settings) == (["node_unsuitable"], {})


@at_cycle(20)
def test_a_drive_without_torque_is_commissioned_but_not_identified(carry_out):
    own = {"drive__eds_file": drive_file(NO_TORQUE), "drive__allow_no_torque_feedback": True}
    assert carry_out(check_wiring, WORM, **own).mistakes == []
    with pytest.raises(Stopped, match="reports no torque"):
        carry_out(identify, WORM, **own)


def worm_truth(train, backlash_deg):
    return {
        "inertia_kg_m2": train.inertia_at_motor,
        "friction_nm": (train.motor_torque(0.04, 0) - train.motor_torque(-0.04, 0)) / 2,
        "backlash_deg": backlash_deg,
    }


@pytest.mark.parametrize(
    ("seeds", "own"),
    [
        (1, {"twin__inertia_scale": 1.6, "twin__friction_scale": 0.6, "twin__backlash_deg": 0.15}),
        (1, {"drive__mode": "pp"}),
        *accept((20, {}), (5, {"drive__mode": "pv"}), (5, {"twin__backlash_deg": 0.02})),
        *accept(*((5, {"commissioning_speed_percent": percent}) for percent in (10, 50))),
    ],
    ids=str,
)
def test_the_worm_axis_is_identified_and_its_new_settings_give_the_truth(carry_out, seeds, own):
    worst = {}
    for seed in range(seeds):
        run = carry_out(identify, WORM, seed=seed, **own)
        truth = worm_truth(run.twin.gear.train, run.twin.settings.backlash_deg)
        pasted = example_plant(**run.findings.settings).machines["worm1"]
        model = worm_truth(DriveTrain.of(pasted), pasted.gear.new_backlash_deg)
        assert run.findings.measured == pytest.approx(truth, rel=0.1)
        assert model == pytest.approx(truth, rel=0.1)
        for name, value in run.findings.measured.items():
            worst[name] = max(worst.get(name, 0), round(100 * abs(value / truth[name] - 1), 1))
    print(own, "largest errors in %:", worst)


@at_cycle(20)
@pytest.mark.parametrize(
    ("example", "axis", "seeds"),
    [
        *((e, axis, 1) for e, axis in (("shuttle", None), (PLATFORM, None), (MILL, "z1"))),
        *accept(*((e, None, 10) for e in ("shuttle", "shuttle_crank", PLATFORM, MILL))),
    ],
)
def test_the_other_kinds_are_identified(carry_out, example, axis, seeds):
    """The twin's truth is the model times its two scales; a shuttle scales only its rotor."""
    worst, own = {}, {"twin__inertia_scale": 1.4, "twin__friction_scale": 1.3} if seeds == 1 else {}
    for seed in range(seeds):
        run = carry_out(identify, example, axis=axis, only=axis, seed=seed, **own)
        scales = {"inertia": run.twin.inertia_scale, "friction": run.twin.friction_scale}
        for name, value in run.findings.measured.items():
            sort = name.rpartition(".")[2].partition("_")[0]
            truth = run.findings.model[name] * scales[sort] if sort in scales else 0.02
            if sort == "inertia" and "shuttle" in example:
                truth = run.findings.model[name] + 0.002 * (scales[sort] - 1)
            worst[sort] = max(worst.get(sort, 0), round(100 * abs(value / truth - 1), 1))
    print(example, "largest errors in %:", worst)
    assert len(worst) == 2 + (example == MILL)
    assert max(worst.values()) < 10


@at_cycle(20)
def test_identification_gives_no_settings_from_a_miswired_or_no_backlash_from_a_loaded_axis(
    carry_out,
):
    miswired = carry_out(identify, WORM, {"gear.upstream_ratio": 48})
    assert (miswired.mistakes, miswired.findings.settings) == (["not_checked"], {})
    loaded = carry_out(identify, WORM, twin__load_nm=3).findings
    assert "standing load" in loaded.unchecked[0]
    assert "gear.new_backlash_deg" not in loaded.settings
