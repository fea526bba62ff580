"""What a machine takes from the database, and gives to it."""

import contextlib
import sqlite3

import pytest

from runtime.cycle.controller import Inputs
from runtime.machine.messages import Learned
from runtime.records.opening import open_folder
from tests.support.paths import DATA


def test_a_machine_takes_up_what_a_database_of_format_1_has_learned(tmp_path, make_worm):
    with contextlib.closing(sqlite3.connect(tmp_path / "mekik.db")) as connection:
        connection.executescript((DATA / "format1.sql").read_text())
    worm = make_worm(stored=open_folder(tmp_path, simulated=True)[1])
    assert worm.signal("backlash_deg") == pytest.approx(0.079, abs=0.003)
    assert worm.signal("operating_time_s") > 3e6


def test_a_machine_tells_all_it_has_learned_again_after_a_storage_fault(worm):
    inputs = Inputs({"can0": []}, 0.004, storage_fault="a new one is begun")
    told = [e for e in worm.controller.step(inputs).events if isinstance(e, Learned)]
    assert {learned.identity: learned.values for learned in told} == worm.machine.memory.export()
