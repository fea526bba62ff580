"""The commissioning mode, the guided check and identification, judged by the twins' truth."""

import contextlib
import dataclasses
import math
import os
import signal
import tomllib

import pytest

from machines.worm_axis.model import DriveTrain
from runtime.base.settings import flatten
from runtime.commissioning.findings import Findings
from runtime.commissioning.guided import check_wiring
from runtime.commissioning.identification import identify
from runtime.commissioning.session import Site, Stopped
from runtime.fieldbus import objects
from runtime.twin.technician import Technician
from runtime.twin.world import World
from tests.support.cli import mekik
from tests.support.device_files import NO_TORQUE, drive_file
from tests.support.processes import Process
from tests.support.rig import Rig, accept, example_plant
from tests.support.secured import worm_plant

WORM, PLATFORM, MILL = "worm_axis", "screw_platform", "machining_centre"
BOTH_REVERSED = {"drive.reversed": True, "encoder.reversed": True}
SWAPPED = {"io.negative_limit_input": 2, "io.positive_limit_input": 1}


class Run:
    """Carries a procedure out on a twin. `each_cycle` is given that twin."""

    def __init__(self, procedure, example, built=None, axis=None, seed=1, each_cycle=None, **own):
        own |= {f"twin.as_built.{key}": value for key, value in (built or {}).items()}
        plant = example_plant(None, example, **own)
        (name,) = plant.machines
        world, self.findings, self.interrupted = World(plant, seed), Findings(), False
        self.twin = world.twins[name]

        def tick():
            world.advance(plant.cycle_s)
            if each_cycle:
                each_cycle(self.twin)

        with contextlib.ExitStack() as stack:
            buses = {n: stack.enter_context(bus) for n, bus in world.lockstep_buses().items()}
            person = Technician(world, name, lambda text: None)
            try:
                procedure(Site(plant, name, buses, tick), axis, person, self.findings)
            except KeyboardInterrupt:
                self.interrupted = True
        for _ in range(250):  # nobody sends a heartbeat any more
            world.advance(plant.cycle_s)
        assert world.violations() == []
        self.mistakes = [mistake.name for mistake in self.findings.mistakes]


@pytest.mark.parametrize(
    ("example", "axis"),
    [
        *((e, None) for e in (WORM, "shuttle", PLATFORM, "scissor_lift")),
        (MILL, "y"),
        *accept(("shuttle_crank", None), (MILL, None)),
    ],
)
def test_a_machine_that_is_wired_right_passes(example, axis):
    assert Run(check_wiring, example, axis=axis).findings == Findings()


@pytest.mark.parametrize(
    ("example", "axis", "built", "mistakes"),
    [
        (WORM, None, {"drive.reversed": True}, ["reversed_motor"]),
        (WORM, None, {"encoder.reversed": True}, ["reversed_sensor"]),
        (WORM, None, BOTH_REVERSED, ["reversed_sensor", "reversed_motor"]),
        (WORM, None, {"gear.upstream_ratio": 33}, ["wrong_ratio"]),
        (WORM, None, {"gear.upstream_ratio": 46}, ["wrong_ratio"]),
        (WORM, None, SWAPPED, ["wrong_input", "wrong_input"]),
        (WORM, None, {"io.emergency_input": 5}, ["wrong_input"]),
        (PLATFORM, None, {"drive.reversed": True}, ["reversed_motor"]),
        (PLATFORM, None, {"drive.belt_ratio": 1.8}, ["wrong_ratio"]),
        ("shuttle", None, {"distance_sensor.reversed": False}, ["reversed_sensor"]),
        (MILL, "b", {"rotary.b.reduction": 400}, ["wrong_ratio"]),
        *accept(
            ("shuttle", None, {"drive.reversed": True}, ["reversed_motor"]),
            ("shuttle_crank", None, {"travel.ratio": 16}, ["wrong_ratio"]),
            (MILL, "x", {"linear.x.drive.reversed": True}, ["reversed_motor"]),
        ),
    ],
    ids=str,
)
def test_a_planted_mistake_is_found_with_the_settings_that_mend_it(example, axis, built, mistakes):
    run = Run(check_wiring, example, built, axis)
    assert run.mistakes == mistakes
    assert run.findings.settings == pytest.approx(built, rel=0.02)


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
        (MILL, "y", {"built": {"linear.y.second_drive.reversed": True}}, "held_fast"),
        (MILL, "x", {"built": {"linear.x.drive.node": 6, "linear.z1.drive.node": 1}}, "no_motion"),
        (
            MILL,
            "b",
            {"built": {"linear.y.brake_output": 2, "rotary.b.brake_output": 0}},
            "held_fast",
        ),
        ("shuttle_crank", None, {"built": {"drive.node": 5, "lift_drive.node": 1}}, "held_fast"),
        (WORM, None, {"twin__start_deg": 170, "twin__limit_switch_margin_deg": 0.05}, "no_room"),
        (WORM, None, {"built": {"encoder.zero_counts": 1_010_000}}, "wrong_zero"),
    ],
)
def test_a_mistake_that_no_setting_mends_is_named(example, axis, own, mistake):
    run = Run(check_wiring, example, axis=axis, **own)
    assert (run.mistakes, run.findings.settings) == ([mistake], {})


