"""Devices that lack what a maxon EPOS4 has. `check`, the start and the twin agree on each."""

import random

import pytest

from runtime.base.errors import InputError
from runtime.commissioning.comparison import by_files
from runtime.fieldbus import objects, units
from tests.support.device_files import (
    GUARDING_ONLY,
    NO_TORQUE,
    drive_file,
    encoder_file,
    fixed_pdo,
    io_file,
    without,
)
from tests.support.rig import accept, at_cycle, example_plant

CONTROL, STATUS, MODE = 0x6040_0010, 0x6041_0010, 0x6060_0008
TARGET, POSITION, VELOCITY = 0x607A_0020, 0x6064_0020, 0x60FF_0020
NO_UNITS = without("60A9", "60AA")
ONLY_FIXED_PDOS = {
    **fixed_pdo(0x1400, CONTROL),
    **fixed_pdo(0x1401, CONTROL, MODE, VELOCITY),
    **fixed_pdo(0x1402, MODE, 0x0005_0008, TARGET, CONTROL),
    **fixed_pdo(0x1800, STATUS),
    **fixed_pdo(0x1801, 0x6061_0008, POSITION, STATUS),
    **fixed_pdo(0x1802, 0x6077_0010, POSITION),
    **without("1403", "1603", "1803", "1A03"),
}
OWN_IDS = {
    **{f"140{n}:1": f"u32 ro =$NODEID+{0x220 + 0x100 * n}" for n in range(4)},
    **{f"180{n}:1": f"u32 ro =$NODEID+{0x1A0 + 0x100 * n}" for n in range(4)},
}


@pytest.fixture
def start(make_example):
    """Returns the twin after its start, and what `check` has said that its devices lack."""

    def run(example="worm_axis", **keys):
        rig = make_example(example, enable=False, **keys)
        lacks = [lack for verdict in by_files(rig.plant).values() for lack in verdict.lacks]
        if not lacks:
            rig.do("enable")
        assert rig.signal("first_alarm") == ("node_unsuitable" if lacks else "")
        return rig, lacks

    return run


def error_deg(worm):
    errors = []
    for target in (1, -0.5):
        worm.do("move_to", position_deg=target)
        errors.append(abs(worm.truth("position_deg") - target))
    return max(errors)


