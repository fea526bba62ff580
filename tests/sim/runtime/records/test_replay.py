"""Recordings of trips, and `mekik replay`."""

import csv
import gzip

import can
import msgspec
import pytest

from runtime.base.state import Checkpoints, export_state
from runtime.cycle.controller import Controller
from runtime.records.recorder import file_away
from runtime.records.recording import read_recording, write_recording
from runtime.twin.taping import Taping
from tests.support.cli import mekik
from tests.support.paths import DATA
from tests.support.rig import Rig, example_plant

RELEASED = DATA / "format1.rec"
PALLET = {"twin__entry_pallet": True}
TRIPS = {
    "worm_axis": ({}, "move_to", {"position_deg": 150}, "jam"),
    "shuttle": (PALLET, "store", {}, "power_cut"),
    "shuttle_crank": (PALLET, "store", {}, "drive_fault"),
    "screw_platform": ({}, "go_to_landing", {"landing": 2}, "emergency_stop"),
    "scissor_lift": ({}, "move_to", {"height_m": 5}, "bus_off"),
    "machining_centre": ({}, "move_to", {"x_mm": 2000, "y_mm": 900, "b_deg": 90}, "y.drive_dead"),
}


def record_a_trip(make, example, folder, idle_s=0):
    settings, command, arguments, fault = TRIPS[example]
    rig = make(Rig, example_plant(example=example, **settings))
    copies, other = Checkpoints(rig.controller, Controller(rig.plant)), Controller(rig.plant)
    if example == "machining_centre":
        rig.do("home")
    rig.start(command, **arguments)
    rig.wait(1)
    taping = Taping(rig)  # so that its checkpoint is from the middle of a move
    for _ in range(4):
        rig.wait(1.1)
        Checkpoints(other, other).put(copies.take())
        assert export_state(other) == export_state(rig.controller)
    rig.wait(idle_s)
    rig.fault(fault if not idle_s else "emergency_stop")
    rig.wait(3)
    write_recording(taping.recording(), path := folder / "trip.rec")
    return rig, path


@pytest.mark.parametrize("example", TRIPS)
def test_a_trip_of_each_kind_replays_to_identical_frames(make, tmp_path, example):
    rig, path = record_a_trip(make, example, tmp_path)
    ran = mekik("replay", path, "--json", "--plot", tmp_path / "trip.svg")
    assert (ran.status, ran.json["identical"]) == (0, True), ran.json["difference"]
    assert f"{rig.name}.{ran.json['cause']['name']}" == rig.alarms()[0]
    assert any(
        e["time_s"] == 0 and e["text"].startswith(rig.alarms()[0]) for e in ran.json["events"]
    )
    assert f"{rig.name}.state" in (tmp_path / "trip.svg").read_text()


def test_it_has_30_s_before_the_trip_and_exports_signals_and_frames(make, tmp_path):
    rig, path = record_a_trip(make, "worm_axis", tmp_path, idle_s=45)
    for suffix, also in ((".log", ("--csv", tmp_path / "t.csv")), (".asc", ()), (".blf", ())):
        log = tmp_path / f"frames{suffix}"
        assert mekik("replay", path, "--can-log", log, *also).status == 0
        with can.LogReader(log) as reader:
            messages = list(reader)
        with (tmp_path / "t.csv").open() as file:
            rows = list(csv.DictReader(file))
        assert sum(m.arbitration_id == 0x80 for m in messages) == len(rows)
        assert messages[-1].timestamp - messages[0].timestamp == pytest.approx(
            len(rows) * 0.004, abs=0.01
        )
    counts = [int.from_bytes(m.data[2:6], "little") for m in messages if m.arbitration_id == 0x181]
    assert counts[-1] == rig.truth("motor_counts")
    assert -35.1 < float(rows[0]["time_s"]) <= -29.99
    assert (float(rows[-1]["time_s"]), rows[-1]["worm1.state"]) == (2, "fault")
    assert float(rows[-1]["worm1.position_deg"]) == pytest.approx(150, abs=0.01)