@pytest.mark.parametrize("procedure", [check_wiring, identify])
def test_no_drive_gets_torque_unless_the_emergency_stop_has_answered(procedure):
    torque = []
    built = {"io.emergency_input": 5}
    run = Run(procedure, WORM, built, each_cycle=lambda twin: torque.append(twin.drive.has_torque))
    assert (any(torque), len(run.findings.unchecked)) == (False, 1)


@pytest.mark.parametrize("margin_deg", [2, 0.5])
def test_the_move_is_small_and_slow_ends_at_a_switch_and_leaves_the_drive_as_found(margin_deg):
    seen = []
    run = Run(
        check_wiring,
        WORM,
        {"drive.reversed": True},
        twin__start_deg=-170,
        twin__limit_switch_margin_deg=margin_deg,
        each_cycle=lambda twin: seen.append((twin.gear.load_rad, twin.gear.motor_rad_s / 1320)),
    )
    positions, speeds = ([*map(math.degrees, series)] for series in zip(*seen, strict=True))
    assert min(margin_deg, 1.9) < -170 - min(positions) < margin_deg + 0.15
    assert max(map(abs, speeds)) < 0.25 * 15
    assert positions[-1] == pytest.approx(-170, abs=0.07)
    drive = run.twin.drive
    assert (run.mistakes, drive.state, run.twin.brake.closed) == (
        ["reversed_motor"],
        "switch on disabled",
        True,
    )
    assert drive.dictionary[objects.MAXON_CURRENT_LIMIT] == math.ceil(5000 * 0.15 / 0.112)


@pytest.mark.parametrize("procedure", [check_wiring, identify])
@pytest.mark.parametrize("cause", ["emergency_stop", "door_forced", "sensitive_edge", "ctrl_c"])
def test_the_usual_guards_end_a_move(procedure, cause):
    heights = []

    def each_cycle(twin):
        heights.append(twin.screw.height_m)
        if heights[-1] > 0.008 >= max(heights[-2:][0], 0):
            os.kill(os.getpid(), signal.SIGINT) if cause == "ctrl_c" else twin.set_fault(
                cause, True
            )

    run = Run(procedure, PLATFORM, each_cycle=each_cycle)
    assert 0.008 < heights[-1] <= max(heights) < 0.011
    assert (run.twin.drive.has_torque, run.twin.brake.closed) == (False, True)
    named = {"ctrl_c": [], "emergency_stop": [cause]}.get(cause, ["interlock"])
    assert (run.mistakes, run.interrupted) == (named, cause == "ctrl_c")


def test_an_input_that_changes_by_itself_is_not_taken_for_the_switch():
    faked = []

    def each_cycle(twin):
        if twin.io.worked and not faked:
            faked.append(True)
            twin.io.worked = 1 << 4

    assert Run(check_wiring, WORM, each_cycle=each_cycle).findings == Findings()


