"""A signal that the devices cannot give is marked so, and is never 0."""

import csv
from datetime import UTC, datetime

import msgspec
import pytest

from runtime.cycle.controller import Status
from runtime.machine.plant import load_plant
from runtime.records.recording import write_recording
from runtime.records.remaining_life import RemainingLife, wear_values
from runtime.twin.tracing import Tracing
from tests.support.cli import mekik
from tests.support.rig import Rig, without_torque
from tests.support.secured import worm_plant

NOW = datetime.now(UTC)


@pytest.fixture
def rig(make, tmp_path):
    (tmp_path / "plant.toml").write_text(without_torque(worm_plant(), tmp_path))
    return make(Rig, load_plant(tmp_path / "plant.toml"))


def status_of(rig):
    return rig.controller.status()[rig.name]


def test_without_torque_feedback_the_axis_moves_and_lacks_only_its_torque(rig):
    rig.do("move_to", position_deg=7.3)
    assert rig.truth("position_deg") == pytest.approx(7.3, abs=0.002)
    status = status_of(rig)
    assert (status.not_available, status.signals["torque_nm"]) == (("torque_nm",), None)
    assert status.signals["features_off"].startswith("torque signal, stall check")


def test_a_drive_that_is_gone_does_not_make_its_torque_not_available(worm):
    assert (status_of(worm).not_available, worm.signal("features_off")) == ((), "")
    worm.fault("bus_off")
    worm.wait(1)
    assert (status_of(worm).not_available, worm.signal("torque_nm")) == ((), None)


def test_a_status_without_the_mark_has_every_signal_available():
    older = msgspec.msgpack.encode({"type": "Status", "signals": {"a": None}, "alarms": {}})
    assert msgspec.msgpack.decode(older, type=Status).not_available == ()


@pytest.mark.slow
def test_a_recording_has_no_torque_in_its_csv_and_says_why_in_its_plot(rig, tmp_path):
    tracing = Tracing(rig)
    rig.do("move_to", position_deg=3)
    rig.fault("emergency_stop")
    rig.wait(2.5)
    write_recording(tracing.recording(), path := tmp_path / "trip.rec")
    table, plot = tmp_path / "t.csv", tmp_path / "t.svg"
    ran = mekik("replay", path, "--csv", table, "--plot", plot, "--signal", "worm1.torque_nm")
    assert ran.status == 0, ran
    with table.open() as file:
        assert {row["worm1.torque_nm"] for row in csv.DictReader(file)} == {""}
    assert "not available" in plot.read_text()
    assert "ytick" not in plot.read_text()


def test_a_part_that_cannot_be_measured_any_more_has_no_figures_from_old_readings(worm):
    declaration, old = (
        worm.plant.declaration("worm1"),
        RemainingLife("given", "step", 0.5, 1e-8, (1, 2, 3)),
    )
    values = wear_values(
        declaration, {"backlash_deg": None}, {"backlash_deg": old}, ["backlash_deg"]
    )
    assert values.pop("wear.backlash_deg.forecast") == "not_available"
    assert set(values.values()) == {None, "none"}
