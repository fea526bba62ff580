import re

from tests.support.paths import ROOT
from tools.campaign import excuses


def test_each_excuse_has_a_reason_and_a_hazard_on_the_safety_page():
    page = (ROOT / "docs/explanation/safety.md").read_text()
    hazards = re.findall(r"(?m)^#### (.*)", page)
    assert excuses.load()
    assert [e for e in excuses.load() if e["heading"] not in hazards or not e["reason"]] == []
