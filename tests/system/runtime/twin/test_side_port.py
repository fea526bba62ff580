"""`mekik twin` reaches into the twin of a running `mekik run --twin`."""

import pytest

from tests.support.cli import mekik
from tests.support.secured import becomes, do, worm_plant


def test_a_setting_of_a_running_twin_can_be_changed(runtime):
    assert "on simulated devices" in runtime.log
    for value in (0.1, runtime.twin()["worm1.backlash_deg"]):
        changed = mekik("twin", runtime.plant, "--set", f"worm1.backlash_deg={value}", "--json")
        assert changed.json["truth"]["worm1.backlash_deg"] == pytest.approx(value)
    deep = "worm1.backlash_deg=" + "[" * 2000
    mekik("twin", runtime.plant, "--set", deep).assert_bad_input("Give it as")


async def test_a_fault_can_be_injected_into_a_running_twin_and_ended(runtime, client):
    since, alarm = len(runtime.log), ("mekik_alarm_active", "emergency_stop", "worm1")
    mekik("twin", runtime.plant, "--fault", "jamm").assert_bad_input("Did you mean jam?")
    assert runtime.metrics()[alarm] == 0
    assert "begins" in mekik("twin", runtime.plant, "--fault", "emergency_stop").out
    runtime.expect("worm1.emergency_stop: the emergency-stop chain is open", since=since)
    assert runtime.metrics()[alarm] == 1
    await becomes(client, "worm1.state", "fault")
    assert "ends" in mekik("twin", runtime.plant, "--clear", "emergency_stop").out
    await runtime.run_for(0.2)
    await do(client, "worm1.reset")
    assert runtime.metrics()[alarm] == 0


def test_asking_a_twin_that_does_not_run_is_bad_input(tmp_path):
    (plant := tmp_path / "plant.toml").write_text(worm_plant())
    mekik("twin", plant, "--truth").assert_bad_input("its twin is not running")
