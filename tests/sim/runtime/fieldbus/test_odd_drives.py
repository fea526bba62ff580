"""Drives with more than four PDOs, or with a factor group that leaves room for doubt."""

import pytest

from runtime.commissioning.comparison import by_files
from runtime.machine.plant import load_plant
from tests.support.cli import init_with_files
from tests.support.device_files import drive_file, fixed_pdo, without
from tests.support.rig import Rig

CONTROL, STATUS, POSITION, TORQUE = 0x6040_0010, 0x6041_0010, 0x6064_0020, 0x6077_0010
GEAR = {"6091:1": "u32 rw =2", "6091:2": "u32 rw =1", "608F:1": "u32 rw =8192"}


def further_pdo(parameters, word, cob_id="$NODEID+0x80000400"):
    return fixed_pdo(parameters, word) | {f"{parameters:X}:1": f"u32 rw ={cob_id}"}


def assert_moves(worm):
    worm.do("move_to", position_deg=1)
    assert worm.truth("position_deg") == pytest.approx(1, abs=0.002)


def test_pdos_beyond_the_fourth_carry_what_the_first_cannot_on_free_identifiers(make_example):
    file = drive_file(
        without(*(f"1{kind}0{n}" for kind in "468A" for n in (2, 3))),
        fixed_pdo(0x1400, CONTROL),
        fixed_pdo(0x1401, 0x6060_0008),
        further_pdo(0x1417, 0x607A_0020),
        fixed_pdo(0x1800, STATUS, POSITION),
        fixed_pdo(0x1801, 0x6061_0008, cob_id="$NODEID+0x280", transmission="u8 ro =1"),
        further_pdo(0x1804, TORQUE),
    )
    assert_moves(worm := make_example("worm_axis", drive__eds_file=file))
    worm.start("move_to", position_deg=100)
    worm.wait(0.5)
    assert worm.signal("torque_nm") == pytest.approx(worm.truth("torque_nm"), abs=0.0003)


def test_a_pdo_after_a_gap_that_listens_to_another_node_is_switched_off(make_example):
    file = drive_file(further_pdo(0x1414, CONTROL, cob_id="0x203"))
    assert_moves(make_example("worm_axis", drive__eds_file=file))


@pytest.mark.parametrize(
    "unit", [{"60AA": "u32 rw =0x00C00300"}, {"60AA": None, "608E": "u8 rw =0xA3"}], ids=str
)
def test_a_unit_in_turns_must_be_stated_if_the_drive_has_a_gear(make_example, unit):
    file = drive_file(GEAR, unit)
    refused = make_example("worm_axis", enable=False, drive__eds_file=file)
    (lack,) = by_files(refused.plant)["worm1.drive"].lacks
    assert refused.signal("first_alarm") == "node_unsuitable"
    assert "has a gear of 2 in 0x6091" in lack
    assert "Give acceleration_unit" in lack
    assert_moves(make_example("worm_axis", drive__eds_file=file, drive__acceleration_unit="rpm_s"))


def test_init_takes_a_fixed_encoders_counts_instead_of_too_coarse_a_factor(tmp_path, make):
    factor = {"608F:1": "u32 ro =131072", "6093:1": "u32 rw =4096", "6093:2": "u32 rw =1"}
    printed = init_with_files(tmp_path, drive=drive_file(factor))
    assert printed.status == 0, printed.err
    (plant := tmp_path / "plant.toml").write_text(printed.out)
    assert_moves(make(Rig, load_plant(plant)))