def test_a_drive_that_drops_out_on_its_own_ramp_has_the_brake_closed_at_once():
    def each_cycle(twin):
        if twin.drive.state == "quick stop active":
            twin.drive._go("switch on disabled")

    assert Run(identify, PLATFORM, each_cycle=each_cycle).mistakes == ["drive_fault"]


@pytest.mark.parametrize("procedure", [check_wiring, identify])
@pytest.mark.parametrize("breaks_at_m", [0, 1.51])
def test_a_load_that_runs_ahead_of_its_motor_is_braked_and_gives_no_settings(
    procedure, breaks_at_m
):
    def each_cycle(twin):
        if twin.screw.height_m > breaks_at_m:
            twin.set_fault("belt_broken", True)

    run = Run(procedure, PLATFORM, each_cycle=each_cycle, twin__start_m=1.5, twin__friction=0.06)
    assert (run.mistakes, run.findings.settings) == (["load_runs"], {})
    assert run.twin.screw.height_m > 1.44


def test_a_ramp_that_the_drive_refuses_ends_the_identification():
    def each_cycle(twin):
        twin.drive.dictionary.objects[objects.QUICK_STOP_DECELERATION.key] = dataclasses.replace(
            twin.drive.dictionary.objects[objects.QUICK_STOP_DECELERATION.key],
            allowed=range(10_000, 1 << 32),
        )

    run = Run(identify, WORM, each_cycle=each_cycle)
    assert (run.mistakes, run.findings.settings) == (["node_unsuitable"], {})


def test_a_drive_without_torque_is_commissioned_but_not_identified():
    own = {"drive__eds_file": drive_file(NO_TORQUE), "drive__allow_no_torque_feedback": True}
    assert Run(check_wiring, WORM, **own).mistakes == []
    with pytest.raises(Stopped, match="reports no torque"):
        Run(identify, WORM, **own)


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
def test_the_worm_axis_is_identified_and_its_new_settings_give_the_truth(seeds, own):
    worst = {}
    for seed in range(seeds):
        run = Run(identify, WORM, seed=seed, **own)
        truth = worm_truth(run.twin.gear.train, run.twin.settings.backlash_deg)
        pasted = example_plant(**run.findings.settings).machines["worm1"]
        model = worm_truth(DriveTrain.of(pasted), pasted.gear.new_backlash_deg)
        assert run.findings.measured == pytest.approx(truth, rel=0.1)
        assert model == pytest.approx(truth, rel=0.1)
        for name, value in run.findings.measured.items():
            worst[name] = max(worst.get(name, 0), round(100 * abs(value / truth[name] - 1), 1))
    print(own, "largest errors in %:", worst)


@pytest.mark.parametrize(
    ("example", "axis", "seeds"),
    [
        *((e, axis, 1) for e, axis in (("shuttle", None), (PLATFORM, None), (MILL, "z1"))),
        *accept(*((e, None, 10) for e in ("shuttle", "shuttle_crank", PLATFORM, MILL))),
    ],
)
def test_the_other_kinds_are_identified(example, axis, seeds):
    """The twin's truth is the model times its two scales; a shuttle scales only its rotor."""
    worst, own = {}, {"twin__inertia_scale": 1.4, "twin__friction_scale": 1.3} if seeds == 1 else {}
    for seed in range(seeds):
        run = Run(identify, example, axis=axis, seed=seed, **own)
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


def test_identification_gives_no_settings_from_a_miswired_or_no_backlash_from_a_loaded_axis():
    miswired = Run(identify, WORM, {"gear.upstream_ratio": 48})
    assert (miswired.mistakes, miswired.findings.settings) == (["not_checked"], {})
    loaded = Run(identify, WORM, twin__load_nm=3).findings
    assert "standing load" in loaded.unchecked[0]
    assert "gear.new_backlash_deg" not in loaded.settings