# fmt: off
FIT_DRIVES = {
    "no quick-stop option, reaction or torque offset": (without("605A", "6007", "60B2"), {}),
    "no following window, period or mode display": (without("6065", "60C2", "6061"), {}),
    "no modes, device type or heartbeat": (without("6502", "1017") | {"1000": "u32 ro =0"}, {}),
    "no rated torque": (without("6076"), {}),
    "no ramps": (without("6083", "6084", "6085", "60AA"), {"own_ramp_rpm_s": 60_000}),
    "no slow-down ramp": (without("6084"), {"mode": "pv", "own_ramp_rpm_s": 60_000}),
    "a fixed ramp that is steep enough": ({"6085": "u32 ro :=4000000"}, {}),
    "identifiers with limits, or without a value": (
        {"1400:1": "u32 rw =0x201 0x201..0x27F", "1800:1": "u32 ro =0"}, {}),
    "a fifth PDO that listens to the I/O module's": ({
        "1404:1": "u32 rw =0x203", "1404:2": "u8 rw =255",
        "1604:0": "u8 rw =1", "1604:1": f"u32 rw ={CONTROL}"}, {}),
    "only modes of its maker's own in 0x6502": ({"6502": "u32 ro =0x10000"}, {}),
    "ramps that are times": ({"6085": "u32 rw =10"}, {
        "own_ramp_rpm_s": 60_000, "sdo": [{"index": 0x6085, "type": "u32", "value": 70}]}),
    "interpolated position": ({"60C4:6": "u8 wo =0", "60C0": "i16 rw =-1"}, {"mode": "ip"}),
    "node guarding": (GUARDING_ONLY, {}),
    "a limit on the heartbeat consumer": ({"1016:1": "u32 rw =0 0..65535"}, {}),
    "identifiers of its own": (OWN_IDS, {}),
    "fixed PDOs": (ONLY_FIXED_PDOS, {}),
    "fixed PDOs in a velocity mode": (ONLY_FIXED_PDOS, {"mode": "pv"}),
    "one entry in a PDO": ({f"1{x}0{n}:2": None for x in "6A" for n in range(4)}, {}),
    "a velocity only by SDO": ({"60FF": "i32 rw =120"}, {"mode": "pv"}),
    "other sizes and signs": (
        {"60B2": "i32 rww map", "6077": "i32 ro map", "6065": "i32 rw", "605A": "u8 rw"}, {}),
    "entries only for writing": ({"6040": "u16 wo map", "6060": "i8 wo map"}, {}),
    "units from the plant file": (NO_UNITS, {
        "mode": "csv", "velocity_unit": "rpm", "velocity_scale": 0.1,
        "acceleration_unit": "turns_s2"}),
    "the older unit codes": (
        NO_UNITS | {"608C": "u8 rw =0xA4", "608E": "u8 rw =0xA3"}, {"mode": "pp"}),
    "tenths of a degree": (
        {"60A8": "u32 rw =0xFF410000", "60A9": "u32 rw =0x00410300"},
        {"counts_per_turn": 3600, "mode": "pv"}),
    "a counter in SYNC": ({"1019": "u8 rw =240", "1005": "u32 rw =0x40000080"}, {}),
}
UNFIT_DRIVES = {
    "no watch": (without("1016"), {}, "or set allow_no_heartbeat_consumer = true"),
    "no reaction": ({"6007": "i16 ro :=0"}, {}, "or set allow_no_heartbeat_consumer = true"),
    "stays operational": ({"1029:1": "u8 ro =1"}, {}, "or set allow_stale_frames = true"),
    "no torque": (NO_TORQUE, {}, "or set allow_no_torque_feedback = true"),
    "a current of its own": (NO_TORQUE | {"6078": "i16 ro map"}, {}, "Give rated_torque_counts"),
    "no quick-stop ramp": (without("6085"), {}, "needs 50000 rpm/s. Set its own ramps"),
    "too gentle a ramp": (without("6085"), {"own_ramp_rpm_s": 900}, "keeps a ramp of 900 rpm/s"),
    "it coasts": ({"605A": "i16 rw =0 0..1"}, {}, "0x605A:00 (quick stop option)"),
    "no acceleration unit": (NO_UNITS, {}, "Give acceleration_unit"),
    "a short position": ({"60C1:1": "i16 rww map"}, {"mode": "ip"}, "cannot map 0x60C1:01"),
    "a period of its own": ({"60C2:1": "u8 rw =1 1..1"}, {}, "0x60C2:01 (interpolation period)"),
    "feedback only on events": (
        {f"180{n}:2": "u8 const =255" for n in range(4)}, {}, "cannot map 0x6041:00"),
    "another's identifier": ({"1800:1": "u32 ro =0x182"}, {}, "identifier 0x182 for a PDO"),
    "another motor": ({"6076": "u32 rw =20"}, {}, "is set to 0.02 Nm in 0x6076:00"),
    "a low torque limit": (
        {"6076": "u32 rw =112", "6072": "u16 rw =100"}, {}, "allows 0.0112 Nm in 0x6072:00"),
    "a ramp that is seen to be gentler": (
        {"6085": "u32 ro :=1000"}, {"own_ramp_rpm_s": 60_000}, "keeps 15 rpm/s in 0x6085:00"),
    "a limit in no known unit": (
        without("60A9") | {"607F": "u32 rw :=100"}, {}, "Give velocity_unit"),
    "a heartbeat that rules out guarding": (
        GUARDING_ONLY | {"1017": "u16 ro =50"}, {}, "or set allow_no_heartbeat_consumer = true"),
}
# fmt: on
MIXES = [
    ("no quick-stop option, reaction or torque offset", "no ramps", "no rated torque"),
    ("no following window, period or mode display", "no modes, device type or heartbeat"),
    ("no slow-down ramp", "a velocity only by SDO", "a limit on the heartbeat consumer"),
    ("a fixed ramp that is steep enough", "identifiers with limits, or without a value"),
    ("a fifth PDO that listens to the I/O module's", "only modes of its maker's own in 0x6502"),
    ("ramps that are times", "other sizes and signs", "a counter in SYNC"),
    ("interpolated position", "node guarding", "identifiers of its own"),
    ("units from the plant file", "one entry in a PDO"),
    ("the older unit codes", "entries only for writing"),
]
"""Oddities that touch different entries share a drive. `make accept` also takes each alone."""
MIXED = [name for mix in MIXES for name in mix]


def drive_keys(changes, keys):
    return {f"drive__{key}": v for key, v in (keys | {"eds_file": drive_file(changes)}).items()}


@pytest.mark.parametrize(
    "names",
    [
        *MIXES,
        *([name] for name in FIT_DRIVES if name not in MIXED),
        *accept(*([name] for name in MIXED)),
    ],
    ids="; ".join,
)
def test_a_drive_that_has_what_the_job_needs_positions_and_stops(start, names):
    changes, keys = {}, {}
    for name in names:
        changes |= FIT_DRIVES[name][0]
        keys |= FIT_DRIVES[name][1]
    worm, lacks = start(**drive_keys(changes, keys))
    assert lacks == []
    assert error_deg(worm) < 0.002
    worm.start("move_to", position_deg=100)
    worm.wait(0.5)
    assert worm.signal("torque_nm") == pytest.approx(worm.truth("torque_nm"), abs=0.0003)
    from_deg = worm.truth("position_deg")
    worm.fault("emergency_stop")
    worm.until(lambda: worm.signal("state") == "fault", limit_s=0.5)
    assert (worm.truth("speed_deg_s"), worm.twin.drive.has_torque) == (0, False)
    assert worm.truth("position_deg") - from_deg < 0.8  # 15°/s on a ramp of 227°/s², and a cycle


