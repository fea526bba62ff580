"""Recordings of trips, and `mekik replay`."""

import csv
import gzip
import re

import can
import msgspec
import pytest

from runtime.cycle.controller import Controller
from runtime.records.recorder import save_recording
from runtime.records.recording import read_recording, write_recording
from runtime.twin.tracing import Tracing
from tests.support.cli import mekik
from tests.support.paths import DATA
from tests.support.rig import Rig, example_plant
from tests.support.state_audit import lost_in_a_copy
from tests.support.trips import TRIPS, record_a_trip, under_way

RELEASED = DATA / "format1.rec"


@pytest.fixture
def trip(make, tmp_path):
    return record_a_trip(under_way(make, "worm_axis"), "worm_axis", tmp_path / "trip.rec")


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("example", TRIPS)
def test_a_trip_of_each_kind_replays_to_identical_frames(make, tmp_path, example):
    rig = under_way(make, example)
    path = record_a_trip(rig, example, tmp_path / "trip.rec")
    assert lost_in_a_copy(rig.controller, Controller(rig.plant)) == []
    ran, alarm = mekik("replay", path, "--json"), rig.alarms()[0]
    assert (ran.status, ran.json["identical"]) == (0, True), ran.json["difference"]
    assert f"{rig.name}.{ran.json['cause']['name']}" == alarm
    assert any(e["time_s"] == 0 and e["text"].startswith(alarm) for e in ran.json["events"])


@pytest.mark.slow
def test_it_has_30_s_before_the_trip_and_exports_signals_and_frames(make, tmp_path):
    slow = {"cycle_ms": 20, "buses.can0.feedback_timeout_ms": 60}
    rig, path = make(Rig, example_plant(slow)), tmp_path / "trip.rec"
    tracing = Tracing(rig)
    rig.do("move_to", position_deg=5)
    rig.wait(37)
    rig.fault("emergency_stop")
    rig.wait(2.5)
    write_recording(tracing.recording(), path)
    log, table = tmp_path / "frames.log", tmp_path / "t.csv"
    assert mekik("replay", path, "--can-log", log, "--csv", table).status == 0
    with can.LogReader(log) as reader:
        messages, rows = list(reader), rows_of(table)
    assert sum(m.arbitration_id == 0x80 for m in messages) == len(rows)
    assert messages[-1].timestamp - messages[0].timestamp == pytest.approx(0.02 * (len(rows) - 1))
    counts = [int.from_bytes(m.data[2:6], "little") for m in messages if m.arbitration_id == 0x181]
    assert counts[-1] == rig.truth("motor_counts")
    assert -35.1 < float(rows[0]["time_s"]) <= -29.98
    assert (float(rows[-1]["time_s"]), rows[-1]["worm1.state"]) == (2, "fault")
    assert float(rows[-1]["worm1.position_deg"]) == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("suffix", [".asc", ".blf"])
def test_the_other_logs_have_the_same_frames(trip, suffix):
    def frames(log):
        assert mekik("replay", trip, "--can-log", log).status == 0
        with can.LogReader(log) as reader:
            return [(message.arbitration_id, message.data) for message in reader]

    assert len(found := frames(trip.with_suffix(suffix))) > 300
    assert found == frames(trip.with_suffix(".log"))


def test_the_first_difference_is_named(trip):
    recording = read_recording(trip)
    recording.plant["machines"]["worm1"]["drive"]["friction_nm"] = 0.02
    write_recording(recording, trip)
    ran = mekik("replay", trip)
    assert ran.status == 1
    assert f"cycle 0, at {-0.008 * recording.cause_cycle:+.3f} s: can0 was sent 201#" in ran.out


def test_a_part_whose_state_has_another_version_is_named(trip):
    recording = read_recording(trip)
    dict(recording.checkpoint[0])["Homing"][-1] += 1
    write_recording(recording, trip)
    ran = mekik("replay", trip)
    assert ran.status == 1
    assert "control code has changed since it was made (Homing has another state now)" in ran.out


def test_state_that_cannot_be_copied_costs_only_the_replay(make, tmp_path):
    rig = under_way(make, "worm_axis")
    tracing, rig.machine.commands.refusal = Tracing(rig), object()
    rig.step()
    rig.machine.commands.refusal = ""
    rig.wait(0.2)
    write_recording(tracing.recording(), path := tmp_path / "odd.rec")
    found = mekik("replay", path, "--json", "--csv", tmp_path / "t.csv").json
    assert "its state could not be recorded" in found["difference"]
    assert float(rows_of(tmp_path / "t.csv")[-1]["worm1.position_deg"]) > 20


@pytest.mark.parametrize(
    ("name", "cause", "end_deg"),
    [("format1.rec", "emergency_stop", 8), ("format1.e580d03.rec", "following_error", 6)],
)
def test_a_recording_of_an_earlier_release_shows_its_trip_and_says_why_it_does_not_replay(
    tmp_path, name, cause, end_deg
):
    table, log = tmp_path / "t.csv", tmp_path / "t.log"
    ran = mekik("replay", DATA / name, "--csv", table, "--can-log", log)
    assert (ran.status, f"worm1.{cause} (simulated)" in ran.out) == (1, True)
    assert re.search(rf"(?s)s  worm1.move_to position_deg=.*\+0.000 s  worm1.{cause}: ", ran.out)
    assert f"worm1.move_to failed: {cause}" in ran.out
    assert "It does not replay: the control code has changed since it was made." in ran.out
    assert float(rows_of(table)[-1]["worm1.position_deg"]) == pytest.approx(end_deg, abs=1)
    assert log.read_text().count(" 080#") == len(read_recording(DATA / name).cycles)


@pytest.mark.slow
def test_it_plots_too(tmp_path):
    assert mekik("replay", DATA / "format1.e580d03.rec", "--plot", tmp_path / "t.svg").status == 1
    drawn = (tmp_path / "t.svg").read_text()
    assert ("worm1.position_deg" in drawn, "worm1.state" in drawn) == (True, True)


def test_bad_recordings_and_flags_are_refused(tmp_path):
    path, whole = tmp_path / "x.rec", RELEASED.read_bytes()
    newer = gzip.compress(msgspec.msgpack.encode({"format": 3}))
    for content, message in ((b"", "no recording"), (whole[:-99], "damaged"), (newer, "format 3")):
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
        made.append(save_recording(recording, tmp_path, f"k{number}", 3.5 * size / 1e6))
    assert save_recording(recording, tmp_path, "k5", 100) is None
    assert set(tmp_path.iterdir()) == {*made[3:], tmp_path / "mine.rec"}


def test_a_scenario_can_be_recorded_also_after_ageing(tmp_path):
    steps = ('call = "worm1.enable"', "age_days = 1", "wait_s = 1", 'call = "worm1.home"')
    (tmp_path / "s.toml").write_text("\n[[step]]\n".join(['example = "worm_axis"', *steps]))
    mekik("simulate", tmp_path / "s.toml", "--record", tmp_path / "s.toml").assert_bad_input(".rec")
    assert mekik("simulate", tmp_path / "s.toml", "--record", tmp_path / "s.rec").status == 0
    assert "worm1.home done" in (ran := mekik("replay", tmp_path / "s.rec")).out
    assert ran.status == 0
