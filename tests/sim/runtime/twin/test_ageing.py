"""`age_days`, and maintenance. `make accept` prints the manual's figures."""

import contextlib
import json

import pytest

from runtime.machine.kinds import examples
from runtime.records.remaining_life import DAY_S
from runtime.twin.ageing import History
from tests.support.cli import mekik
from tests.support.rig import accept, at_cycle
from tools import demo_history

LONG = "machining_centre", "scissor_lift", "shuttle_crank"
KEYS = {
    "shuttle": {"lane__length_m": 6.5},
    "screw_platform": {"landings_m": [0, 1]},
    "machining_centre": {"only": None, "home": False},
}


@at_cycle(20)
@pytest.mark.parametrize(("seed", "stretches"), [(1, 1), *accept(*((s, 3) for s in range(1, 11)))])
@pytest.mark.slow
def test_the_forecast_from_ordinary_moves_meets_the_twins_true_date_until_an_adjustment(
    make_worm, seed, stretches
):
    worm = make_worm(seed=seed)
    assert (worm.twin.settings.run_in_percent, worm.twin.settings.wear_scatter_percent) == (10, 30)
    with contextlib.closing(History(worm)) as history:
        for _ in range(stretches):
            history.age(333 / stretches)
        left_s = history.signals()["worm1.wear.backlash_deg.time_left_s"]
        worm.do("maintain", part="backlash_deg", action="adjusted")
        assert history.signals()["worm1.wear.backlash_deg.forecast"] == "too_little_data"
    days = 0
    while worm.truth("backlash_deg") < 0.2:  # from here on the twin ages alone
        worm.set(**worm.twin.age(1)[1])
        days += 1
    print(
        f"\nseed {seed}: {left_s / DAY_S:.0f} days against {days}: {left_s / DAY_S / days - 1:+.1%}"
    )
    assert days == pytest.approx(333, rel=0.15)
    assert left_s / DAY_S == pytest.approx(days, rel=0.15)


SHORT_SCENARIO = """
example = "worm_axis"
set.cycle_ms = 20
[[step]]
age_days = 2
[step.expect]
"worm1.wear.backlash_deg.forecast" = "too_little_data"
"worm1.state" = "disabled"
"worm1.operating_time_s" = [3.9e4, 4.8e4]
[[step]]
call = "worm1.maintain"
args = { part = "backlash_deg", action = "adjusted", note = "closed by 0.05 mm" }
expect.result = "done"
[[step]]
fault = "jam"
[[step]]
age_days = 5
expect = { result = "failed" }
"""
LONG_SCENARIO = """
example = "worm_axis"
[[step]]
age_days = 3
expect = { "worm1.wear.backlash_deg.forecast" = "too_little_data", "worm1.state" = "disabled" }
[[step]]
age_days = 400
[step.expect]
"worm1.wear.backlash_deg.forecast" = "given"
"worm1.backlash_deg" = [0.13, 0.17]
"worm1.operating_time_s" = [8e6, 9.5e6]
"truth.worm1.position_deg" = [-0.1, 0.1]
[[step]]
twin = { "worm1.backlash_deg" = 0.061 }
[[step]]
call = "worm1.maintain"
args = { part = "backlash_deg", action = "adjusted", note = "closed by 0.05 mm" }
expect = { result = "done", "worm1.wear.backlash_deg.forecast" = "too_little_data" }
[[step]]
age_days = 120
[step.expect]
"worm1.wear.backlash_deg.change" = "none"
"worm1.wear.backlash_deg.time_left_s" = [4.3e7, 6.5e7]
"""


def test_a_scenario_ages_a_machine_until_it_cannot_work(tmp_path):
    (tmp_path / "s.toml").write_text(SHORT_SCENARIO)
    steps = mekik("simulate", tmp_path / "s.toml", "--json").json["steps"]
    assert [step["unmet"] for step in steps] == [[]] * 4
    assert steps[0]["time_s"] / DAY_S == pytest.approx(2, abs=0.01)
    assert "cannot work on" in steps[-1]["reason"]
    (tmp_path / "s.toml").write_text(SHORT_SCENARIO.replace('"adjusted"', '"oiled"'))
    mekik("simulate", tmp_path / "s.toml").assert_bad_input("step[2].args.action", "adjusted")


@pytest.mark.accept
def test_after_a_year_and_an_adjustment_a_scenario_finds_a_new_trend(tmp_path):
    (tmp_path / "s.toml").write_text(LONG_SCENARIO)
    steps = mekik("simulate", tmp_path / "s.toml", "--json").json["steps"]
    assert [step["unmet"] for step in steps] == [[]] * 5
    assert steps[1]["time_s"] / DAY_S == pytest.approx(403, abs=0.1)


@at_cycle(20)
@pytest.mark.parametrize("example", [*sorted(set(examples()) - {*LONG}), *accept(*LONG)])
def test_every_kind_learns_its_wear_from_a_spell_and_starts_afresh_on_a_new_part(
    make_example, example
):
    keys = KEYS.get(example.removesuffix("_crank"), {})
    rig = make_example(example, enable=False, **keys)
    with contextlib.closing(History(rig)) as history:
        history.age(1)
    unseen = []
    for wear in rig.plant.declaration(rig.name).wear:
        value = rig.signal(wear.signal)
        unseen += [wear.signal] * (value is None)
        if wear.count:
            rig.do("maintain", part=wear.signal, action="adjusted")
            assert rig.signal(wear.signal) == value > 0
        rig.do("maintain", part=wear.signal, action="replaced")
        assert rig.signal(wear.signal) == (0 if wear.count else None) or not (
            wear.count or wear.forget
        )
    # A spell is too short for the battery. New wheels have made their clutch's slip unknown.
    assert set(unseen) <= {"battery_capacity_ah", "travel_clutch.slip_percent"}


def test_maintenance_is_refused_in_motion_and_for_unknown_parts(worm):
    assert "one of backlash_deg" in worm.call("maintain", part="gear", action="replaced").reason
    worm.cruise()
    assert "busy" in worm.call("maintain", part="backlash_deg", action="replaced").reason


@pytest.mark.accept
@pytest.mark.parametrize("example", examples())
def test_the_demos_history_is_what_ageing_gives(example):
    kept = json.loads(demo_history.FILE.read_text())
    for machine, past in demo_history.make_history(example).items():
        assert past["learned"].keys() == kept[machine]["learned"].keys(), "run make history"
        for part, readings in past["readings"].items():
            assert readings[-1] == pytest.approx(kept[machine]["readings"][part][-1], rel=0.1)
