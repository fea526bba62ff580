"""A spoilt plant file loads or is refused by name, and is left as it was."""

import pytest

from runtime.base.files import read_toml
from runtime.machine.kinds import examples, find_example
from tests.support.properties import (
    TOML_ODD,
    as_toml,
    check_plant,
    efforts,
    for_all,
    refusal_of,
    spoilt_text,
    spoilt_tree,
)


@efforts
@pytest.mark.parametrize("example", examples())
def test_a_plant_file_with_wrong_values_is_checked_or_refused(effort, tmp_path, example):
    @for_all(4 * effort, spoilt_tree(read_toml(find_example(example).plant), TOML_ODD).map(as_toml))
    def _(content):
        refusal_of(check_plant, tmp_path / "plant.toml", content)


@efforts
def test_a_plant_file_with_wrong_text_is_checked_or_refused(effort, tmp_path):
    @for_all(10 * effort, spoilt_text(find_example("worm_axis").plant.read_text()))
    def _(content):
        refusal_of(check_plant, tmp_path / "plant.toml", content)
