"""A spoilt measurement loads or is refused by name, and is left as it was."""

import pytest

from hmi.cli import backlash
from runtime.base.settings import Attachment
from runtime.motion.pitch_table import read_pitch_table
from tests.support.paths import DATA
from tests.support.properties import (
    efforts,
    for_all,
    refusal_of,
    spoilt_text,
)

MEASUREMENTS = {
    "moves": (DATA / "worm_moves_adjustable.csv").read_text(),
    "counts": (DATA / "worm_rig_counts.csv").read_text(),
    "run": "target_mm,direction,actual_mm\n"
    + "".join(f"{x},{way},{x - way / 100}\n" for way in (1, -1) * 2 for x in (0, 100, 200)),
    "turns": "target_deg,actual_deg\n0,0.01\n90,90.01\n90,90.02\n0,0.02\n",
}


def analyse(path):
    """As `mekik backlash` does. A table that it writes must be one that it reads."""
    (table := path.with_name("table")).unlink(missing_ok=True)
    is_run = b"target" in path.read_bytes()
    backlash.backlash(path, 30, 2**21, table if is_run else None, as_json=True)
    if is_run:
        read_pitch_table(Attachment(path="its table", text=table.read_text()), "mm")


@efforts
@pytest.mark.parametrize("form", MEASUREMENTS)
def test_a_spoilt_measurement_is_analysed_or_refused(effort, tmp_path, form):
    assert not refusal_of(analyse, tmp_path / "m.csv", MEASUREMENTS[form])

    @for_all(8 * effort, spoilt_text(MEASUREMENTS[form]))
    def _(content):
        refusal_of(analyse, tmp_path / "m.csv", content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"requested_deg,actual_deg\n1,{'1' * 100_000}x", "row 2: actual_deg"),
        ("requested_deg,actual_deg\n1e-320,1", "has no moves"),
        ("target_mm,actual_mm\n0,0\n1e-9,0\n1e-9,0\n0,0", "has 1 targets"),
    ],
    ids=["long_cell", "tiny_move", "close_targets"],
)
def test_a_measurement_of_absurd_size_is_refused_at_once(tmp_path, content, message):
    assert message in refusal_of(analyse, tmp_path / "m.csv", content)
