"""Runs the command line in this process, through its real entry point."""

import contextlib
import functools
import io
import json
import sys
import tomllib
from dataclasses import dataclass
from unittest import mock

import typer.main

from hmi.cli.main import main

# typer builds the commands from their signatures at each call, which takes longer than most do.
_built_once = functools.cache(typer.main.get_command)


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def assert_bad_input(self, *parts):
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        for part in parts:
            assert part in self.err


def mekik(*arguments, typed=""):
    out, err = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO()
    status = 0
    with (
        mock.patch.object(sys, "argv", ["mekik", *map(str, arguments)]),
        mock.patch.object(typer.main, "get_command", _built_once),
        mock.patch.object(sys, "stdin", io.StringIO(typed)),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as ending:
            status = int(ending.code or 0)
    out.seek(0)
    return Ran(status, out.read(), err.getvalue())


def init_with_files(folder, example="worm_axis", **files):
    """Run `mekik init --eds` with made-up device files, each by its device's key."""
    for key, file in files.items():
        (folder / f"{key} ü.eds").write_text(file["text"])
    return mekik("init", example, *(f"--eds={key}={folder / key} ü.eds" for key in files))


def machine_of(printed):
    (machine,) = tomllib.loads(printed.out)["machines"].values()
    return machine
