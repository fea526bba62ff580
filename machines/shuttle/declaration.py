"""What the shuttle shows and takes: signals, commands and wear."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from machines.shuttle.alarms import alarms
from machines.shuttle.changeover import Changeover, ChangeoverState
from machines.shuttle.commissioning import COMMISSIONING
from machines.shuttle.config import ShuttleSettings
from machines.shuttle.control import Shuttle
from machines.shuttle.drawing import dimensions
from machines.shuttle.trains import Side
from runtime.machine import (
    Argument,
    Call,
    Command,
    Declaration,
    Example,
    Kind,
    Signal,
    Value,
    WearIndicator,
)

Read = Callable[[Shuttle], Value]

_SIDES: tuple[Side, ...] = ("travel", "lift")
_RATED_ENGAGEMENTS = 2_000_000


def declare(settings: ShuttleSettings) -> Declaration:
    worn = list(_wear(settings))
    return Declaration(
        signals=(
            *_job_signals(settings),
            *_body_signals(settings),
            *(signal for signal, _ in worn),
        ),
        commands=_commands(settings),
        alarms=tuple(alarms(settings)),
        wear=tuple(indicator for _, indicator in worn),
    )


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _job_signals(s: ShuttleSettings) -> Iterator[Signal]:
    def pallet_count(shuttle: Shuttle) -> int | None:
        return len(shuttle.body.map.stored_m) if shuttle.body.map.complete else None

    def listed(middles_m: list[float]) -> str:
        return " ".join(f"{middle:.3f}" for middle in middles_m)

    def lane_map(shuttle: Shuttle) -> str | None:
        return listed(shuttle.body.map.stored_m) if shuttle.body.map.complete else None

    def step(shuttle: Shuttle) -> str:
        return "cooling" if shuttle.cooling else shuttle.todo[0].action if shuttle.todo else ""

    places = len(s.lane.places_m)
    yield Signal(
        "pallet_count", "The number of stored pallets.", pallet_count, int, learned=True, slow=True
    )
    yield Signal("lane_map", "The stored pallets' centres, in metres.", lane_map, str, learned=True)
    yield Signal(
        "pallets_seen",
        "The centres of all pallets seen on the rails, also at the entry and before a survey.",
        lambda m: listed(m.body.map.pallets_m),
        str,
    )
    yield Signal("places", "How many pallets the lane holds.", lambda _: places, int)
    yield Signal("step", "What the job is doing.", step, str)
    yield Signal("pallets_moved", "Pallets moved by the last job.", lambda m: m.steps.handled, int)
    yield Signal("paused", "The job waits for resume.", lambda m: m.paused, bool)
    yield Signal(
        "load_kg",
        "The mass of the pallet that was weighed last.",
        lambda m: m.body.last_kg,
        limits=(0, s.rated_load_kg),
        learned=True,
        slow=True,
    )


def _body_signals(s: ShuttleSettings) -> Iterator[Signal]:
    top = s.travel.empty_speed_m_s
    yield Signal(
        "position_m",
        "The distance from the entry to the deck's centre.",
        lambda m: m.body.travel.position_m if m.body.travel.known else None,
        limits=(0, s.lane.end_m),
    )
    yield Signal(
        "speed_m_s",
        "The wheels' speed.",
        lambda m: m.body.travel.speed_m_s if m.body.wheels_axis.wiring.drive.online else None,
        limits=(-top, top),
    )
    yield Signal(
        "lift_height_mm",
        "The deck's height.",
        lambda m: m.body.lift.height_mm if m.body.lift.known else None,
        limits=(0, s.lift_model().stroke_mm),
    )
    yield Signal(
        "carrying",
        "A pallet is on the deck.",
        lambda m: m.body.carrying if m.body.lift.known and m.body.io.online else None,
        bool,
    )
    yield Signal(
        "motor_heat_percent",
        "The hotter motor's heat, by I²t.",
        lambda m: 100 * max(heat.share for heat in m.heat.values()),
        limits=(0, 110),
        slow=True,
    )
    yield Signal(
        "battery_percent",
        "The battery's state of charge.",
        lambda m: _percent(m.battery.charge),
        limits=(0, 100),
        slow=True,
    )
    yield Signal(
        "battery_time_left_s",
        "The time until the battery's reserve, at the last ten minutes' current.",
        lambda m: m.battery.time_left_s,
        limits=(0, 86_400),
    )
    if s.has_clutches:
        choices = (
            *_SIDES,
            *(state for state in ChangeoverState if state is not ChangeoverState.ENGAGED),
        )
        yield Signal(
            "clutches",
            "The engaged side, or the changeover's state.",
            _clutches,
            str,
            None,
            choices,
        )


def _clutches(shuttle: Shuttle) -> str:
    train = shuttle.body.train
    assert isinstance(train, Changeover)
    return train.side if train.chart.state is ChangeoverState.ENGAGED else train.chart.state


def _wear(s: ShuttleSettings) -> Iterator[tuple[Signal, WearIndicator]]:
    def diameter_mm(shuttle: Shuttle) -> float | None:
        shrinkage = shuttle.body.travel.wheels.shrinkage
        return None if shrinkage is None else s.travel.wheel_diameter_mm * (1 - shrinkage)

    model, travel, capacity_ah = s.lift_model(), s.travel, s.battery.capacity_ah
    efficiency = round(100 / (model.passed + model.rubbed), 1)
    yield _shown(
        WearIndicator(
            "lift_efficiency_percent",
            efficiency,
            round(0.7 * efficiency, 1),
            lambda m: m.body.lift.efficiency.forget(),
        ),
        "The efficiency of the jacks or the linkage, from weighing.",
        lambda m: _percent(m.body.lift.efficiency.value),
    )
    yield _shown(
        WearIndicator(
            "wheel_diameter_mm",
            travel.wheel_diameter_mm,
            travel.worn_wheel_diameter_mm,
            lambda m: m.body.travel.wheels.forget(),
        ),
        "The wheels' diameter, from the motor's turns and the distance sensor.",
        diameter_mm,
    )
    yield _shown(
        WearIndicator(
            "battery_capacity_ah",
            capacity_ah,
            0.8 * capacity_ah,
            lambda m: m.battery.capacity.forget(),
        ),
        "The battery's capacity, from the charge drawn.",
        lambda m: m.battery.capacity.value,
    )
    for side in _SIDES if s.has_clutches else ():
        yield from _clutch_wear(side, s.clutches.closing_ms)


def _clutch_wear(side: Side, new_ms: float) -> Iterator[tuple[Signal, WearIndicator]]:
    def slip(shuttle: Shuttle) -> float | None:
        share = shuttle.body.travel.wheels.slip if side == "travel" else shuttle.pickup.slip.value
        return _percent(share and max(0.0, share))

    def forget_slip(shuttle: Shuttle) -> None:
        (shuttle.body.travel.wheels if side == "travel" else shuttle.pickup.slip).forget()

    name = f"{side}_clutch"
    yield _shown(
        WearIndicator(
            f"{name}.engagements",
            0,
            _RATED_ENGAGEMENTS,
            count=lambda m, n: m.body.clutches[side].count(n),
        ),
        "How often the clutch has closed.",
        lambda m: m.body.clutches[side].engagements,
    )
    yield _shown(
        WearIndicator(
            f"{name}.engagement_time_ms",
            new_ms,
            2 * new_ms,
            lambda m: m.body.clutches[side].closing_ms.forget(),
        ),
        "How long the clutch takes to close.",
        lambda m: m.body.clutches[side].closing_ms.value,
    )
    yield _shown(
        WearIndicator(f"{name}.slip_percent", 0, 3, forget_slip),
        "The clutch's slip at rated torque.",
        slip,
    )


def _shown(wear: WearIndicator, text: str, read: Read) -> tuple[Signal, WearIndicator]:
    limits = min(wear.new, wear.limit), max(wear.new, wear.limit)
    sort, part = int if wear.count else float, "clutch" if "." in wear.signal else ""
    return Signal(wear.signal, text, read, sort, limits, learned=True, part=part), wear


def _commands(s: ShuttleSettings) -> tuple[Command, ...]:
    count = (Argument("count", "How many pallets.", 1, 100, int),)
    top = s.travel.empty_speed_m_s
    job = partial(Command, check=Shuttle.check_job)
    haul = partial(Command, check=partial(Shuttle.check_job, pallets=1))
    jobs = (
        haul("store", "Take the pallet at the entry to the last free place.", Shuttle.store),
        haul("store_many", "Store pallets, as the forklift brings them.", Shuttle.store, count),
        haul("retrieve", "Bring the next pallet out.", Shuttle.retrieve),
        haul("retrieve_many", "Bring several pallets out.", Shuttle.retrieve, count),
        job("count", "Survey the whole lane.", Shuttle.count),
        job("compact", "Close the gaps, towards the far end.", Shuttle.compact),
        job("compact_to_entry", "Close gaps towards the entry.", partial(Shuttle.compact, way=-1)),
        Command(
            "return_to_entry",
            "Go to the entry with the deck down.",
            Shuttle.return_to_entry,
            check=Shuttle.check_deck_down,
        ),
        Command("recover", "Set any pallet down, survey, and return.", Shuttle.recover),
    )
    names = tuple(job.name for job in jobs)
    return (
        *jobs,
        Command("pause", "Bring the job to rest.", Shuttle.pause, changes=names, steers=True),
        Command(
            "resume",
            "Continue a paused job.",
            Shuttle.resume,
            changes=names,
            steers=True,
            check=Shuttle.check_resume,
        ),
        Command(
            "jog",
            "Travel while it is renewed, short of the lane's end and the next pallet.",
            Shuttle.jog,
            (Argument("speed_m_s", "The jog speed, positive away from the entry.", -top, top),),
            held=True,
            check=Shuttle.check_jog,
        ),
        Command(
            "lift_up",
            "Raise the deck while it is renewed.",
            Shuttle.lift_up,
            held=True,
            check=Shuttle.check_lift_up,
        ),
        Command("lift_down", "Lower the deck while it is renewed.", Shuttle.lift_down, held=True),
    )


def _duty() -> Iterator[Call]:
    return itertools.cycle(
        [(name, {}) for name in ("store", "store", "retrieve", "count", "retrieve")]
    )


def _example(file: str, machine: str) -> Example:
    twin = {"pallets": 3, "entry_pallet": True, "forklift_offers_s": 5}
    demo = {f"machines.{machine}.twin": twin, f"machines.{machine}.lane.length_m": 9}
    shown = ("pallet_count", "load_kg", "battery_percent")
    return Example(Path(__file__).with_name(file), _duty, shown, demo)


KIND = Kind(
    settings=ShuttleSettings,
    declare=declare,
    mechanism=Shuttle,
    margins=ShuttleSettings.margins,
    examples={
        "shuttle": _example("example.toml", "shuttle1"),
        "shuttle_crank": _example("example_crank.toml", "shuttle2"),
    },
    dimensions=dimensions,
    commissioning=COMMISSIONING,
)