def test_the_printed_settings_are_toml_that_mends_the_plant(tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text(text := mekik("init", WORM).out + "as_built.encoder.reversed = true\n")
    ran = mekik("commission", plant, "--twin")
    printed = flatten(tomllib.loads(ran.out[ran.out.index("\n[machines") :]))
    assert (ran.status, printed) == (1, {"machines.worm1.encoder.reversed": True})
    plant.write_text(text.replace("node = 2", "node = 2\nreversed = true"))
    assert mekik("commission", plant, "worm1", "--twin", "--json").json["ok"]
    assert len(mekik("identify", plant, "--twin", "--json").json["settings"]) == 3
    mekik("commission", plant, "worm2", "--twin").assert_bad_input("Did you mean worm1?")
    mekik("identify", plant, "--twin", "--axis", "x").assert_bad_input("--axis")
    plant.write_text(text + "as_built.drive.node = 9\n")
    assert "the drive (node 1) does not answer" in mekik("commission", plant, "--twin").out


def test_a_person_at_a_terminal_is_led_through_it_in_real_time(tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text(worm_plant("as_built.drive.reversed = true\n"))
    with Process(tmp_path, "twin", plant, "--late-tolerance-ms", 5000) as twin:
        twin.expect("Control them")
        with Process(tmp_path, "commission", plant, "--twin") as guide:
            for awaited, flag in (("Work io.emerg", "--fault"), ("Input 0 went low", "--clear")):
                guide.expect(awaited)
                mekik("twin", plant, flag, "emergency_stop")
            for awaited, answer in (
                ("Work io.negative", ""),
                ("Work io.positive", ""),
                ("everybody clear", "y"),
                ("Did worm1 move", "perhaps\nn"),
                ("Move worm1 back", "maybe\nno"),
            ):
                guide.expect(awaited)
                guide.type(answer)
            assert guide.popen.wait(60) == 1
        assert "reversed = true" in guide.log
        assert "Left out: io.negative_limit_input" in guide.log
        truth = mekik("twin", plant, "--truth", "--json").json["truth"]
        assert truth["worm1.position_deg"] == pytest.approx(-2, abs=0.07)
        assert twin.stop() == 0, twin.log


@pytest.mark.parametrize(
    ("example", "own", "command", "arguments", "speed", "full"),
    [
        (WORM, {}, "move_to", {"position_deg": 3}, "speed_deg_s", 15),
        ("shuttle", {}, "jog", {"speed_m_s": 0.2}, "speed_m_s", 1),
        (PLATFORM, {"twin__start_m": 1.9}, "go_to_landing", {"landing": 1}, "speed_m_s", 0.15),
        ("scissor_lift", {}, "move_to", {"height_m": 1.2}, "speed_m_s", 0.15),
        (MILL, {}, "x.move_to", {"position_mm": 40}, "x.speed_mm_s", 166.67),
    ],
)
def test_in_commissioning_mode_each_kind_is_slow_and_says_so(
    make, example, own, command, arguments, speed, full
):
    rig, speeds = make(Rig, example_plant(None, example, commissioning=True, **own)), []
    if example == MILL:
        rig.do("home")
    rig.listeners.append(lambda *_: speeds.append(rig.truth(speed)))
    call = rig.finish(rig.start(command, hold_s=4 if command == "jog" else None, **arguments))
    assert call.result == ("aborted" if command == "jog" else "done"), call.reason
    assert 0.18 < max(speeds) / full < 0.3
    assert rig.alarms() == [f"{rig.name}.commissioning"]


@pytest.mark.accept
def test_a_slowed_shuttle_still_stores_a_light_pallet(make_shuttle):
    shuttle = make_shuttle(commissioning=True, twin__entry_pallet=True, twin__pallet_mass_kg=100)
    shuttle.do("store")
    assert len(shuttle.pallets) == 1


@pytest.mark.parametrize(
    ("own", "most_nm"),
    [
        ({}, 0.05),
        ({"drive__vendor_id": 0x9A}, 0.05),
        ({"drive__sdo": [{"index": 0x3001, "sub": 2, "type": "u32", "value": 2000}]}, 0.0448),
    ],
)
def test_in_commissioning_mode_a_jam_meets_low_torque(make_worm, own, most_nm):
    worm, torques = make_worm(commissioning=True, **own), []
    worm.listeners.append(lambda *_: torques.append(worm.truth("torque_nm")))
    worm.fault("jam")
    assert worm.call("move_to", position_deg=5).result == "failed"
    assert max(torques) == pytest.approx(most_nm, rel=0.01)
