import re

import pytest

from tests.support.cli import mekik
from tests.support.paths import ROOT
from tools.manual.pages import pages

DOCS = ROOT / "docs"


def first_block(page, language):
    return re.search(rf"```{language}\n(.*?)\n```", (DOCS / page).read_text(), re.DOTALL)[1]


def test_no_generated_page_or_diagram_is_stale():
    made = pages(ROOT)
    assert [path.name for path, text in made.items() if path.read_text() != text] == [], "make docs"
    assert set(made) == set(DOCS.rglob("*.md"))
    for text in made.values():
        assert text.count("```mermaid") == text.count("-->\n```mermaid")


def test_every_link_leads_somewhere():
    for page in (ROOT / "README.md", *DOCS.rglob("*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
                assert anchor in (re.sub(r"[^\w-]", "", h.replace(" ", "-")) for h in headings), (
                    page
                )


@pytest.mark.parametrize(
    ("command", "page"), [("check", "how-to/plant-file.md"), ("simulate", "how-to/twin.md")]
)
def test_the_plant_file_and_the_scenario_work_as_printed(tmp_path, command, page):
    (tmp_path / "file.toml").write_text(first_block(page, "toml"))
    assert mekik(command, tmp_path / "file.toml").status == 0
