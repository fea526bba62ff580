"""A sample of `make campaign`, and the runs that once failed."""

import fnmatch
import tomllib

import pytest

from machines.worm_axis.control import WormAxis
from runtime.machine.commands import Commands
from runtime.twin.runner import run_scenario
from runtime.twin.scenario import load_scenario
from tests.support.paths import ROOT
from tools.campaign import excuses, guards
from tools.campaign.profiles import PROFILES
from tools.campaign.run import replay, run_seed, troubles_in
from tools.campaign.watch import Watch

SCENARIOS = sorted((ROOT / "tests/scenarios").glob("*.toml"))


@pytest.mark.parametrize("seed", range(len(PROFILES)))
def test_a_seed_breaks_no_rule(seed):
    outcome = run_seed(seed)
    assert (outcome.failures, bool(outcome.met)) == ([], True)


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_a_run_that_once_failed_breaks_no_rule(path):
    assert replay(load_scenario(path), tomllib.loads(path.read_text())["example"]).failures == []


@pytest.mark.accept
@pytest.mark.parametrize("name", guards.GUARDS)
def test_the_campaign_notices_a_missing_guard(name):
    assert guards.first_catch(name, range(2000))


def test_a_command_that_hangs_is_noticed(monkeypatch):
    monkeypatch.setattr(WormAxis, "work", lambda _: False)
    monkeypatch.setattr(Commands, "overdue", lambda _: None)
    monkeypatch.setattr("tools.campaign.watch._LONGEST_COMMAND_S", 5)
    assert [name for name, _ in run_seed(0).failures] == ["command_never_ends"]


def test_a_failing_seed_is_a_scenario_that_fails_alike(tmp_path):
    name, path = "a drive gets target = actual before it is enabled", tmp_path / "seed.toml"
    outcome = guards.first_catch(name, range(2000))
    path.write_text(outcome.as_scenario())
    with guards.taken_out(guards.GUARDS[name]):
        assert replay(load_scenario(path), outcome.example).failures == outcome.failures
        assert not run_scenario(load_scenario(path))[0].passed
    assert run_scenario(load_scenario(path))[0].passed


def test_each_guard_is_still_where_the_campaign_takes_it_out():
    for guard in guards.GUARDS.values():
        whole = guard.function.__code__
        with guards.taken_out(guard):
            assert guard.function.__code__ is not whole
        assert guard.function.__code__ is whole


def test_the_safety_concept_names_only_troubles_that_there_are():
    assert len(excuses.rows()) > 5
    for examples, causes, _ in excuses.rows():
        chosen = [name for pattern in examples for name in fnmatch.filter(PROFILES, pattern)]
        names = [name for example in chosen for name in troubles_in(example).names]
        devices = [name.removesuffix("reboot") for name in names if name.endswith(":reboot")]
        names += [device + how for device in devices for how in ("lost", "late", "short")]
        names += [f"{name}:reset" for name in names]
        names += [f"{name}:freed" for name in names if name.endswith("jam")]
        assert [cause for cause in causes if not fnmatch.filter(names, cause)] == []


def test_only_what_the_safety_concept_lists_is_excused():
    assert excuses.cause_of("shuttle", "end_stop", {"wheel_slip"}) == "wheel_slip"
    assert not excuses.cause_of("shuttle", "both_clutches_closed", {"wheel_slip"})
    assert not excuses.cause_of("shuttle", "end_stop", {"bus_off"})


def test_a_reboot_explains_nothing_after_a_reset(make_worm):
    worm = make_worm()
    watch = Watch(worm, PROFILES["worm_axis"])
    worm.world.change({"worm1.reboot_device": "encoder"}, "test")
    worm.wait(2)
    watch.note("before", "")
    assert worm.finish(worm.send("worm1.reset")).result == "done"
    watch.note("after", "")
    assert [causes for *_, causes in watch.findings] == [{"encoder:reboot"}, set()]


def test_motion_that_is_excused_on_one_axis_hides_none_on_another(make_mill):
    mill = make_mill()
    watch = Watch(mill, PROFILES["machining_centre"])
    mill.wait(1.5)
    truth = mill.twin.truth()
    mill.twin.truth = lambda: truth | {"x.position_mm": 1e3, "y.position_mm": 1e3}
    mill.twin.active = {"x.jam"}
    mill.wait(0.02)
    assert [causes for *_, causes in watch.findings] == [{"x.jam"}, set()]
