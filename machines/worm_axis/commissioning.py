"""What the commissioning tools may do with the worm axis."""

from machines.worm_axis.control import WormAxis
from runtime.machine.commissioning import Commissioning, Trial

_STROKE_DEG = 2.0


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


COMMISSIONING = Commissioning(lambda _: ["max_speed_deg_s", "max_acceleration_deg_s2"], _trials)
