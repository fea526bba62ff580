"""A spoilt scenario loads or is refused by name, and is left as it was."""

import shutil
import tomllib

import pytest

from runtime.machine.kinds import find_example
from runtime.twin.scenario import load_scenario
from tests.support.properties import (
    TOML_ODD,
    as_toml,
    efforts,
    for_all,
    refusal_of,
    spoilt_text,
    spoilt_tree,
)

SCENARIO = """
format = 1
plant = "plant.toml"
seed = 1
set = { "machines.worm1.twin.backlash_deg" = 0.12, cycle_ms = 4 }
step = [
  { call = "worm1.move_to", args.position_deg = 7.3, wait = false, expect.result = "done" },
  { call = "worm1.jog", args.speed_deg_s = 5, hold_s = 1 },
  { twin."worm1.backlash_deg" = 0.15, expect."worm1.position_deg" = [7.2, 7.4] },
  { fault = "emergency_stop", expect.alarms = ["worm1.emergency_stop"] },
  { clear = "worm1.emergency_stop" },
  { wait_s = 1, expect.worm1.state = "busy" },
  { age_days = 1 },
]
"""


@efforts
def test_a_spoilt_scenario_loads_or_is_refused(effort, tmp_path):
    shutil.copy(find_example("worm_axis").plant, tmp_path / "plant.toml")
    assert not refusal_of(load_scenario, tmp_path / "s.toml", SCENARIO)
    trees = spoilt_tree(tomllib.loads(SCENARIO), TOML_ODD).map(as_toml)

    @for_all(12 * effort, trees | spoilt_text(SCENARIO))
    def _(content):
        # Where it names a plant file that is not there, the message names that one.
        refusal_of(load_scenario, tmp_path / "s.toml", content, "cannot be read")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", f"format = 0x{'f' * 4000}", "format is huge, more than 64 bits"),
        ("7.4]", f"{2**63}]", "step[3].expect.worm1.position_deg[2] is 9223372"),
        ("seed", "a." * 30_000 + "a", "line 4 is nested more than 32 deep"),
        ("seed", "'a' . \"b\"." * 30_000 + "a", "line 4 is nested more than 32 deep"),
        ("cycle_ms", '"' + "+." * 3000 + '"', "is nested more than 32 deep"),
        ("7.3", "[" * 40 + "]" * 40, "is nested more than 32 deep"),
        ("plant.toml", "\\u0000", "no file can have that name"),
    ],
    ids=["format", "number", "key", "quoted_parts", "quoted_key", "list", "path"],
)
def test_toml_that_is_too_deep_or_too_long_is_refused(tmp_path, old, new, message):
    content = SCENARIO.replace(old, new)
    assert message in refusal_of(load_scenario, tmp_path / "s.toml", content, "cannot be read")
