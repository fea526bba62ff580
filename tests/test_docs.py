import re
from pathlib import Path

from machines.scissor_lift.flow import MOVE
from machines.screw_platform.trip import TRIP
from machines.shuttle.changeover import CHANGEOVER
from runtime.machine.states import LIFECYCLE
from runtime.statechart import diagram
from tests.cli import mekik

DOCS = Path(__file__).parents[1] / "docs"


def first_block(page, language):
    return re.search(rf"```{language}\n(.*?)\n```", (DOCS / page).read_text(), re.DOTALL)[1]


def test_the_state_diagram_is_the_table():
    assert first_block("architecture.md", "mermaid") == diagram(LIFECYCLE)
    assert first_block("shuttle.md", "mermaid") == diagram(CHANGEOVER)
    assert first_block("screw-platform.md", "mermaid") == diagram(TRIP)
    assert first_block("scissor-lift.md", "mermaid") == diagram(MOVE)


def test_the_plant_file_and_the_scenario_work_as_printed(tmp_path):
    for command, page in (("check", "plant-file.md"), ("simulate", "twin.md")):
        (tmp_path / "file.toml").write_text(first_block(page, "toml"))
        assert mekik(command, tmp_path / "file.toml").status == 0
