"""The commands that the kinds' designs are tried with."""

from tests.support.cli import mekik


def size(what, given):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
    return mekik("size", what, "--json", *flags).json


def check_changed(example, old, new, folder):
    """Run `mekik check` on an example in which some text is replaced."""
    text, path = mekik("init", example).out, folder / "plant.toml"
    assert old in text
    path.write_text(text.replace(old, new))
    return mekik("check", path)
