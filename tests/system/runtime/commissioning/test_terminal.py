"""`mekik commission` at a terminal, against a twin in another process."""

import pytest

from tests.support.cli import mekik
from tests.support.processes import Process
from tests.support.secured import worm_plant


def test_a_person_at_a_terminal_is_led_through_it_in_real_time(tmp_path):
    plant = tmp_path / "plant.toml"
    plant.write_text(worm_plant("as_built.drive.reversed = true\n"))
    with Process(tmp_path, "twin", plant, "--late-tolerance-ms", 5000) as twin:
        twin.expect("Control them")
        with Process(tmp_path, "commission", plant, "--twin") as guide:
            for awaited, flag in (("Operate io.emerg", "--fault"), ("Input 0 went low", "--clear")):
                guide.expect(awaited)
                mekik("twin", plant, flag, "emergency_stop")
            for awaited, answer in (
                ("Operate io.negative", ""),
                ("Operate io.positive", ""),
                ("everybody clear", "y"),
                ("Did worm1 move", "perhaps\nn"),
                ("Move worm1 back", "maybe\nno"),
            ):
                guide.expect(awaited)
                guide.type(answer)
            assert guide.popen.wait(60) == 1
        assert "reversed = true" in guide.log
        assert "Left out: io.negative_limit_input" in guide.log
        truth = mekik("twin", plant, "--truth", "--json").json["truth"]
        assert truth["worm1.position_deg"] == pytest.approx(-2, abs=0.07)
        assert twin.stop() == 0, twin.log
