"""node-opcua against `mekik run`. tests/scada/scada.js is the client, and this is the plant."""

import contextlib
import json
import os
import subprocess

import pytest

from tests.support.processes import PASSWORD, PATIENCE_S, rows
from tests.support.secured import Secured, light_plant, shuttle_tables, worm_plant


class Scada(subprocess.Popen):
    def __init__(self, script, url, folder):
        super().__init__(
            ["node", script, url, folder, "operator"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            env=os.environ | {"PASSWORD": PASSWORD},
        )

    def tells(self, step):
        noise = ""
        for line in self.stdout:
            if line.startswith("@"):
                told = json.loads(line[1:])
                assert told["step"] == step
                return told.get("found")
            noise += line
        pytest.fail(f"It ended before {step}: {noise}")

    def go_on(self):
        print(file=self.stdin, flush=True)


def test_node_opcua_does_a_scadas_work_and_carries_on_after_a_restart(npm_packages, tmp_path):
    text = worm_plant(shuttle_tables(), cycle_ms=8)
    with contextlib.ExitStack() as stack:
        runtime = stack.enter_context(Secured(tmp_path, text))
        scada = stack.enter_context(
            Scada(npm_packages.parent / "scada.js", runtime.url, tmp_path / "pki")
        )
        stack.callback(scada.kill)

        assert "BadCertificateUntrusted" in scada.tells("untrusted")
        (rejected,) = runtime.mekik("trust", "--json").json["rejected"]
        runtime.mekik("trust", "accept", rejected["thumbprint"])
        scada.go_on()
        assert scada.tells("encrypted") == "SignAndEncrypt"
        assert scada.tells("machines") == {"worm1": "worm_axis", "shuttle1": "shuttle"}

        assert scada.tells("move") == "done"
        assert runtime.twin()["worm1.position_deg"] == pytest.approx(7.3, abs=0.002)
        scada.go_on()
        assert scada.tells("store") == ["done", 1]
        assert runtime.twin()["shuttle1.pallet_count"] == 1
        scada.go_on()

        scada.tells("watching")
        runtime.twin(fault="worm1.emergency_stop")
        scada.go_on()
        assert scada.tells("alarm") == ["Good", "worm1", True]
        for name, sort, query in (
            ("battery_percent", "Double", "samples WHERE signal"),
            ("lift_clutch.engagements", "Int32", "readings WHERE part"),
        ):
            first = scada.tells(f"shuttle1.{name}")[0]
            assert first == [
                sort,
                rows(runtime.folder, f"SELECT value FROM {query} = '{name}'")[0][0],
            ]

        scada.tells("restart")
        assert runtime.stop() == 0
        ports = "--opcua-port", runtime.port, "--http-port", 0
        runtime = stack.enter_context(Secured(tmp_path, light_plant(), ports))
        scada.go_on()
        assert scada.tells("again") == "done"
        assert runtime.twin()["worm1.position_deg"] == pytest.approx(-3, abs=0.002)
        scada.go_on()
        assert scada.wait(PATIENCE_S) == 0
