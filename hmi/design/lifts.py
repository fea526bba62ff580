"""The power screw and the scissor lift."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from hmi.charts import Chart, Line, Style, line, over_time
from hmi.design.report import Report, Table
from machines.mechanics.friction import GRAVITY
from machines.scissor_lift.frame import Frame
from machines.scissor_lift.sizing import Duty, lightest, size_scissor
from machines.screw_platform.config import Screw
from machines.screw_platform.sizing import size_screw, sweep
from runtime.base.errors import InputError
from runtime.base.settings import validate_flags

_SCREW, _FRAME, _DUTY = Screw.model_validate({}), Frame.model_validate({}), Duty.model_validate({})
_SWEPT = {
    "raise_torque_nm": "raise torque (Nm)",
    "efficiency": "efficiency",
    "von_mises_mpa": "von Mises (MPa)",
}


def screw(
    load_n: float = 5690,
    major_diameter_mm: float = _SCREW.major_diameter_mm,
    root_diameter_mm: Annotated[
        float | None, "By default the major diameter less one pitch."
    ] = None,
    pitch_mm: float = _SCREW.pitch_mm,
    starts: int = _SCREW.starts,
    friction: Annotated[float, "The thread's friction coefficient."] = _SCREW.friction,
    collar_friction: float = _SCREW.collar_friction,
    collar_diameter_mm: float = _SCREW.collar_diameter_mm,
    flank_angle_deg: Annotated[float, "0 is a square thread."] = _SCREW.flank_angle_deg,
    length_mm: Annotated[
        float, "The screw's length, for buckling and critical speed."
    ] = _SCREW.length_mm,
    nut_length_mm: float = _SCREW.nut_length_mm,
    speed_m_s: float = 0.15,
) -> Report:
    """A power screw's torques, stresses and limits, beside other diameters and pitches."""
    for flag, value, most in (("--load-n", load_n, 1e8), ("--speed-m-s", speed_m_s, 10)):
        if not 0 < value <= most:
            raise InputError(f"{flag} is {value:g}. Give more than 0, up to {most:g}.")
    design = validate_flags(
        Screw,
        major_diameter_mm=major_diameter_mm,
        pitch_mm=pitch_mm,
        root_diameter_mm=major_diameter_mm - pitch_mm
        if root_diameter_mm is None
        else root_diameter_mm,
        starts=starts,
        friction=friction,
        collar_friction=collar_friction,
        collar_diameter_mm=collar_diameter_mm,
        flank_angle_deg=flank_angle_deg,
        length_mm=length_mm,
        nut_length_mm=nut_length_mm,
    )
    results, others = size_screw(design, load_n, speed_m_s), sweep(design, load_n, speed_m_s)
    table = Table("Other sizes", list(others[0]), [list(row.values()) for row in others])
    charts = [_sweep_chart(others, key, label) for key, label in _SWEPT.items()]
    return Report("Power screw", {**results, "sweep": others}, charts, [table])


def _sweep_chart(rows: Sequence[Mapping[str, float]], key: str, label: str) -> Chart:
    def through(name: str, chosen: Sequence[Mapping[str, float]], style: Style = "solid") -> Line:
        return line(name, (r["major_diameter_mm"] for r in chosen), (r[key] for r in chosen), style)

    lines = [
        through(f"pitch {pitch:g} mm", [row for row in rows if row["pitch_mm"] == pitch])
        for pitch in sorted({row["pitch_mm"] for row in rows})
    ]
    locking = through("self-locking", [row for row in rows if row["self_locking"]], "points")
    return Chart("major diameter (mm)", label, [*lines, locking])


def scissor(
    height_m: Annotated[float, "The platform's top height."] = _FRAME.height_m,
    length_m: Annotated[float, "The platform's length."] = _FRAME.length_m,
    load_kg: Annotated[float, "The load on the arms, with the platform."] = _DUTY.load_kg,
    load_n: Annotated[float | None, "The load as a force, instead of a mass."] = None,
    stages: Annotated[int | None, "By default the fewest that will do."] = None,
    pin_offset: Annotated[float, "The cylinder pins' offset, in arm lengths."] = _FRAME.pin_offset,
    section_height_mm: Annotated[float | None, "By default a standard section that holds."] = None,
    section_width_mm: Annotated[float | None, "By default half the section's height."] = None,
    section_wall_mm: float | None = None,
    density_kg_m3: float = _FRAME.density_kg_m3,
    yield_mpa: float = _FRAME.yield_mpa,
    safety_factor: float = _FRAME.safety_factor,
    cylinder_speed_m_s: float = _DUTY.cylinder_speed_m_s,
    ramp_s: Annotated[float, "The time to reach the cylinder's speed."] = _DUTY.ramp_s,
    second_cylinder_share: Annotated[float, "The second cylinder's force / the first's."] = 0,
    angle_deg: Annotated[float, "The arms' angle for cylinder_n and joints_n."] = _DUTY.angle_deg,
    arm_weight_n: Annotated[float | None, "An arm's weight, instead of its section's."] = None,
    load_position_of_span: Annotated[float | None, "By default mid-platform."] = None,
) -> Report:
    """A scissor lift's stages, stroke, cylinder force, joint forces and arm section."""
    chosen = (section_height_mm, section_width_mm, section_wall_mm) != (None, None, None)
    depth_mm = _FRAME.section_height_mm if section_height_mm is None else section_height_mm
    frame = validate_flags(
        Frame,
        height_m=height_m,
        length_m=length_m,
        stages=stages,
        pin_offset=pin_offset,
        section_height_mm=depth_mm,
        section_width_mm=depth_mm / 2 if section_width_mm is None else section_width_mm,
        section_wall_mm=_FRAME.section_wall_mm if section_wall_mm is None else section_wall_mm,
        density_kg_m3=density_kg_m3,
        yield_mpa=yield_mpa,
        safety_factor=safety_factor,
    )
    duty = validate_flags(
        Duty,
        load_kg=load_kg if load_n is None else load_n / GRAVITY,
        cylinder_speed_m_s=cylinder_speed_m_s,
        ramp_s=ramp_s,
        second_cylinder_share=second_cylinder_share,
        angle_deg=angle_deg,
        arm_weight_n=arm_weight_n,
        load_position_of_span=load_position_of_span,
    )
    design = size_scissor(frame if chosen else lightest(frame, duty), duty)
    joints: Any = design.results["joints_n"]
    rows = [[joint, round(force_n)] for joint, force_n in joints.items()]
    table = Table(f"Joint forces at {angle_deg:g}° (N)", ["", ""], rows)
    return Report("Scissor lift", design.results, over_time(design.time_s, design.curves), [table])
