"""The settings of the machining centre's twin, and the faults that it can have."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field, create_model

from machines.machining_centre.axes import AxisTable, LinearAxis, ScrewAxis, TiltAxis
from machines.machining_centre.config import MillSettings
from runtime import Settings
from runtime.twin import Twin, TwinSettings


class ScrewTruth(Settings):
    temperature_c: float | None = Field(
        None, ge=0, le=100, description="Sets the whole screw to this temperature, once."
    )
    backlash_mm: float = Field(0.02, ge=0, le=1, description="The nut's lost motion.")
    pitch_error_mm: float = Field(
        0.05, ge=0, le=0.3, description="The pitch error over 300 mm. Class C7 has 0.05."
    )
    force_n: float = Field(
        0, ge=-1e6, le=1e6, description="An external force on the screws, positive forwards."
    )
    start_skew_mm: float = Field(0, ge=-5, le=5, description="A gantry's skew at the start.")


class LinearTruth(ScrewTruth):
    start_mm: float | None = Field(None, description="The start position. Unset: nearest to 0.")


class TiltTruth(ScrewTruth):
    start_deg: float | None = Field(None, description="The start position. Unset: nearest to 0.")


class RotaryTruth(Settings):
    backlash_deg: float = Field(0.003, ge=0, le=0.5, description="The gear's lost motion.")
    pitch_error_deg: float = Field(0.004, ge=0, le=0.1, description="Peak-to-peak pitch error.")
    start_deg: float | None = Field(None, description="The start position. Unset: 0.")


class MillTruth(TwinSettings):
    """A table for each axis comes on top: `x.temperature_c`."""

    heat_scale: float | None = Field(
        None, ge=0, le=10, description="True heat / the model's. Unset: 0.85 to 1.15, by seed."
    )
    convection_scale: float | None = Field(
        None, ge=0.1, le=10, description="True heat loss to the air divided by the model's."
    )
    air_c: float | None = Field(
        None, ge=0, le=50, description="The air's temperature. Unset: the plant's room_c."
    )
    cut_section_mm2: float = Field(
        0, ge=0, le=1e4, description="Depth times width of the cut that the linear axes feed."
    )


def truth_type(machine: MillSettings) -> type[MillTruth]:
    sorts: dict[type, type[Settings]] = {LinearAxis: LinearTruth, TiltAxis: TiltTruth}
    tables = {name: sorts.get(type(axis), RotaryTruth) for name, axis in machine.axes.items()}
    fields: dict[str, Any] = {name: (sort, sort()) for name, sort in tables.items()}
    return create_model("MillTruth", __base__=MillTruth, **fields)


def faults_of(machine: MillSettings) -> dict[str, str]:
    return Twin.faults | {
        "coolant_lost": "No coolant flows, until cleared.",
        "io_silent": "The I/O module's CAN cable is pulled, until cleared.",
        **{
            f"{name}.{fault}": text
            for name, axis in machine.axes.items()
            for fault, text in _axis_faults(axis)
        },
    }


def _axis_faults(axis: AxisTable) -> Iterator[tuple[str, str]]:
    yield "jam", "The load cannot move, until cleared."
    for side in ("", "second_")[: len(axis.drives)]:
        yield f"{side}drive_fault", "The drive faults with overvoltage, and its motor coasts."
        yield f"{side}drive_dead", "The drive has no supply, until cleared."
        yield f"{side}drive_silent", "The drive's CAN cable is pulled, until cleared."
        yield f"{side}binding", "Half of the motor's rated torque goes to friction, until cleared."
    if axis.load_scale:
        yield "scale_frozen", "The scale repeats its last reading, until cleared."
    else:
        yield "home_switch_stuck", "The home switch stays pressed, until cleared."
    if isinstance(axis, ScrewAxis) and axis.temperature_analogue is not None:
        yield "sensor_broken", "The temperature sensor's wire is broken, until cleared."
