"""`mekik describe --tags`."""

from tests.support.cli import mekik

TARGET = "worm1.commands.move_to.position_deg"


def test_the_tag_list_has_a_line_for_an_argument_and_a_wrong_source_is_named(tmp_path):
    mekik("describe", tmp_path / "none.toml", "--tags").assert_bad_input("cannot be read")
    mekik("describe", "wormaxis", "--tags").assert_bad_input("Did you mean worm_axis?")
    lines = mekik("describe", "worm_axis", "--tags").out.splitlines()
    assert lines[0] == "name,node_id,data_type,access,unit,low,high,history,description"
    start = f"{TARGET},ns=2;s={TARGET},Double,read_write,°,-170.0,170.0,0,"
    assert sum(line.startswith(start) for line in lines) == 1
