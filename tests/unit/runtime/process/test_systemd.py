"""Telling the service manager."""

import os
import socket

from runtime.process.systemd import Manager


def test_a_full_or_missing_socket_never_holds_the_cycle_up(tmp_path):
    path = str(tmp_path / "notify")
    Manager(path).notify("lost")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(path)
        for number in range(2000):
            Manager(path).notify(str(number))
        assert listener.recv(9) == b"0"


def test_a_watchdog_that_is_another_processes_is_left_alone(monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "5000000")
    for pid, watchdog_s in ((os.getpid(), 5), (1, 0)):
        monkeypatch.setenv("WATCHDOG_PID", str(pid))
        assert Manager.from_environment().watchdog_s == watchdog_s
