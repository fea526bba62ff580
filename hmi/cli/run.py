"""`mekik run`."""

from pathlib import Path
from typing import Annotated

import typer

from hmi.cli.support.options import HttpPort, OpcUaPort
from hmi.cli.support.plant_file import PlantFile, load_checked
from hmi.service.launcher import Launch, launch
from runtime.process.buses import served_twin
from runtime.twin.address import TwinAddress


def run(
    plant: PlantFile,
    twin: Annotated[
        bool,
        typer.Option("--twin", help="Use simulated devices: those of `mekik twin`, if it runs."),
    ] = False,
    opcua_port: OpcUaPort = 4840,
    http_port: HttpPort = 8080,
    https_port: Annotated[
        int, typer.Option(min=0, max=65535, help="The panel's HTTPS port, if panel.listen is set.")
    ] = 8443,
    data_dir: Annotated[
        Path | None,
        typer.Option(
            help="The data folder. By default PLANT-data beside the plant file, or PLANT-twin-data."
        ),
    ] = None,
) -> None:
    """Run a plant."""
    loaded, address = load_checked(plant), TwinAddress.of(plant) if twin else None
    served = twin and served_twin(plant, loaded)
    what = Launch(
        loaded,
        "served_twin" if served else "twin" if twin else "real",
        address,
        data_dir or plant.with_name(f"{plant.stem}{'-twin' * twin}-data"),
        opcua_port,
        http_port,
        https_port,
    )
    raise typer.Exit(launch(what))
