import pytest

from tests.support.cli import mekik

SCENARIO = """\
example = "worm_axis"
seed = 1
[set]
"machines.worm1.twin.backlash_deg" = 0.12

[[step]]
call = "worm1.enable"
[[step]]
call = "worm1.move_to"
args = { position_deg = 7.3 }
expect = { "worm1.position_deg" = [7.298, 7.302] }
"""


@pytest.fixture
def simulate(tmp_path):
    def run(text, *flags):
        (tmp_path / "scenario.toml").write_text(text)
        return mekik("simulate", tmp_path / "scenario.toml", *flags)

    return run


def steps(*tables):
    return SCENARIO + "".join(f"[[step]]\n{table}\n" for table in tables)


def test_it_reports_each_step_with_signals_and_truth(simulate):
    ran = simulate(SCENARIO, "--json")
    assert (ran.status, ran.json["violations"]) == (0, [])
    enable, move = ran.json["steps"]
    assert (move["result"], move["reason"], move["alarms"]) == ("done", "", [])
    assert 0.7 < move["time_s"] - enable["time_s"] < 1.5
    assert move["truth"]["worm1.position_deg"] == pytest.approx(7.3, abs=0.002)
    assert move["truth"]["worm1.backlash_deg"] == pytest.approx(0.12)
    assert move["signals"]["worm1.state"] == "ready"


def test_the_seed_decides_the_run(simulate):
    first = simulate(SCENARIO, "--json").out
    assert simulate(SCENARIO, "--json").out == first
    assert simulate(SCENARIO.replace("seed = 1", "seed = 2"), "--json").out != first


def test_every_sort_of_step_runs_and_meets_its_expectation(simulate):
    ran = simulate(
        steps(
            'call = "worm1.jog"\nargs.speed_deg_s = 5\nhold_s = 1',
            'twin = { "worm1.backlash_deg" = 0.15 }\nexpect.truth.worm1.backlash_deg = [0.149, 1]',
            'call = "worm1.move_to"\nargs.position_deg = 200\nexpect.result = "refused"',
            'call = "worm1.move_to"\nargs.position_deg = 100\nwait = false',
            'wait_s = 1\nexpect.worm1.state = "busy"',
            'fault = "emergency_stop"\nexpect.alarms = ["worm1.emergency_stop"]',
            'clear = "worm1.emergency_stop"',
            "wait_s = 1",
            'call = "worm1.reset"\nexpect = { alarms = [], "worm1.homed" = true }',
        ),
        "--json",
    )
    assert ran.status == 0
    report = ran.json["steps"]
    assert [step["result"] for step in report[2:6]] == ["aborted", "done", "refused", "running"]
    assert report[2]["truth"]["worm1.position_deg"] == pytest.approx(7.3 + 5 * 1.3, abs=0.3)


def test_an_unmet_expectation_gives_status_1(simulate):
    ran = simulate(SCENARIO.replace("7.298, 7.302", "8, 9"))
    assert ran.status == 1
    assert "UNMET: worm1.position_deg is 7." in ran.out


def test_a_violation_gives_status_1(simulate):
    """A switch that is moved behind the axis puts the end stop there too."""
    ran = simulate(steps('twin = { "worm1.limit_switch_margin_deg" = -170 }'), "--json")
    assert (ran.status, ran.json["violations"][0]["name"]) == (1, "end_stop")


def test_a_plant_is_found_beside_its_scenario(simulate, tmp_path):
    (tmp_path / "plant.toml").write_text(mekik("init", "worm_axis").out)
    assert simulate(SCENARIO.replace('example = "worm_axis"', 'plant = "plant.toml"')).status == 0


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ('cal = "worm1.stop"', "step[3].cal is not a known key. Did you mean call?"),
        ('call = "worm1.moveto"', "Did you mean worm1.move_to?"),
        ('call = "worm1.move_to"', "step[3].args: move_to needs the argument position_deg"),
        ('call = "worm1.move_to"\nargs.position = 1', "Did you mean position_deg?"),
        ('call = "worm1.move_to"\nargs.position_deg = nan', "is nan. Give a finite number."),
        ('call = "worm1.stop"\nhold_s = 1', "worm1.stop is not held"),
        ('call = "worm1.stop"\nwait_s = 1', "step[3].wait_s stands beside call"),
        ("wait_s = -1", "step[3].wait_s is -1. Give at least 0."),
        ("wait_s = 1\nwait = false", "step[3].wait belongs to a call"),
        ("", "step[3] does nothing"),
        ('fault = "jamm"', 'step[3].fault "jamm" does not exist. Did you mean jam?'),
        ('twin."worm1.backlash" = 1', "step[3].twin.worm1.backlash is not a known key"),
        ('twin."worm1.backlash_deg" = nan', "Give a finite number"),
        ("twin.backlash_deg = 1", "Did you mean worm1.backlash_deg?"),
        ("twin.worm1 = 1", "step[3].twin.worm1 is 1. Give a table."),
        ('expect."worm1.position" = 1', "Did you mean worm1.position_deg?"),
        ('expect."worm1.position_deg" = [2, 1]', "a range [low, high]"),
        ('expect."worm1.position_deg" = [nan, 1]', "a range [low, high]"),
        ('expect.result = "ok"', 'has "ok", which is unknown'),
        ('expect.alarms = ["worm1.stal"]', "Did you mean worm1.stall?"),
    ],
)
def test_a_mistake_in_a_step_is_found_before_anything_runs(simulate, step, message):
    simulate(steps(step)).assert_bad_input("scenario.toml: ", message)


def test_a_mistake_in_an_override_names_the_scenario(simulate):
    ran = simulate(SCENARIO.replace("twin.backlash_deg", "twin.backlsh_deg"))
    ran.assert_bad_input("scenario.toml", "Did you mean backlash_deg?")
