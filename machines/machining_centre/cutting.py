"""What milling steel asks of the spindle and the axes. SI units."""

FEED_SHARE, RADIAL_SHARE, AXIAL_SHARE = 0.4, 0.9, 0.55
"""Of the cutting force."""

_STEEL_PA = 2900e6  # the specific cutting force, for a chip of 1 mm


def cutting_power(section: float, feed: float, chip: float) -> float:
    """ap·ae·vf·kc, where kc = 2,900 N/mm² · (hm / 1 mm)^−0.25"""
    return section * feed * _STEEL_PA * float((1000 * chip) ** -0.25)


def cutting_force(power: float, cutting_speed: float) -> float:
    """P / vc, along the cutter's rim."""
    return power / cutting_speed
