"""The unit codes of CiA 402."""

import pytest

from runtime.fieldbus import objects, units


@pytest.mark.parametrize(
    ("word", "entry", "counts"),
    [
        (0x00B4_4700, objects.VELOCITY_UNIT, 60),  # rpm
        (0xFDB4_4700, objects.VELOCITY_UNIT, 0.06),
        (0x0041_0300, objects.VELOCITY_UNIT, 10),  # degrees a second
        (0x00B5_0300, objects.VELOCITY_UNIT, 1),
        (0x00C0_0300, objects.ACCELERATION_UNIT, 60),  # rpm a second
        (0x01B4_5700, objects.ACCELERATION_UNIT, 36_000),  # tens of turns a second squared
    ],
)
def test_a_unit_is_decoded_into_counts(word, entry, counts):
    assert units.told_unit({entry: word}, entry, 3600) == pytest.approx(counts)
