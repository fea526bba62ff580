"""Fatigue, friction and backlash. `make accept` prints the manual's figures."""

import pytest

from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


PARTS = ("nut", "bearing", "guide")


def catalogue(loads_n, distances_mm):
    """Return the percent of life that X's parts use, from the mean loads of the catalogues."""
    total_mm = sum(distances_mm)

    def mean(loads, power):
        weighted = (load**power * mm for load, mm in zip(loads, distances_mm, strict=True))
        return (sum(weighted) / total_mm) ** (1 / power)

    on_guides = [(12_000 * 9.81 + load) / 6 for load in loads_n]
    return [
        100 * total_mm / 10 / ((102e3 / mean(loads_n, 3)) ** 3 * 1e6),
        100 * total_mm / 10 / ((4**0.7 * 39e3 / mean(loads_n, 3)) ** 3 * 1e6),
        100 * total_mm / 1e6 / ((65e3 / mean(on_guides, 10 / 3)) ** (10 / 3) * 100),
    ]


def used(mill):
    return [mill.signal(f"x.{part}_life_used_percent") for part in PARTS]


@pytest.mark.parametrize(
    ("forces_n", "seed", "stroke_mm"),
    [
        ([10000.0, 30000.0, 18000.0], 1, 150),
        *accept(
            *((f, n, 300) for f in ([15000.0], [10000.0, 30000.0, 18000.0]) for n in range(1, 7))
        ),
    ],
)
def test_life_is_used_as_the_catalogues_say(make_mill, forces_n, seed, stroke_mm):
    mill = make_mill("x", seed=seed)
    for target in (stroke_mm * 4 / 3, 0):  # from which it learns its friction
        mill.do("move_to", x_mm=target, feed_mm_s=50)
    before, loads_n, distances_mm = used(mill), [], []
    guides_n = mill.twin.friction_scale * 0.005 * 12_000 * 9.81
    for number, force_n in enumerate(forces_n):
        mill.set(x={"force_n": -force_n})
        mill.wait(0.3)
        for target in (mm := stroke_mm - stroke_mm / 3 * number, 0):
            mill.do("move_to", x_mm=target, feed_mm_s=50)
        loads_n += [force_n + guides_n, force_n - guides_n]
        distances_mm += [mm, mm]
    found = [after - first for after, first in zip(used(mill), before, strict=True)]
    expected = catalogue(loads_n, distances_mm)
    off = [f"{p} {f / e - 1:+.2%}" for p, f, e in zip(PARTS, found, expected, strict=True)]
    print(f"\n{forces_n} N: {', '.join(off)}")
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("axis", "backlash_mm", "friction"),
    [
        ("x", 0.05, 1.5),
        ("y", 0.01, 0.8),
        *accept(*((a, b, f) for a in ("x", "y", "z", "z1") for b, f in ((0.02, 0.8), (0.06, 1.2)))),
    ],
)
def test_backlash_and_friction_are_learned_from_ordinary_moves(
    make_mill, axis, backlash_mm, friction
):
    mill = make_mill(
        axis, twin__friction_scale=friction, **{f"twin__{axis}__backlash_mm": backlash_mm}
    )
    assert mill.signal(f"{axis}.backlash_mm") is None
    for target in (200, 20, 260, 60, 240, 10):
        mill.do(f"{axis}.move_to", position_mm=target)
    backlash, percent = (mill.signal(f"{axis}.{n}") for n in ("backlash_mm", "friction_percent"))
    print(f"\n{axis}: backlash {1000 * (backlash - backlash_mm):+.1f} µm, friction {percent:.1f} %")
    assert backlash == pytest.approx(backlash_mm, abs=0.005)
    assert percent == pytest.approx(100 * friction, rel=0.03)
    assert mill.active() == []


@pytest.mark.parametrize(("section_mm2", "learns"), [(150, False), (0, True)])
def test_a_cut_is_not_taken_for_friction(make_mill, section_mm2, learns):
    mill = make_mill("x", twin__cut_section_mm2=section_mm2)
    for target in (40, 0):
        mill.do("move_to", x_mm=target, feed_mm_s=20)
    assert (mill.signal("x.friction_percent") is not None) == learns


def test_wear_warns_at_its_limit_and_survives_a_restart(make_mill):
    mill = make_mill("z1", twin__z1__backlash_mm=0.1)
    for target in (20, 5, 20, 5, 20):
        mill.do("move_to", z1_mm=target)
    life = mill.signal("z1.nut_life_used_percent")
    assert (mill.active(), life > 0) == (["z1.worn"], True)
    saved = mill.learned()
    again = make_mill("z1", stored=saved)
    assert (again.active(), again.signal("z1.nut_life_used_percent")) == (["z1.worn"], life)
