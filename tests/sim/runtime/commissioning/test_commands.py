"""`mekik commission` and `mekik identify`, on a twin in the same process."""

import tomllib

import pytest

from runtime.base.settings import flatten
from tests.support.cli import mekik


@pytest.fixture
def plant(tmp_path):
    """The worm axis at a long cycle, since the commands make several runs each."""
    text = mekik("init", "worm_axis").out.replace("cycle_ms = 4", "cycle_ms = 10")
    (path := tmp_path / "plant.toml").write_text(text)
    return path


def test_the_printed_settings_are_toml_that_mends_the_plant(plant):
    plant.write_text(text := plant.read_text() + "as_built.encoder.reversed = true\n")
    ran = mekik("commission", plant, "--twin")
    printed = flatten(tomllib.loads(ran.out[ran.out.index("\n[machines") :]))
    assert (ran.status, printed) == (1, {"machines.worm1.encoder.reversed": True})
    plant.write_text(text.replace("node = 2", "node = 2\nreversed = true"))
    assert mekik("commission", plant, "worm1", "--twin", "--json").json["ok"]


def test_the_identify_command_gives_three_settings(plant):
    assert len(mekik("identify", plant, "--twin", "--json").json["settings"]) == 3


def test_an_unknown_machine_or_axis_is_bad_input(plant):
    mekik("commission", plant, "worm2", "--twin").assert_bad_input("Did you mean worm1?")
    mekik("identify", plant, "--twin", "--axis", "x").assert_bad_input("--axis")


def test_a_device_at_another_address_is_named(plant):
    plant.write_text(plant.read_text() + "as_built.drive.node = 9\n")
    assert "the drive (node 1) does not answer" in mekik("commission", plant, "--twin").out
