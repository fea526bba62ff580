"""What the commissioning tools may do with the worm axis."""

from collections.abc import Iterator

from machines.worm_axis.config import WormSettings
from machines.worm_axis.control import WormAxis
from runtime.machine import Commissioning, Contact, Trial, named_contacts

_STROKE_DEG = 2.0
_SPEEDS = ("max_speed_deg_s", "max_acceleration_deg_s2")


def _contacts(settings: WormSettings) -> Iterator[Contact]:
    """An endless axis has no limit switches, and one with an absolute reference needs no other."""
    unused = ["limit"] * settings.endless + ["home"] * (settings.homing == "absolute")
    return (c for c in named_contacts(settings) if not any(word in c.key for word in unused))


def _trials(worm: WormAxis) -> list[Trial]:
    backlash = worm.axis.spec.backlash
    assert backlash
    return [
        Trial(
            "",
            worm.axis,
            max(
                _STROKE_DEG, 4 * worm.settings.disagreement_deg
            ),  # so that backlash is a small part
            "towards larger angles",
            "position_deg",
            "gear.upstream_ratio",
            inertia_keys=["drive.inertia_kg_m2"],
            friction_keys=["drive.friction_nm"],
            backlash_key="gear.new_backlash_deg",
            windup=backlash.windup,
        )
    ]


COMMISSIONING = Commissioning(lambda _: _SPEEDS, _trials, _contacts)
