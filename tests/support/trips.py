"""A short run of each example that ends in a trip, and its recording."""

from runtime.records.recording import write_recording
from runtime.twin.tracing import Tracing
from tests.support.rig import Rig, example_plant, mill_plant

_PALLET = {"twin__entry_pallet": True}
TRIPS = {
    "worm_axis": ({}, "move_to", {"position_deg": 150}, "jam"),
    "shuttle": (_PALLET, "store", {}, "power_cut"),
    "shuttle_crank": (_PALLET, "store", {}, "drive_fault"),
    "screw_platform": ({}, "go_to_landing", {"landing": 2}, "emergency_stop"),
    "scissor_lift": ({}, "move_to", {"height_m": 5}, "bus_off"),
    "machining_centre": ({}, "move_to", {"x_mm": 2000, "y_mm": 900}, "y.drive_dead"),
}


def under_way(make, example):
    """Return its rig in the middle of a command."""
    settings, command, arguments, _ = TRIPS[example]
    if example == "machining_centre":
        rig = make(Rig, mill_plant("x y", twin__x__temperature_c=40))
        rig.do("home")
    else:
        rig = make(Rig, example_plant({"cycle_ms": 8}, example, **settings))
    rig.start(command, **arguments)
    rig.wait(1.5)
    return rig


def record_a_trip(rig, example, path):
    tracing = Tracing(rig)
    rig.wait(0.3)
    rig.fault(TRIPS[example][-1])
    rig.until(lambda: rig.machine.chart.state in ("tripping", "fault"))
    rig.wait(0.3)
    write_recording(tracing.recording(), path)
    return path
