"""What a turntable shows and takes."""

import itertools
from pathlib import Path

from mekik_turntable.control import Table, TableSettings
from runtime import machine


def declare(settings: TableSettings) -> machine.Declaration:
    station = machine.Argument("station", "From 0.", 0, settings.stations - 1, int)
    return machine.Declaration(
        signals=(
            machine.Signal(
                "position_deg", "Where it is.", lambda t: t.axis.position, limits=(0, 360)
            ),
            machine.Signal("moves", "Since it was greased.", lambda t: t.moves, int),
        ),
        commands=(
            machine.Command("home", "Find the reference.", lambda t: t.axis.home()),
            machine.Command("index", "Turn to a station.", Table.index, (station,)),
        ),
        alarms=(
            *machine.axis_alarms(),
            machine.Alarm(
                "guard_open",
                machine.Reaction.QUICK_STOP,
                "The guard is open.",
                "Close it, then reset.",
            ),
        ),
        wear=(machine.WearIndicator("moves", 0, 100_000, count=Table.count_moves),),
    )


KIND = machine.Kind(
    settings=TableSettings,
    declare=declare,
    mechanism=Table,
    examples={
        "turntable": machine.Example(
            Path(__file__).with_name("example.toml"),
            duty=lambda: itertools.chain(
                [("home", {})], (("index", {"station": n % 6}) for n in itertools.count(1))
            ),
            shown=("position_deg",),
        )
    },
)
