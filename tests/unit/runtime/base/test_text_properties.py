"""Text and columns of numbers read back as they were written."""

from hypothesis import strategies as st

from runtime.base.columns import read_columns
from runtime.base.files import MAX_TOML_BYTES, read_text
from tests.support.properties import (
    TEXT,
    efforts,
    for_all,
)


@efforts
def test_text_reads_back_equal_in_each_encoding_and_line_end(effort, tmp_path):
    encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"])

    @for_all(6 * effort, TEXT, encodings, st.sampled_from(["\n", "\r\n", "\r"]))
    def _(text, encoding, end):
        (tmp_path / "text").write_text(f"a\n{text}", encoding, newline=end)
        assert read_text(tmp_path / "text", MAX_TOML_BYTES) == f"a\n{text}"


@efforts
def test_columns_read_back_equal_in_each_dialect(effort, tmp_path):
    rows = st.tuples(st.floats(-1e11, 1e11), st.integers(-(10**11), 10**11))
    dialects = st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " ."])

    @for_all(8 * effort, st.lists(rows, max_size=6), dialects)
    def _(rows, dialect):
        lines = [dialect[0].join(map(str, row)) for row in [("a_deg", "b_counts"), *rows]]
        (tmp_path / "m.csv").write_text("\n".join(lines).replace(".", dialect[1]))
        found = read_columns(tmp_path / "m.csv", [("a_deg", "b_counts")]).values
        assert list(zip(*found.values(), strict=True)) == rows


def test_empty_rows_comments_and_a_repeated_header_are_passed_over(tmp_path):
    (tmp_path / "m.csv").write_text("a_deg,b_counts\n1,2\n,\n# again\na_deg,b_counts\n3,4\n")
    found = read_columns(tmp_path / "m.csv", [("a_deg", "b_counts")]).values
    assert list(zip(*found.values(), strict=True)) == [(1, 2), (3, 4)]
