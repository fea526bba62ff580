"""`mekik demo`."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hmi.cli.support.options import HttpPort, OpcUaPort
from hmi.demo import history
from hmi.demo.plant import combine
from hmi.service.launcher import Launch, launch
from runtime.machine.kinds import Example


def demo(
    examples: Annotated[
        list[str] | None, typer.Argument(help="The examples to run. By default, all.")
    ] = None,
    idle: Annotated[bool, typer.Option("--idle", help="Leave the machines at rest.")] = False,
    opcua_port: OpcUaPort = 4840,
    http_port: HttpPort = 8080,
    data_dir: Annotated[
        Path | None, typer.Option(help="The data folder. By default, a temporary one.")
    ] = None,
) -> None:
    """Run the examples on their twins, and work them through a duty cycle."""
    plant, duties = combine(examples or [])
    client = None if idle else partial(_work, duties)
    with tempfile.TemporaryDirectory(prefix="mekik-demo-") as scratch:
        folder, past = data_dir or Path(scratch), partial(history.write_past, plant)
        worn = history.worn(plant)
        what = Launch(worn, "twin", None, folder, opcua_port, http_port)
        raise typer.Exit(launch(replace(what, client=client, prepare=past, open_to_all=True)))


async def _work(duties: Mapping[str, Example], url: str) -> None:
    from hmi.demo.client import work  # asyncua is slow to import, and the start need not wait

    await work(duties, url)
