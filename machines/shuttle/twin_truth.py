"""What can be set, what can go wrong, and what is judged in a shuttle's twin."""

from typing import Annotated

from pydantic import Field

from runtime.twin import Twin, TwinSettings

Mass = Annotated[float, Field(ge=10, le=20_000)]


class ShuttleTruth(TwinSettings):
    pallets: int = Field(
        0, ge=0, le=400, description="The number of stored pallets, from the deepest place on."
    )
    pallet_positions_m: list[Annotated[float, Field(ge=0, le=200)]] = Field(
        [], max_length=400, description="The stored pallets' centres, instead of the key pallets."
    )
    pallet_mass_kg: Mass = Field(1000, description="The mass of a stored or entry pallet.")
    entry_pallet: bool = Field(False, description="Puts a pallet at the entry, or takes it away.")
    entry_queue_kg: list[Mass] = Field(
        [],
        max_length=400,
        description="The masses of pallets that the forklift brings, whenever there is room.",
    )
    forklift_delay_s: float = Field(
        0, ge=0, le=1e6, description="The time until the forklift takes a retrieved pallet."
    )
    forklift_offers_s: float = Field(
        0,
        ge=0,
        le=1e6,
        description="If set, a shuttle idle this long is offered a pallet, for four times as long.",
    )
    start_m: float = Field(0, ge=-0.05, le=200, description="The shuttle's start position.")
    wheel_diameter_mm: float | None = Field(
        None, ge=20, le=1000, description="The true diameter. Unset: up to 1 % too small, by seed."
    )
    clutch_closing_ms: float = Field(80, ge=4, le=5000, description="Both clutches' closing time.")
    travel_clutch_slip_percent: float = Field(
        0, ge=0, le=20, description="The travel clutch's slip at rated torque."
    )
    lift_clutch_slip_percent: float = Field(
        0, ge=0, le=20, description="The lift clutch's slip at rated torque."
    )
    battery_percent: float = Field(90, ge=0, le=100, description="Sets the state of charge.")
    battery_capacity_ah: float | None = Field(
        None, ge=0.1, le=2000, description="The battery's true capacity. Unset: as new."
    )


FAULTS = Twin.faults | {
    "power_cut": "All devices lose their supply, until cleared.",
    "drive_fault": "The drives fault with overvoltage.",
    "node_silent": "The first drive's CAN cable is pulled, until cleared.",
    "wheel_slip": "The rails are icy, until cleared.",
    "rolling": "Something shoves the shuttle 20 mm along the lane.",
    "distance_frozen": "The distance sensor repeats its last reading, until cleared.",
    "height_frozen": "The height sensor repeats its last reading, until cleared.",
    "look_ahead_broken": "The front look-ahead sensor's wire is broken, until cleared.",
}

CLUTCH_FAULTS = {
    f"{side}_clutch_{fault}": f"The {side} clutch {text}, until cleared."
    for side in ("travel", "lift")
    for fault, text in (
        ("slips", "holds only 1.2 Nm"),
        ("drags", "passes 0.3 Nm after it next opens"),
        ("sticks", "stays closed once it has closed"),
        ("fails_to_close", "has a broken coil when it is next needed"),
    )
} | {"load_sinking": "The jacks let a pallet sink by 1 mm/s, until cleared."}

VIOLATIONS = Twin.violations | {
    "both_clutches_closed": "Both clutches were closed at once.",
    "clutch_switched_while_turning": "A clutch was switched while a shaft turned.",
    "travel_with_lift_part_way": "The shuttle travelled with the deck neither down nor up.",
    "pallet_hit": "The deck or its load ran into a pallet.",
    "pallet_dropped": "A pallet was lifted so far off its centre that it fell.",
    "end_stop": "The shuttle or its lift hit a mechanical stop.",
    "motor_overheated": "A motor's I²t passed 130 %.",
}