def test_the_first_difference_is_named(make, tmp_path):
    _, path = record_a_trip(make, "worm_axis", tmp_path)
    recording = read_recording(path)
    recording.plant["machines"]["worm1"]["drive"]["friction_nm"] = 0.02
    write_recording(recording, path)
    ran = mekik("replay", path)
    assert ran.status == 1
    assert "cycle 0, at -4.4" in ran.out
    assert "can0 was sent 201#" in ran.out


@pytest.mark.parametrize("fits", [True, False])
def test_a_recording_of_format_1_opens_and_plots_even_if_it_no_longer_replays(tmp_path, fits):
    recording = read_recording(RELEASED)
    if not fits:
        recording.checkpoint["part"]["long_gone"] = 1
    write_recording(recording, path := tmp_path / "old.rec")
    outputs = (
        "--plot",
        tmp_path / "t.svg",
        "--csv",
        tmp_path / "t.csv",
        "--can-log",
        tmp_path / "t.log",
    )
    found = mekik("replay", RELEASED if fits else path, "--json", *outputs).json
    assert (found["cause"]["name"], found["simulated"]) == ("emergency_stop", True)
    assert fits or "does not fit" in found["difference"]
    with (tmp_path / "t.csv").open() as file:
        assert 7 < float(list(csv.DictReader(file))[-1]["worm1.position_deg"]) < 9
    assert "worm1.position_deg" in (tmp_path / "t.svg").read_text()
    assert "080#" in (tmp_path / "t.log").read_text()


def test_a_recording_from_before_the_device_interface_still_shows_its_trip(tmp_path):
    older = RELEASED.with_suffix(".e580d03.rec")
    found = mekik("replay", older, "--json", "--csv", tmp_path / "t.csv").json
    assert found["cause"]["name"] == "following_error"
    assert "control code has changed" in found["difference"]
    with (tmp_path / "t.csv").open() as file:
        assert 5 < float(list(csv.DictReader(file))[-1]["worm1.position_deg"]) < 7


def test_bad_recordings_and_flags_are_refused(tmp_path):
    path, whole = tmp_path / "x.rec", RELEASED.read_bytes()
    newer = gzip.compress(msgspec.msgpack.encode({"format": 2}))
    for content, message in ((b"", "no recording"), (whole[:-99], "damaged"), (newer, "format 2")):
        path.write_bytes(content)
        mekik("replay", path).assert_bad_input("x.rec", message)
    mekik("replay", tmp_path / "none.rec").assert_bad_input("cannot be read")
    mekik("replay", RELEASED, "--signal", "worm1.sped_deg_s").assert_bad_input("worm1.speed_deg_s")
    mekik("replay", RELEASED, "--can-log", tmp_path / "t.txt").assert_bad_input(".asc")
    mekik("replay", RELEASED, "--csv", tmp_path / "no/t.csv").assert_bad_input("cannot be written")


def test_the_oldest_recordings_go_when_the_quota_is_full_and_other_files_stay(tmp_path):
    recording, size = read_recording(RELEASED), RELEASED.stat().st_size
    (tmp_path / "mine.rec").write_bytes(bytes(5 * size))
    made = []
    for number in range(6):
        recording.cause_at += 60
        made.append(file_away(recording, tmp_path, f"k{number}", 3.5 * size / 1e6))
    assert file_away(recording, tmp_path, "k5", 100) is None
    assert set(tmp_path.iterdir()) == {*made[3:], tmp_path / "mine.rec"}


def test_a_scenario_can_be_recorded_also_after_ageing(tmp_path):
    steps = ('call = "worm1.enable"', "age_days = 1", "wait_s = 1", 'call = "worm1.home"')
    (tmp_path / "s.toml").write_text("\n[[step]]\n".join(['example = "worm_axis"', *steps]))
    mekik("simulate", tmp_path / "s.toml", "--record", tmp_path / "s.toml").assert_bad_input(".rec")
    assert mekik("simulate", tmp_path / "s.toml", "--record", tmp_path / "s.rec").status == 0
    assert "worm1.home done" in (ran := mekik("replay", tmp_path / "s.rec")).out
    assert ran.status == 0
