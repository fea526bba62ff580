"""`mekik commission`."""

from hmi.cli.support.options import Json
from hmi.cli.support.plant_file import PlantFile
from hmi.cli.support.procedure import AxisName, MachineName, OnTwin, carry_out
from runtime.commissioning import guided


def commission(
    plant: PlantFile,
    machine: MachineName = None,
    axis: AxisName = None,
    twin: OnTwin = False,
    as_json: Json = False,
) -> None:
    """Check switches, directions and ratios, with a few slow moves. It asks before each."""
    carry_out(guided.check_wiring, plant, machine, axis, twin=twin, as_json=as_json)
