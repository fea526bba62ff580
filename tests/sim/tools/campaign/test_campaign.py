"""A sample of `make campaign`."""

import pytest

from machines.worm_axis.control import WormAxis
from runtime.devices.io_module import IoModule
from runtime.machine.commands import Commands
from runtime.twin.runner import run_scenario
from runtime.twin.scenario import load_scenario
from tests.support.rig import accept
from tools.campaign import guards
from tools.campaign.run import replay, run_seed

WORM_SEED = 30  # like the others here, it was chosen because its run is short


@pytest.mark.parametrize(
    ("example", "seed"),
    [
        ("worm_axis", WORM_SEED),
        ("shuttle", 55),
        ("screw_platform", 45),
        ("scissor_lift", 70),
        *accept(("shuttle_crank", 32), ("machining_centre", 77)),
    ],
)
def test_a_seed_breaks_no_rule(example, seed):
    outcome = run_seed(seed)
    assert (outcome.example, outcome.failures, bool(outcome.met)) == (example, [], True)


@pytest.mark.accept
@pytest.mark.parametrize("name", guards.GUARDS)
def test_the_campaign_notices_a_missing_guard(name):
    assert guards.first_catch(name, range(2000))


def test_a_command_that_hangs_is_noticed(monkeypatch):
    monkeypatch.setattr(WormAxis, "work", lambda _: False)
    monkeypatch.setattr(Commands, "overdue", lambda _: None)
    monkeypatch.setattr("tools.campaign.watch._LONGEST_COMMAND_S", 5)
    assert [name for name, _ in run_seed(WORM_SEED).failures] == ["command_never_ends"]


@pytest.mark.slow
def test_a_failing_seed_is_a_scenario_that_fails_alike(tmp_path, monkeypatch):
    path = tmp_path / "seed.toml"
    with monkeypatch.context() as patch:
        patch.setattr(IoModule, "write", lambda *_: None)  # so the brake never opens
        outcome = run_seed(WORM_SEED)
        path.write_text(outcome.as_scenario())
        assert replay(load_scenario(path), outcome.example).failures == outcome.failures != []
        assert not run_scenario(load_scenario(path))[0].passed
    assert run_scenario(load_scenario(path))[0].passed
