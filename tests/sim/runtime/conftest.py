import pytest

from tests.support.rig import Lift, Mill, Shuttle, Worm


@pytest.fixture
def make_example(make):
    """Builds the rig of any example. Of the mill's axes it keeps one, unless `only` is given."""

    def build(example, **settings):
        if example == "worm_axis":
            return make(Worm, **settings)
        if example == "machining_centre":
            return make(Mill, **{"only": "x"} | settings)
        return make(Shuttle if "shuttle" in example else Lift, example, **settings)

    return build
