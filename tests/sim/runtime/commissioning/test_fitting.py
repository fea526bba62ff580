"""A plant that `mekik init --eds` has fitted passes `check`, and runs on its twin."""

import random
import re
import tomllib

import pytest

from runtime.machine.kinds import examples
from runtime.machine.plant import load_plant
from tests.support.cli import init_with_files, machine_of, mekik
from tests.support.device_files import (
    GUARDING_ONLY,
    NO_TORQUE,
    drive_file,
    encoder_file,
    fixed_pdo,
    io_file,
    without,
)
from tests.support.rig import Rig, accept

ODDITIES = [
    *({"1000": f"u32 ro ={value}"} for value in ("0", "0x220811", "0x30000")),
    *({"6502": spec} for spec in (None, "u32 ro", "u32 ro =0", "u32 ro =0x25", "u32 ro =0x65")),
    *(without(*names.split()) for names in ("60C2", "1017", "1016", "1029", "1018", "1001 1006")),
    *(without(*names.split()) for names in ("605A 6007", "6084", "6085", "6083 6084 6085", "60B2")),
    *(without(*names.split()) for names in ("60A9 60AA", "60AA", "608F", "6076", "6065", "6061")),
    GUARDING_ONLY,
    NO_TORQUE,
    NO_TORQUE | {"6078": "i16 ro map"},
    {"6060": "i8 rw =0 0x00..0xFF", "60C1:1": "i32 rw"},
    {"1600:0": "u8 rw =8", "1600:1": "u32 rw =0x60400010"},
    {f"140{n}:1": f"u32 rw =$NODEID+{0x8000_0200 + 0x100 * n:#x}" for n in range(4)},
    {f"180{n}:3": "u16 rw =1000" for n in range(4)},
    dict.fromkeys(("6064", "6065", "6081", "6083", "6084", "6085"), "i32 rww map =0"),
    {"60C2:1": "u8 rw =1", "60C2:2": "i8 rw =0", "605A": "i16 rw =0", "607A": "i32 rww map =4000"},
    {"60C2:2": "i8 ro =-3", "60C0": "i16 ro =0", "60C4:6": "u8 wo"},
    dict.fromkeys(("6091:1", "6091:2", "6092:1", "6092:2", "6093:1", "6093:2"), "u32 rw =0"),
    dict.fromkeys(("6091:1", "6091:2"), "u32 rw =5308416"),
    dict.fromkeys(("607F", "6080", "60C5", "60C6", "6072", "6073"), "u16 rw =0"),
    {"6080": "u32 rw =3000", "60C5": "u32 rw =5000", "607F": "u32 rw =500"},
    {"6080": "u16 rw :=2500", "6081": "u32 rww map =NULL"},
    {"1005": "u32 rw =0x80000080", "1019": "u8 rw =240"},
    {"60A8": "u32 rw =0xFF410000", "60A9": "u32 rw =0x00B44700", "608F:1": "u32 rw"},
    {"608F:1": "u32 rw =200"},
    {"608F:1": "u32 rw =16777216"},
    {"6092:1": "u32 rw =360", "6092:2": "u32 rw =1"},
    {"6092:1": "u32 rw =1000", "6092:2": "u32 rw =3"},
    {"6076": "u32 rw =10"},
    {"6072": "u16 rw =100"},
    fixed_pdo(0x1400, 0x6040_0010) | fixed_pdo(0x1800, 0x6041_0010),
]


@pytest.fixture
def run(tmp_path, make):
    """Takes the waivers, checks the plant, and enables its twin."""

    def start(printed):
        assert printed.status == 0, printed.err
        (plant := tmp_path / "plant.toml").write_text(
            re.sub(r"(?m)^# allow_", "allow_", printed.out)
        )
        assert (checked := mekik("check", plant)).status == 0, checked.out
        return make(Rig, load_plant(plant))

    return start


@pytest.mark.parametrize("seeds", [range(2), *accept(range(2, 300))], ids=str)
@pytest.mark.slow
def test_a_drive_with_any_mix_of_real_makers_oddities_is_fitted_and_moves(
    tmp_path, run, subtests, seeds
):
    for seed in seeds:
        with subtests.test(seed=seed):
            worm = run(
                init_with_files(
                    tmp_path, drive=drive_file(*random.Random(seed).sample(ODDITIES, 7))
                )
            )
            for target in (3, -1.5):
                worm.do("move_to", position_deg=target)
                assert worm.truth("position_deg") == pytest.approx(target, abs=0.002)


@pytest.mark.parametrize(
    "example", ["screw_platform", *accept(*sorted({*examples()} - {"screw_platform"}))]
)
def test_every_example_can_be_fitted_and_keeps_its_other_keys(tmp_path, run, example):
    files = {"io": io_file()}
    if example != "scissor_lift":
        probe = {"60B8": "u16 rw", "60B9": "u16 ro", "60BA": "i32 ro"}
        files |= {"drive": drive_file(without("608F", "605A"), probe), "encoder": encoder_file()}
    printed, plain = init_with_files(tmp_path, example, **files), mekik("init", example)
    assert run(printed).signal("state") == "ready"

    def kept(before, after):
        if isinstance(before, dict):
            return all(kept(value, after[key]) for key, value in before.items())
        return before == after

    assert kept(tomllib.loads(plain.out), tomllib.loads(printed.out))


def test_a_dcfs_address_is_taken_and_the_cycle_fits_its_bit_rate(tmp_path, run):
    printed = init_with_files(
        tmp_path, drive=drive_file(head="[DeviceComissioning]\nNodeID=3\nBaudrate=125")
    )
    plant, machine = tomllib.loads(printed.out), machine_of(printed)
    assert (machine["drive"]["node"], machine["io"]["node"]) == (3, 1)
    assert (plant["buses"]["can0"]["bitrate"], plant["cycle_ms"]) == (125_000, 8)
    (worm := run(printed)).do("move_to", position_deg=1)
    assert worm.truth("position_deg") == pytest.approx(1, abs=0.002)


def test_a_coarser_encoder_widens_the_tolerance(tmp_path, run):
    worm = run(init_with_files(tmp_path, encoder=encoder_file({"6501": "u32 ro =65536"})))
    worm.do("move_to", position_deg=2)
    assert worm.plant.machines["worm1"].encoder.step_deg == pytest.approx(360 / 65536, rel=0.02)
    assert worm.truth("position_deg") == pytest.approx(2, abs=0.008)


def test_a_factor_group_that_gives_no_whole_counts_is_rewritten(tmp_path, run):
    file = drive_file({"6092:1": "u32 rw =1000", "6092:2": "u32 rw =3"})
    printed = init_with_files(tmp_path, drive=file)
    assert {setting["index"] for setting in machine_of(printed)["drive"]["sdo"]} == {0x6092}
    (worm := run(printed)).do("move_to", position_deg=1)
    assert worm.truth("position_deg") == pytest.approx(1, abs=0.002)
