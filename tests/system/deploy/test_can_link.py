"""The CAN link's unit, whose commands are run here against a stand-in for `ip`."""

import contextlib
import os
import re
import subprocess
import time

import pytest

from tests.support.paths import ROOT

IP = """#!/bin/sh
cd "$(dirname "$0")"
echo "$*" >>calls
case "$DRIVER $*" in
    gs_usb*restart-ms*) echo "RTNETLINK answers: Operation not supported" >&2; exit 2 ;;
    *"bitrate 7"*) echo "RTNETLINK answers: Invalid argument" >&2; exit 2 ;;
    *show*)
        echo "3: can0: <NOARP,UP,LOWER_UP,ECHO> mtu 16 qdisc pfifo_fast state UP mode DEFAULT"
        echo "    can state $(cat state) restart-ms 0"
        if [ "$DRIVER" = restarting ]; then echo ERROR-ACTIVE >state; fi ;;
    *" down") echo STOPPED >state ;;
    *" up") echo ERROR-ACTIVE >state ;;
esac
"""


class Unit:
    def __init__(self, folder, driver, **variables):
        (folder / "ip").write_text(IP)
        (folder / "ip").chmod(0o755)
        self.state, self._calls = folder / "state", folder / "calls"
        text = (ROOT / "deploy/systemd/mekik-can@.service").read_text()
        text = text.replace("/usr/local/libexec/mekik", str(ROOT / "deploy")).replace("%i", "can0")
        own = dict(re.findall(r"(\w+)=(\d+)", re.search("(?m)^Environment=(.*)", text)[1]))
        self._environment = own | variables
        self._environment |= {"PATH": f"{folder}:{os.environ['PATH']}", "DRIVER": driver}
        self._commands = re.findall("(?m)^ExecStart(?:Pre)?=(.*)", text)

    @contextlib.contextmanager
    def started(self):
        for command in self._commands[:-1]:
            subprocess.run(["sh", "-c", command], env=self._environment, check=True)
        last = ["sh", "-c", f"exec {self._commands[-1]}"]
        with subprocess.Popen(last, env=self._environment) as main:
            try:
                yield main
            finally:
                main.terminate()

    def calls(self, word):
        return [line for line in self._calls.read_text().splitlines() if word in line]

    def wait_for(self, word, times):
        deadline = time.monotonic() + 10
        while len(self.calls(word)) < times:
            assert time.monotonic() < deadline, self.calls("")
            time.sleep(0.02)


@pytest.mark.parametrize("restart_ms", ["100", "0"])
def test_the_link_comes_up_on_a_driver_that_refuses_restart_ms(tmp_path, restart_ms):
    unit = Unit(tmp_path, "gs_usb", BITRATE="250000", TXQUEUELEN="20", RESTART_MS=restart_ms)
    with unit.started():
        assert "link set dev can0 type can bitrate 250000" in unit.calls("set")
        assert unit.calls("set")[-1] == "link set dev can0 txqueuelen 20 up"


def test_a_link_that_stays_bus_off_is_taken_down_and_up(tmp_path):
    unit = Unit(tmp_path, "gs_usb")
    with unit.started():
        before = len(unit.calls("set"))
        unit.state.write_text("BUS-OFF")
        unit.wait_for("show", 5)
        assert unit.calls("set")[before:] == ["link set dev can0 down", "link set dev can0 up"]


def test_a_driver_that_restarts_by_itself_is_left_to_it(tmp_path):
    unit = Unit(tmp_path, "restarting", RESTART_MS="50")
    with unit.started():
        assert unit.calls("restart-ms") == ["link set dev can0 type can restart-ms 50"]
        before = unit.calls("set")
        unit.state.write_text("BUS-OFF")
        unit.wait_for("show", 4)
        assert unit.calls("set") == before


def test_with_restart_ms_of_zero_nothing_restarts_the_link(tmp_path):
    with Unit(tmp_path, "gs_usb", RESTART_MS="0").started() as main:
        assert main.wait(10) == 0


@pytest.mark.parametrize("variable", [{"BITRATE": "7"}, {"RESTART_MS": "1s"}])
def test_a_bad_variable_fails_the_unit(tmp_path, variable):
    unit = Unit(tmp_path, "gs_usb", **variable)
    with pytest.raises(subprocess.CalledProcessError, match="status 2"), unit.started():
        pass
