"""Each language has every text."""

import json
import re

import pytest

from runtime.machine.units import SYMBOLS
from tests.support import spoken

ENGLISH, TURKISH = (
    json.loads((spoken.STATIC / f"texts/{code}.json").read_text()) for code in ("en", "tr")
)
KEYS = {key.replace("{*}", "{}") for key in TURKISH["sentences"]}
WITH_VALUES = "|".join(re.escape(key).replace(r"\{\}", r"\S+") for key in KEYS if "{}" in key)
JOINED = {
    ". The drive reports that it limits or ignores it",
    "lane full{}",
    "{} is {}; wait until it is at rest",
}  # of pieces with their own entries


@pytest.fixture(scope="module")
def declared():
    return spoken.declared()


def is_translated(text):
    def has(piece):
        return piece in KEYS or re.fullmatch(WITH_VALUES, piece)

    sentences = re.split(r"(?<=\.) (?=[A-Z])", text)
    return has(text) or all(has(s) or all(map(has, filter(None, s.split("; ")))) for s in sentences)


def test_both_languages_have_each_of_the_panels_own_texts_with_the_same_values():
    code = "".join(path.read_text() for path in spoken.STATIC.rglob("*.js"))
    assert set(re.findall(r'\bt\(\s*"(\w+)"', code)) <= set(ENGLISH["panel"])
    for section in ("panel", "units"):
        english, turkish = (
            {key: sorted(re.findall(r"\{\d\}", text)) for key, text in texts[section].items()}
            for texts in (ENGLISH, TURKISH)
        )
        assert english == turkish


def test_turkish_has_every_declared_name(declared):
    endings = sorted([*SYMBOLS, *TURKISH["units"]], key=len, reverse=True)
    words = {word for name in declared[0] for word in name.split(".")}
    stems = {re.sub(rf"({'|'.join(endings)}|_\d+)$", "", word) for word in words}
    assert {stem for stem in stems if len(stem) > 2} - set(TURKISH["names"]) == set()


def test_turkish_has_every_declared_sentence_and_every_reason_that_control_gives(declared):
    assert len(messages := spoken.messages()) > 100
    assert [text for text in (declared[1] | messages) - JOINED if not is_translated(text)] == []


@pytest.mark.parametrize("texts", [ENGLISH, TURKISH])
def test_a_translation_uses_only_values_that_its_sentence_has(texts):
    for key, text in texts["sentences"].items():
        assert all(int(n) <= key.count("{") for n in re.findall(r"\{(\d)\}", text)), key