@pytest.mark.parametrize("name", UNFIT_DRIVES)
def test_a_drive_that_cannot_do_the_job_is_refused_with_the_remedy(start, name):
    changes, keys, text = UNFIT_DRIVES[name]
    worm, lacks = start(**drive_keys(changes, keys))
    assert text in lacks[0]
    assert text in worm.signal("first_alarm_text")


def test_all_that_it_lacks_is_told_at_once(start):
    changes = (
        without("1016", "6085") | NO_TORQUE | {"6080": "u32 rw =1000", "608F:1": "u32 rw =500"}
    )
    worm, lacks = start(**drive_keys(changes, {}))
    keys = ["counts_per_turn", "drive.max_speed_rpm", "own_ramp_rpm_s"]
    keys += ["allow_no_heartbeat_consumer", "allow_no_torque_feedback"]
    assert [key in lack for key, lack in zip(keys, lacks, strict=True)] == [True] * 5
    assert all(lack in worm.signal("first_alarm_text") for lack in lacks)


@pytest.mark.parametrize(
    ("more", "keys"), [({"6075": "u32 rw"}, {}), ({}, {"rated_torque_counts": 3200})]
)
def test_the_current_stands_in_for_the_torque_and_shows_a_stall(start, more, keys):
    changes = NO_TORQUE | {"6078": "i16 ro map"} | more
    worm, _ = start(following_error_deg=10, **drive_keys(changes, keys))
    worm.fault("jam")
    assert worm.call("move_to", position_deg=0.4).result == "failed"
    assert worm.signal("first_alarm") == "stall"


def test_a_drive_that_is_guarded_stops_when_mekik_hangs(start):
    worm, _ = start(**drive_keys(GUARDING_ONLY, {"mode": "pv"}))
    worm.start("move_to", position_deg=100)
    worm.wait(0.5)
    from_deg = worm.truth("position_deg")
    worm.step(late_s=1)
    assert worm.truth("position_deg") - from_deg < 2.5
    assert worm.truth("drive_error_code") == 0x8130


def test_a_drive_that_does_not_answer_its_guarding_is_not_used(make_worm):
    def prepare(twin):
        twin.drive._on_guarding = lambda _: twin.drive.wire.from_device(0x701, b"\5")  # no toggle

    worm = make_worm(enable=False, prepare=prepare, drive__eds_file=drive_file(GUARDING_ONLY))
    assert "does not answer node guarding" in worm.signal("first_alarm_text")


def test_a_kind_that_is_unsafe_without_torque_refuses_the_drive_and_the_waiver(start):
    _, lacks = start("screw_platform", drive__eds_file=drive_file(NO_TORQUE))
    assert lacks[0].endswith("this kind of machine is not safe without its torque")
    with pytest.raises(InputError, match="allow_no_torque_feedback is true, but this kind"):
        example_plant(None, "screw_platform", drive__allow_no_torque_feedback=True)


@at_cycle(10)
def test_a_hanging_load_needs_a_waiver_for_a_drive_that_lets_go_after_a_quick_stop(start):
    keys = {"drive__eds_file": drive_file(without("605A")), "twin__load_kg": 400}
    assert "allow_no_stop_hold = true" in start("screw_platform", **keys)[1][0]
    platform, _ = start("screw_platform", drive__allow_no_stop_hold=True, drive__mode="ip", **keys)
    platform.start("go_to_landing", landing=1)
    platform.until(lambda: platform.truth("height_m") > 0.2, limit_s=4)
    height_m = platform.truth("height_m")
    platform.fault("emergency_stop")
    platform.wait(1.2)  # past the moment when the safety chain takes the torque
    assert platform.truth("height_m") == pytest.approx(height_m, abs=0.02)


def test_the_shuttle_with_clutches_needs_a_ramp_that_it_can_change(start):
    file = drive_file(without("6085"))
    _, lacks = start("shuttle", drive__eds_file=file, drive__own_ramp_rpm_s=1e6)
    assert lacks == [
        "has no 0x6085:00 (quick stop deceleration) to set, "
        "but this machine changes that ramp as it works"
    ]


