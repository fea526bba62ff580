"""The one part of the manual that is made from files outside the repository."""

from tests.support.paths import ROOT
from tools.manual.pages import pages

PAGE = ROOT / "docs/devices.md"


def test_the_table_of_public_devices_is_what_init_makes_of_their_files(shared):
    files = shared / "devices"
    made = pages(ROOT, files)[PAGE]
    assert PAGE.read_text() == made, "make docs"
    assert [path.name for path in files.glob("*.eds") if f"`{path.name}`" not in made] == []
