"""`mekik identify`."""

from hmi.cli.support.options import Json
from hmi.cli.support.plant_file import PlantFile
from hmi.cli.support.procedure import AxisName, MachineName, OnTwin, carry_out
from runtime.commissioning import identification


def identify(
    plant: PlantFile,
    machine: MachineName = None,
    axis: AxisName = None,
    twin: OnTwin = False,
    as_json: Json = False,
) -> None:
    """Measure inertia, friction and backlash, and print the settings for them."""
    carry_out(identification.identify, plant, machine, axis, twin=twin, as_json=as_json)
