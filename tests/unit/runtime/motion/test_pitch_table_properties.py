"""A spoilt pitch table loads or is refused by name, and is left as it was."""

import math

import pytest
from hypothesis import strategies as st

from runtime.base.files import MAX_TOML_BYTES, read_text
from runtime.base.settings import Attachment
from runtime.motion.pitch_table import PitchTable, read_pitch_table
from tests.support.properties import (
    efforts,
    for_all,
    refusal_of,
    spoilt_text,
)

TABLE = "# x\n0 0.001 -0.01\n100 100.004 99.99\n200 200.01 199.995\n300 300.01 299.99\n"


def read_table(path):
    table = read_pitch_table(Attachment(path=str(path), text=read_text(path, MAX_TOML_BYTES)), "mm")
    assert all(map(math.isfinite, table.nominal + table.forward + table.backward))
    table.require_within(float, 3)
    list(table.warnings(0, 300))


@efforts
def test_a_spoilt_pitch_table_is_finite_or_refused(effort, tmp_path):
    assert not refusal_of(read_table, tmp_path / "x.comp", TABLE)

    @for_all(12 * effort, spoilt_text(TABLE))
    def _(content):
        refusal_of(read_table, tmp_path / "x.comp", content)


@efforts
def test_a_pitch_table_reads_back_to_a_nanometre(effort):
    errors = st.tuples(st.floats(-0.2, 0.2), st.floats(-0.2, 0.2))

    @for_all(6 * effort, st.dictionaries(st.integers(-9999, 9999), errors, min_size=2, max_size=8))
    def _(rows):
        columns = list(zip(*((x, *rows[x]) for x in sorted(rows)), strict=True))
        found = read_pitch_table(
            Attachment(path="", text=PitchTable("", "mm", (), *columns).text()), ""
        )
        for read, written in zip(
            (found.nominal, found.forward, found.backward), columns, strict=True
        ):
            assert read == pytest.approx(written, abs=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{'1' * 100_000}x", "which is no number"),
        (TABLE.replace("0.001", "9" * 400), "which is too large"),
    ],
    ids=["long", "huge"],
)
def test_a_pitch_table_with_an_entry_of_absurd_size_is_refused_at_once(tmp_path, content, message):
    assert message in refusal_of(read_table, tmp_path / "x.comp", content)


def test_a_pitch_table_of_one_row_is_refused(tmp_path):
    assert "has 1 rows. Give 2 to" in refusal_of(read_table, tmp_path / "x.comp", "0 0 0\n")
