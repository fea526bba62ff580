"""What a user made with release e580d03 still works: files, scripts, learned values and kinds."""

import json
import sys
import tomllib

import pytest

from runtime.machine import kinds
from runtime.twin.world import twin_type
from tests.support.cli import mekik
from tests.support.paths import DATA
from tools import release_names

RELEASE = DATA / "e580d03"
PLANTS = pytest.mark.parametrize(
    "plant", sorted(RELEASE.glob("plants/*.toml")), ids=lambda path: path.stem
)
TURNTABLE = """
example = "turntable"
step = [
    { call = "table1.enable" },
    { call = "table1.index", args.station = 1, expect.result = "refused" },
    { call = "table1.home" },
    { call = "table1.index", args.station = 1, expect."truth.table1.position_deg" = [59.9, 60.1] },
    { fault = "guard_open", expect.alarms = ["table1.guard_open"] },
]
"""


@PLANTS
def test_its_plant_files_pass_the_check(plant):
    ran = mekik("check", plant)
    assert ran.status == 0, ran


@PLANTS
def test_what_it_learned_is_adopted(plant):
    then = json.loads((RELEASE / f"learned/{plant.stem}.json").read_text())
    now = release_names.restart(plant, then["stored"])
    assert now["kept"].keys() == then["stored"].keys(), "The machine has another identity."
    kept, stored = dict(leaves(now["kept"])), dict(leaves(then["stored"]))
    # Sensors correct the screws' temperatures at once.
    stored = {path: value for path, value in stored.items() if "screw" not in path}
    assert {path: kept.get(path) for path in stored} == pytest.approx(stored)
    then["shown"].pop("nut_gap_mm", None)  # a noisy sensor gives it, and it is not stored
    assert {name: now["shown"][name] for name in then["shown"]} == pytest.approx(then["shown"])


def leaves(value, *path):
    if isinstance(value, dict | list | tuple):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, *path, key)
    else:
        yield path, value


@pytest.mark.slow
def test_its_json_keys_are_still_printed(tmp_path):
    assert recorded("reports") - set(release_names.reports(RELEASE, tmp_path)) == set()


@pytest.mark.accept
def test_its_json_keys_are_still_printed_by_commissioning():
    assert recorded("slow_reports") - set(release_names.slow_reports(RELEASE)) == set()


def recorded(listing):
    return set((RELEASE / f"names/{listing}.txt").read_text().splitlines())


@pytest.fixture
def turntable(tmp_path, monkeypatch):
    """Install the release's third-party kind for this test, as pip would but without a wheel."""
    project = tomllib.loads((RELEASE / "own_kind/pyproject.toml").read_text())["project"]
    (info := tmp_path / "mekik_turntable-1.0.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\n")
    groups = project["entry-points"].items()
    text = "".join(f"[{group}]\nturntable = {names['turntable']}\n" for group, names in groups)
    (info / "entry_points.txt").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.syspath_prepend(RELEASE / "own_kind")
    forget_turntable()
    yield
    forget_turntable()


def forget_turntable():
    """Today's tutorial has a package of the same name."""
    for name in [name for name in sys.modules if name.startswith("mekik_turntable")]:
        del sys.modules[name]
    kinds.kind_names.cache_clear()
    kinds.load_kind.cache_clear()
    twin_type.cache_clear()


@pytest.mark.usefixtures("turntable")
def test_a_kind_written_for_it_runs_unchanged_and_replays_exactly(tmp_path):
    (scenario := tmp_path / "try.toml").write_text(TURNTABLE)
    ran = mekik("simulate", scenario, "--record", tmp_path / "trip.rec")
    assert ran.status == 0, ran
    assert sys.modules["mekik_turntable"].__file__.startswith(str(RELEASE))
    replayed = mekik("replay", tmp_path / "trip.rec", "--json").json
    assert replayed["identical"], replayed["difference"]
    assert replayed["cause"]["name"] == "guard_open"
    assert any("index" in event["text"] for event in replayed["events"])
