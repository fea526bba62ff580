"""The units, and what mekik tells its service manager."""

import shutil
import socket
import subprocess

import pytest

from tests.support.cli import mekik
from tests.support.paths import ROOT
from tests.support.processes import FREE_PORTS, MEKIK, PATIENCE_S, Process
from tests.support.secured import light_plant


@pytest.fixture
def manager():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("")  # a free abstract name
        yield listener


def hear(manager, seconds):
    manager.settimeout(seconds)
    try:
        return manager.recv(4096).decode()
    except TimeoutError:
        return None


def test_systemd_accepts_the_units_without_a_remark(tmp_path):
    if not (shutil.which("systemd-analyze") and shutil.which("ip")):
        pytest.skip("systemd-analyze or ip is not on the PATH")
    for unit in (ROOT / "deploy/systemd").glob("*.service"):  # it wants the program to be there
        text = unit.read_text().replace("/opt/mekik/current/bin/mekik", MEKIK)
        text = text.replace("/usr/local/libexec/mekik", str(ROOT / "deploy"))
        (tmp_path / unit.name).write_text(text)
    units = (tmp_path / name for name in ("mekik.service", "mekik-can@can0.service"))
    ran = subprocess.run(["systemd-analyze", "verify", *units], capture_output=True, text=True)
    assert (ran.returncode, [line for line in ran.stderr.split("\n") if "mekik" in line]) == (0, [])


def test_the_watchdog_is_fed_only_while_the_cycle_runs(tmp_path, manager):
    (plant := tmp_path / "plant.toml").write_text(light_plant())
    address = "@" + manager.getsockname()[1:].decode()
    environment = {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "400000"}
    with Process(tmp_path, "run", plant, "--twin", *FREE_PORTS, journal=True, **environment) as run:
        while (message := hear(manager, PATIENCE_S)) == "WATCHDOG=1":
            pass
        assert message == "READY=1\nSTATUS=Running worm1"
        assert run.metrics()["mekik_cycles_total", "worm1"] > 0
        with run.hung("service"):
            assert [hear(manager, PATIENCE_S) for _ in range(15)] == ["WATCHDOG=1"] * 15
        with run.hung("control"):
            assert None in (hear(manager, 1) for _ in range(20))
        assert hear(manager, PATIENCE_S) == "WATCHDOG=1"
        mekik("twin", plant, "--fault", "emergency_stop")
        run.expect(r"(?m)^<3>worm1.emergency_stop: the emergency-stop chain is open$")
        run.popen.terminate()
        while (message := hear(manager, PATIENCE_S)) == "WATCHDOG=1":
            pass
        assert (message, run.popen.wait(PATIENCE_S)) == ("STOPPING=1", 0)


def test_a_missing_can_interface_is_bad_input_and_the_start_is_never_ready(tmp_path, manager):
    (plant := tmp_path / "plant.toml").write_text(
        light_plant().replace('channel = "can0"', 'channel = "mekik-absent"')
    )
    environment = {"NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode(), "WATCHDOG_USEC": "9"}
    with Process(tmp_path, "run", plant, *FREE_PORTS, journal=True, **environment) as run:
        assert run.popen.wait(PATIENCE_S) == 2
    assert run.log.startswith(f"<3>{plant}: buses.can0: cannot open socketcan channel mekik-absent")
    assert run.log.count("\n") == 1, run.log
    assert [hear(manager, 0.1), hear(manager, 0.1)] == ["STOPPING=1", None]
