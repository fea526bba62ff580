"""The reference page for the `mekik` command."""

from collections.abc import Iterator
from typing import Any

import typer

from hmi.cli.main import app
from hmi.console import format_value
from tools.manual.markdown import page, table


def reference() -> str:
    return page(
        "The `mekik` command",
        "This page lists every command, with its arguments and flags. `mekik COMMAND --help` "
        "prints the same texts. The exit status is 0 on success, 1 if a check has failed, and 2 "
        "if the input is wrong.",
        *_commands("mekik", typer.main.get_command(app)),
    )


def _commands(name: str, command: Any) -> Iterator[str]:
    if inner := getattr(command, "commands", None):
        for word, subcommand in inner.items():
            yield from _commands(f"{name} {word}", subcommand)
        return
    yield f"## `{name}`\n\n{' '.join(command.help.split())}"
    if rows := [*map(_row, command.params)]:
        yield table(["Takes", "Default", "Text"], rows)


def _row(parameter: Any) -> tuple[str, str, str]:
    is_option = parameter.param_type_name == "option"
    name = ", ".join(parameter.opts) if is_option else parameter.name.upper()
    unset = parameter.default is None or parameter.default is False
    default = "required" if parameter.required else "" if unset else format_value(parameter.default)
    return name, default, parameter.help or ""
