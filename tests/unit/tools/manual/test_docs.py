"""The manual is complete and current, and its examples do what it says."""

import re
import tomllib
from functools import cache

import pytest

from runtime.base.settings import flatten
from runtime.machine.plant import override, parse_plant
from runtime.twin.scenario import load_scenario
from runtime.twin.world import World
from tests.support.cli import mekik
from tests.support.paths import ROOT
from tools.manual.pages import pages

DOCS = ROOT / "docs"
PAGES = set(DOCS.rglob("*.md"))
FENCED = re.compile(r"(?ms)^```(\w*)\n(.*?)^```")


def blocks(page, language):
    found = FENCED.findall((DOCS / page).read_text())
    return [text for its_language, text in found if its_language == language]


def prose(path):
    return FENCED.sub("", path.read_text())


def links(path):
    """Yield the file and the anchor of each link that stays in the repository."""
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(path)):
        yield (path.parent / target).resolve() if target else path, anchor


@cache
def anchors(path):
    headings = re.findall(r"(?m)^#+ (.*)", prose(path).lower())
    return {re.sub(r"[^\w-]", "", heading.replace(" ", "-")) for heading in headings}


def assert_prints(ran, status, printed):
    assert ran.status == status, ran
    assert " ".join(printed.split()) in " ".join((ran.out + ran.err).split())


SCENARIOS = [
    pytest.param(text, id=page.stem)
    for page in sorted(PAGES)
    for text in blocks(page, "toml")
    if text.startswith("example =")
]


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes a file into the current folder, which is an empty one."""
    monkeypatch.chdir(tmp_path)
    return lambda name, text: (tmp_path / name).write_text(text)


def test_no_generated_page_or_diagram_is_stale():
    made = pages(ROOT)
    assert [path.name for path, text in made.items() if path.read_text() != text] == [], "make docs"
    for text in made.values():
        assert text.count("```mermaid") == text.count("-->\n```mermaid")


def test_the_index_lists_every_page():
    index = DOCS / "index.md"
    assert PAGES - {target for target, _ in links(index)} == {index}


def test_every_link_leads_somewhere():
    broken = [
        f"{page.relative_to(ROOT)}: {target.name}#{anchor}"
        for page in (ROOT / "README.md", ROOT / "CONTRIBUTING.md", *PAGES)
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_smallest_plant_file_and_a_wrong_one_give_what_is_printed(save):
    (plant,), (fine, wrong) = (blocks("how-to/plant-file.md", sort) for sort in ("toml", "text"))
    save("plant.toml", plant)
    assert_prints(mekik("check", "plant.toml"), 0, fine)
    save("plant.toml", plant + "max_deg = -200\n")
    assert_prints(mekik("check", "plant.toml"), 2, wrong)


def test_the_scenario_passes_as_printed(save):
    save("jam.toml", blocks("how-to/twin.md", "toml")[0])
    assert_prints(mekik("simulate", "jam.toml"), 0, blocks("how-to/twin.md", "text")[0])


@pytest.mark.parametrize("text", SCENARIOS)
def test_a_printed_scenario_names_only_what_exists(save, text, tmp_path):
    save("scenario.toml", text)
    assert len(load_scenario(tmp_path / "scenario.toml").steps) == text.count("[[step]]")


@pytest.mark.accept
@pytest.mark.parametrize("text", SCENARIOS)
def test_a_printed_scenario_runs_without_a_violation_or_an_unmet_expectation(save, text):
    save("scenario.toml", text)
    assert_prints(mekik("simulate", "scenario.toml"), 0, "Passed")


@pytest.mark.parametrize("page", ["how-to/twin.md", "reference/twin-faults.md"])
def test_a_twin_takes_each_printed_table(page):
    smallest = tomllib.loads(blocks("how-to/plant-file.md", "toml")[0])
    tables = [text for text in blocks(page, "toml") if text.startswith("[machines.worm1.twin]")]
    assert tables
    for table in tables:
        document = override(smallest, flatten(tomllib.loads(table)), page)
        World(parse_plant(document, page))  # either raises on a wrong key


def test_the_tutorial_finds_and_mends_its_planted_mistakes(save):
    page = "tutorials/commissioning-a-twin.md"
    (mistakes, move), (switches, encoder, clean, passed) = (
        blocks(page, sort) for sort in ("toml", "text")
    )
    plant = mekik("init", "worm_axis").out + mistakes
    save("plant.toml", plant)
    save("move.toml", move)
    assert_prints(mekik("simulate", "move.toml"), 1, "worm1.encoders_disagree")
    assert_prints(mekik("commission", "plant.toml", "--twin"), 1, switches)

    plant = plant.replace("\nnegative_limit_input = 1", "\nnegative_limit_input = 2")
    plant = plant.replace("\npositive_limit_input = 2", "\npositive_limit_input = 1")
    save("plant.toml", plant)
    assert_prints(mekik("commission", "plant.toml", "--twin"), 1, encoder)

    save("plant.toml", plant.replace("worm1.encoder]", "worm1.encoder]\nreversed = true"))
    assert_prints(mekik("commission", "plant.toml", "--twin"), 0, clean)
    assert_prints(mekik("simulate", "move.toml"), 0, passed)