@at_cycle(20)
@pytest.mark.parametrize("example", ["shuttle", *accept("shuttle_crank")])
def test_the_shuttle_stores_a_pallet_in_interpolated_position(start, example):
    keys = {"lane__length_m": 4.5, "twin__entry_pallet": True}
    shuttle, _ = start(example, drive__eds_file=drive_file(), drive__mode="ip", **keys)
    shuttle.do("store")
    assert len(shuttle.truth("lane_map").split()) == 1


LASER = {
    **without("6000", "6501", "6502", "1400", "1401", "1402", "1403", "1802", "1803"),
    "6004": "i32 ro map",
    "2000": "i32 ro map",
    **fixed_pdo(0x1800, 0x6004_0020, 0x2000_0020, transmission="u8 ro =254"),
    **fixed_pdo(0x1801, 0x2000_0020, 0x6004_0020, cob_id="$NODEID+0x280", transmission="u8 ro =1"),
}


@at_cycle(10)
def test_a_laser_with_fixed_pdos_measures_the_platforms_height(start):
    platform, _ = start("screw_platform", height_sensor__eds_file=encoder_file(LASER))
    platform.start("go_to_landing", landing=1)
    platform.until(lambda: platform.truth("height_m") > 0.2, limit_s=4)
    assert platform.signal("height_m") == pytest.approx(platform.truth("height_m"), abs=0.001)


@pytest.mark.parametrize(
    "changes",
    [
        {"6004": None, "6020:1": "i32 ro map"},
        {"6501": "u32 ro =524288", "6502": "u16 ro =4096"},
        {"6000": "u16 rw =4", "6001": "u32 rw =360000", "6002": "u32 rw =360000"},
    ],
    ids=["0x6020", "multi-turn", "scaled"],
)
def test_an_encoder_of_another_sort_closes_the_loop(start, changes):
    assert error_deg(start(encoder__eds_file=encoder_file(changes))[0]) < 0.002


def test_sixteen_bit_error_values_close_the_valve_when_mekik_hangs(start):
    file = io_file({"6443:1": "u16 rw =0", "6444:1": "i16 rw =500"})
    lift, _ = start("scissor_lift", io__eds_file=file)
    lift.start("move_to", height_m=3)
    lift.until(lambda: lift.twin.io.analogue_output(0), limit_s=3)
    lift.step(late_s=0.2)
    assert lift.twin.io.analogue_output(0) == 0


def test_outputs_without_an_error_mode_need_a_waiver_and_then_do_stay_on(start):
    file = io_file(without("6206", "6207"))
    assert "allow_no_output_error_mode = true" in start(io__eds_file=file)[1][0]
    worm, _ = start(io__eds_file=file, io__allow_no_output_error_mode=True)
    assert "may keep its outputs on" in worm.plant.warnings()[0]
    worm.step(late_s=0.5)
    assert worm.take_violations() == ["load_not_held"]


@pytest.mark.parametrize("seeds", [range(3), *accept(range(3, 300))], ids=str)
def test_whatever_values_a_file_has_check_and_the_start_agree(start, subtests, seeds):
    names = [
        f"{e.index:X}{f':{e.sub}' * bool(e.sub)}" for e in (*units.ENTRIES[1:], *objects.LIMITS)
    ]
    names += ["1005", "1017", "1019", "1029:1", "1016:1", "6007", "605A", "6065", "6085", "6502"]
    names += ["60C2:1", "60C2:2", "60B2", "6077", "1400:1", "1400:2", "1600:0", "1800:2", "1A00:1"]
    sorts, rights = ("u8", "i8", "u16", "i16", "u32", "u32", "i32"), ("rw", "rw", "ro", "rw map")
    for seed in seeds:
        rng = random.Random(seed)
        changes = {
            name: f"{rng.choice(sorts)} {rng.choice(rights)} :={rng.choice((0, 1, 2, 100, 127))}"
            for name in rng.sample(names, 3)
        }
        with subtests.test(seed=seed):
            worm, _ = start(drive__eds_file=drive_file(changes))
            assert "worm1.internal_error" not in worm.alarms()


def test_a_twin_has_its_files_entries_rights_and_limits_and_no_others(start):
    changes = without("60B2") | {"2000": "u16 ro =5", "2001": "i8 rw =1 -3..3"}
    table = start(drive__eds_file=drive_file(changes))[0].twin.drive.dictionary

    def answer(request):
        return table.serve(bytes.fromhex(request).ljust(8, b"\0"), table.__setitem__).hex()

    assert answer("40002000") == "4b00200005000000"
    assert answer("2b00200006") == "8000200002000106"  # read-only
    assert answer("2f01200004") == "8001200030000906"  # out of range
    assert objects.TORQUE_OFFSET not in table
    assert objects.MAXON_CURRENT_LIMIT not in table
