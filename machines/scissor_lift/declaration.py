"""What the scissor lift shows and takes: signals, commands, alarms and wear."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

from machines.scissor_lift.commissioning import COMMISSIONING
from machines.scissor_lift.config import ScissorSettings
from machines.scissor_lift.control import ScissorLift
from machines.scissor_lift.drawing import dimensions
from machines.scissor_lift.flow import FlowState
from machines.scissor_lift.geometry import CLOSED
from machines.scissor_lift.sensors import Sensors
from runtime.machine import (
    Alarm,
    Argument,
    Call,
    Command,
    Declaration,
    Example,
    Kind,
    Reaction,
    Signal,
    WearIndicator,
)

_STOP = Reaction.QUICK_STOP
_RATED_CYCLES = 100_000
_WORN_DELIVERY_PERCENT = 80

_ALARMS = (
    Alarm(
        "overload",
        Reaction.BLOCK_START,
        "The platform is overloaded.",
        "Take some of the load off.",
    ),
    Alarm(
        "tilt",
        Reaction.BLOCK_POSITIVE,
        "The base is not level.",
        "Lower the platform, and level the base.",
    ),
    Alarm(
        "hose_burst",
        _STOP,
        "The pressure is gone with the platform raised.",
        "Keep clear and rescue the people. Mend the hose, then reset.",
    ),
    Alarm(
        "valve_stuck",
        _STOP,
        "The platform does not move as the proportional valve is told.",
        "Check the valve, the pump and the angle sensor, then reset.",
    ),
    Alarm(
        "no_oil",
        _STOP,
        "On the bottom stop, no oil reaches the cylinder.",
        "Look for a burst hose. Check the pump and the valve, then reset.",
    ),
    Alarm(
        "sinking",
        _STOP,
        "The platform sinks at rest.",
        "Reset and lower it. Check the lowering valve and the cylinder's seals.",
    ),
    Alarm(
        "sensors_disagree",
        _STOP,
        "The arms' angle and the cylinder's stroke do not fit together.",
        "Check both sensors and the pins, then reset.",
    ),
    Alarm(
        "sensor_broken", _STOP, "An analogue sensor gives no signal.", "Check its wire, then reset."
    ),
)


def declare(s: ScissorSettings) -> Declaration:
    oil = s.hydraulics
    target = Argument(
        "height_m", "The target height. Below closed is fully down.", 0, s.frame.height_m
    )
    move = Command(
        "move_to",
        "Move the platform while it is renewed.",
        ScissorLift.move_to,
        (target,),
        held=True,
        changes=("move_to",),
    )
    return Declaration(
        signals=tuple(_signals(s)),
        commands=(move,),
        alarms=_ALARMS,
        wear=(
            WearIndicator(
                "sinking_mm_h", 0, oil.worn_sinking_mm_h, lambda m: m.sinking.mm_h.forget()
            ),
            WearIndicator(
                "lost_motion_mm", 0, oil.worn_pins_mm, lambda m: m.lost_motion_mm.forget()
            ),
            WearIndicator(
                "pump_delivery_percent",
                100,
                _WORN_DELIVERY_PERCENT,
                lambda m: m.flow.delivery.forget(),
            ),
            WearIndicator("load_cycles", 0, _RATED_CYCLES, count=ScissorLift.count_cycles),
        ),
    )


def _signals(s: ScissorSettings) -> Iterator[Signal]:
    def sensed(
        name: str, text: str, read: Callable[[Sensors], float], low: float, high: float
    ) -> Signal:
        return Signal(
            name, text, lambda m: read(m.sensors) if m.sensors.known else None, limits=(low, high)
        )

    def delivery(lift: ScissorLift) -> float | None:
        return 100 * share if (share := lift.flow.delivery.share) else None

    oil, closed_m = s.hydraulics, s.frame.scissor.height(CLOSED)
    yield sensed(
        "height_m",
        "The platform's height above the base.",
        lambda x: x.height_m,
        closed_m,
        s.frame.height_m,
    )
    yield sensed(
        "speed_m_s", "The platform's speed.", lambda x: x.speed_m_s, -s.speed_m_s, s.speed_m_s
    )
    yield sensed(
        "pressure_bar",
        "The pressure at the valve block.",
        lambda x: x.smooth_bar,
        0,
        oil.relief_bar,
    )
    yield sensed(
        "tilt_deg", "The base's tilt.", lambda x: x.tilt_deg, -s.max_tilt_deg, s.max_tilt_deg
    )
    yield Signal(
        "load_kg",
        "The load, from pressure and angle. Unknown on the bottom stop.",
        lambda m: None if "hose_burst" in m.alarms.present else m.sensors.payload_kg,
        limits=(0, s.rated_load_kg),
        learned=True,
        slow=True,
    )
    yield Signal(
        "move", "The move's state.", lambda m: m.flow.chart.state, str, None, tuple(FlowState)
    )
    yield Signal(
        "sinking_mm_h",
        "How fast the cylinder sinks at rest.",
        lambda m: m.sinking.mm_h.value,
        limits=(0, oil.worn_sinking_mm_h),
        learned=True,
    )
    yield Signal(
        "lost_motion_mm",
        "The pins' lost motion: the stroke that the angle does not show.",
        lambda m: m.lost_motion_mm.value,
        limits=(0, oil.worn_pins_mm),
        learned=True,
    )
    yield Signal(
        "pump_delivery_percent",
        "The pump's delivery: the flow upwards against the flow downwards.",
        delivery,
        limits=(_WORN_DELIVERY_PERCENT, 100),
        learned=True,
    )
    yield Signal("load_cycles", "The number of lifts of over 0.3 m.", lambda m: m.load_cycles, int)


def _duty() -> Iterator[Call]:
    return itertools.cycle(
        [("move_to", {"height_m": height_m}) for height_m in (2.5, 4, 6, 3, 1.7)]
    )


KIND = Kind(
    settings=ScissorSettings,
    declare=declare,
    mechanism=ScissorLift,
    margins=ScissorSettings.margins,
    examples={
        "scissor_lift": Example(
            Path(__file__).with_name("example.toml"),
            _duty,
            ("height_m", "load_kg"),
            {"machines.scissor1.twin.load_kg": 200},
        )
    },
    dimensions=dimensions,
    commissioning=COMMISSIONING,
)
