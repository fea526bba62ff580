"""Which troubles the campaign's watch takes for the cause of a finding."""

import fnmatch

from tools.campaign import excuses
from tools.campaign.profiles import PROFILES
from tools.campaign.run import troubles_in
from tools.campaign.watch import Watch


def test_the_safety_concept_names_only_troubles_that_there_are():
    assert len(excuses.rows()) > 5
    for examples, causes, _ in excuses.rows():
        chosen = [name for pattern in examples for name in fnmatch.filter(PROFILES, pattern)]
        names = [name for example in chosen for name in troubles_in(example).names]
        devices = [name.removesuffix("reboot") for name in names if name.endswith(":reboot")]
        names += [device + how for device in devices for how in ("lost", "late", "short")]
        names += [f"{name}:reset" for name in names]
        names += [f"{name}:freed" for name in names if name.endswith("jam")]
        assert [cause for cause in causes if not fnmatch.filter(names, cause)] == []


def test_a_reboot_explains_nothing_after_a_reset(make_worm):
    worm = make_worm()
    watch = Watch(worm, PROFILES["worm_axis"])
    worm.world.change({"worm1.reboot_device": "encoder"}, "test")
    worm.wait(2)
    watch.note("before", "")
    assert worm.finish(worm.send("worm1.reset")).result == "done"
    watch.note("after", "")
    assert [causes for *_, causes in watch.findings] == [{"encoder:reboot"}, set()]


def test_motion_that_is_excused_on_one_axis_hides_none_on_another(make_mill):
    mill = make_mill(cycle_ms=20, enable=False)
    watch = Watch(mill, PROFILES["machining_centre"])
    mill.wait(1.5)
    truth = mill.twin.truth()
    mill.twin.truth = lambda: truth | {"x.position_mm": 1e3, "y.position_mm": 1e3}
    mill.twin.active = {"x.jam"}
    mill.wait(0.1)
    assert [causes for *_, causes in watch.findings] == [{"x.jam"}, set()]


def test_only_what_the_safety_concept_lists_is_excused():
    assert excuses.cause_of("shuttle", "end_stop", {"wheel_slip"}) == "wheel_slip"
    assert not excuses.cause_of("shuttle", "both_clutches_closed", {"wheel_slip"})
    assert not excuses.cause_of("shuttle", "end_stop", {"bus_off"})
